export interface CatalogType {
  oid: number;
  schema: string;
  name: string;
  kind: "base" | "composite" | "domain" | "enum" | "range" | "pseudo";
  /** Of a domain. */
  baseOid: number;
  baseModifier: number;
  hasDefault: boolean;
  /** Of an array; else 0. */
  elementOid: number;
  arrayName: string | null;
  delimiter: string;
  labels: string[];
  attributeOids: number[];
  /** The schema that holds the comparison operators of the type's default b-tree class, if it has one. */
  operatorSchema: string | null;
  comment: string | null;
}

export interface CatalogColumn {
  name: string;
  typeOid: number;
  typeModifier: number;
  notNull: boolean;
  hasDefault: boolean;
  /** A generated column, or an identity that is always generated. */
  generated: boolean;
  /** Quoted and qualified; null for the database's default. */
  collation: string | null;
  /** The collation is nondeterministic. */
  looseCollation?: boolean;
  /** By at least one serving role. */
  readable: boolean;
  comment: string | null;
}

export interface CatalogIndex {
  name: string;
  unique: boolean;
  primary: boolean;
  predicate: string | null;
  /** `name` is null for an expression. `plain` is false where the collation or operator class is not the column's. */
  columns: { name: string | null; plain: boolean; descending: boolean; nullsFirst: boolean }[];
}

export interface CatalogConstraint {
  name: string;
  columns: string[];
  /** Of a foreign key; else 0 and empty. */
  targetOid: number;
  targetColumns: string[];
}

export interface CatalogTable {
  oid: number;
  schema: string;
  name: string;
  kind: "table" | "view" | "materialized view" | "foreign table" | "query";
  /** Of a `sql` source. */
  sql?: string;
  comment: string | null;
  estimatedRows: number;
  /** Some of its rows lie on another server. */
  remote: boolean;
  rowSecurity: boolean;
  /** Other tables inherit from it, so its key may repeat. */
  inherited: boolean;
  /** The serving roles that its row security does not bind. */
  bypassingRoles: string[];
  columns: CatalogColumn[];
  /** B-trees only. */
  indexes: CatalogIndex[];
  constraints: CatalogConstraint[];
}

/** A table that a view reads, directly or through other views. */
export interface ViewSource {
  viewOid: number;
  tableOid: number;
  tableName: string;
  rowSecurity: boolean;
  /** The view reads it as an owner whom its row security does not bind. */
  bypassed: boolean;
}

export interface Catalog {
  database: string;
  schemas: string[];
  roles: { name: string; exists: boolean; canBeTaken: boolean }[];
  searchConfig: string;
  hasRowSecurity: boolean;
  tables: CatalogTable[];
  viewSources: ViewSource[];
}

/** Runs one read-only statement. Values come back as PostgreSQL prints them. */
export type RunSql = (
  text: string,
  values?: (string | null)[],
) => Promise<{ rows: (string | null)[][]; fields: { name: string; typeOid: number }[] }>;
