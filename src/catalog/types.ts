import type { WriteAction } from "../config/types.js";

export interface CatalogType {
  oid: number;
  schema: string;
  name: string;
  kind: "base" | "composite" | "domain" | "enum" | "range" | "pseudo";
  /** A domain's base type; else 0. */
  baseOid: number;
  baseModifier: number;
  hasDefault: boolean;
  /** An array's element type; else 0. */
  elementOid: number;
  arrayName: string | null;
  arrayOid: number;
  /** Whether the serving roles have USAGE on its schema, without which they cannot name it or its operators. */
  usableByAll: boolean;
  usableByAny: boolean;
  delimiter: string;
  labels: string[];
  attributeOids: number[];
  /** It is the row type of a table or a view. */
  isTableRow: boolean;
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
  /** Some serving role may not name the collation, for lack of USAGE on its schema. */
  collationIsPrivate?: boolean;
  /** The collation is nondeterministic. */
  looseCollation?: boolean;
  /** At least one serving role may read it. */
  readable: boolean;
  comment: string | null;
}

export interface CatalogIndex {
  name: string;
  unique: boolean;
  primary: boolean;
  predicate: string | null;
  /** NULLS NOT DISTINCT. */
  nullsEqual: boolean;
  deferrable: boolean;
  /** The index of a key WITHOUT OVERLAPS. It is no b-tree, and gives no order. */
  temporal: boolean;
  columns: CatalogIndexColumn[];
}

export interface CatalogIndexColumn {
  /** Null for an expression. */
  name: string | null;
  /** As pg_get_indexdef prints it; null for a column. */
  expression: string | null;
  /** It has the column's own collation and the default operator class. */
  plain: boolean;
  /** In a unique index: whatever its options, it takes two equal values of the column as equal. */
  sameEquality: boolean;
  descending: boolean;
  nullsFirst: boolean;
}

export interface CatalogConstraint {
  name: string;
  columns: string[];
  /** What a foreign key refers to; else 0 and empty. */
  targetOid: number;
  targetColumns: string[];
  /** A foreign key with a PERIOD. */
  temporal: boolean;
}

export interface CatalogTable {
  oid: number;
  schema: string;
  name: string;
  kind: "table" | "view" | "materialized view" | "foreign table" | "query" | "function";
  /** The query of a `sql` source. */
  sql?: string;
  comment: string | null;
  estimatedRows: number;
  /** Some of its rows lie on another server. */
  remote: boolean;
  /** It, or a table that its rows come from, is unlogged. A standby cannot read those. */
  unlogged: boolean;
  rowSecurity: boolean;
  /** A policy calls a function, such as current_setting, so PostgreSQL's plan depends on the user that it is made for. */
  plannedForUser: boolean;
  /** Other tables inherit from it, so its key may repeat. */
  inherited: boolean;
  /** The serving roles that its row security does not bind. */
  bypassingRoles: string[];
  columns: CatalogColumn[];
  /** B-trees, and the indexes of temporal keys. */
  indexes: CatalogIndex[];
  constraints: CatalogConstraint[];
  /** What a view reads. */
  reads: ViewSource[];
}

/** A table that a view reads, directly or through other views. */
export interface ViewSource {
  viewOid: number;
  oid: number;
  name: string;
  unlogged: boolean;
  rowSecurity: boolean;
  /** The view reads it as an owner whom its row security does not bind. */
  bypassed: boolean;
}

/** What PostgreSQL does with a write to a table. */
export interface WriteFacts {
  oid: number;
  writable: Record<WriteAction, boolean>;
  /** The columns of a view that are expressions, which no write can set. */
  derivedColumns: string[];
  /** Each column's default, its domain's, or its expression if it is generated. */
  defaults: { column: string; sql: string | null }[];
  /** Null for a plain table with no trigger, rule or heir. */
  interception: Record<WriteAction, Interception> | null;
}

/** What may change a write on its way to a table, its partitions and heirs, or the tables beneath a view. */
export interface Interception {
  /** A BEFORE trigger for each row. */
  before: boolean;
  /** An AFTER trigger for each row, or any trigger for the statement. */
  after: boolean;
  /** An INSTEAD OF trigger, or a DO INSTEAD rule. */
  instead: boolean;
  /** Any rule. PostgreSQL then refuses ON CONFLICT. */
  rule: boolean;
  /** False where a DO INSTEAD rule makes PostgreSQL refuse RETURNING. */
  returning: boolean;
}

export interface CatalogFunction {
  schema: string;
  name: string;
  /** The types of its inputs as PostgreSQL prints them: "integer, text". */
  argumentTypes: string;
  kind: "function" | "procedure" | "aggregate" | "window function";
  comment: string | null;
  volatile: boolean;
  securityDefiner: boolean;
  /** At least one serving role may run it. */
  executable: boolean;
  /** `name` is empty where an argument has none. */
  inputs: { name: string; typeOid: number }[];
  /** How many of the last inputs have a default. */
  defaults: number;
  variadic: boolean;
  /** The table whose row is its first input; else 0. */
  parentOid: number;
  /** It returns a set. */
  many: boolean;
  returnOid: number;
  returnsVoid: boolean;
  /** The table whose rows it returns; else 0. */
  tableOid: number;
  /** The columns of its result. Empty where that is one unnamed value. */
  outputs: { name: string; typeOid: number }[];
  /** A type such as anyelement or trigger that it takes or returns, which no client could send or read. */
  pseudoType: string | null;
}

export interface Catalog {
  database: string;
  schemas: string[];
  roles: { name: string; exists: boolean; canBeTaken: boolean }[];
  searchConfig: string;
  hasRowSecurity: boolean;
  tables: CatalogTable[];
}

/** Runs one read-only statement, or only parses it to learn its fields. Values come back as PostgreSQL prints them. */
export type RunSql = (
  text: string,
  values?: (string | null)[],
  options?: { parseOnly: boolean },
) => Promise<{ rows: (string | null)[][]; fields: { name: string; typeOid: number }[] }>;
