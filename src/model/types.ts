import type { CatalogIndex, CatalogTable } from "../catalog/types.js";
import type { Limits, OrderItem, TableConfig, WriteAction } from "../config/types.js";
import type { ValueType } from "./values/types.js";

export type AggregateFunction = "count" | "sum" | "avg" | "min" | "max";

export interface Column {
  kind: "column";
  /** In the database, or in `computed`. */
  name: string;
  field: string;
  description: string | null;
  type: ValueType;
  nullable: boolean;
  collation: string | null;
  /** The collation is nondeterministic: texts with different bytes may be equal. */
  looseCollation?: boolean;
  /** Known from a query's result alone, which does not tell its collation. */
  described?: boolean;
  hidden: boolean;
  /** Of a computed column. */
  expression?: string;
  /** Of a column of groups: the object that it stands in, and what it is made from. A group's key has no function. */
  section?: string;
  derived?: { from: Column | null; aggregate: AggregateFunction | null };
  /** In the inputs of mutations. */
  writable: boolean;
  generated: boolean;
  hasDefault: boolean;
  /** What a written value must fit: characters, or digits before the decimal point. */
  maxLength?: number;
  maxWholeDigits?: number;
}

/** How the rows of `target` belong to a parent: each of `targetColumns` equals the parent's in `sourceColumns`. */
export interface Link {
  target: Table;
  sourceColumns: Column[];
  targetColumns: Column[];
  /** Between the two, where a row of a third table has to match both. */
  junction?: { table: Table; sourceColumns: Column[]; targetColumns: Column[] };
}

export interface Relation extends Link {
  kind: "one" | "many";
  field: string;
  description: string;
  /** Names it in cursors, whatever it is called in GraphQL. */
  identity: string;
}

/** An object within a group: `key`, `sum` and so on. */
export interface Section {
  kind: "section";
  field: string;
  fields: Map<string, Column>;
}

export type Field = Column | Relation | Section;

export interface TableNames {
  type: string;
  /** What relations and mutation inputs are named after. */
  singular: string;
  plural: string;
  /** On Query. */
  one: string;
  connection: string;
  /** In the names of mutations on many rows. It differs from `one` even where the word has no plural. */
  many: string;
}

/** A field of Query that finds one row. */
export interface Lookup {
  field: string;
  link: Link;
}

export interface Table {
  /** Names it in cursors and ids: its name in the database, with the schema unless that is public. */
  identity: string;
  /** Its key in the config's `tables`. */
  entry: string;
  schema: string;
  name: string;
  kind: CatalogTable["kind"];
  sql?: { text: string; values: (string | null)[] };
  names: TableNames;
  description: string | null;
  /** Hidden ones included. */
  columns: Column[];
  /** What a client can name. */
  fields: Map<string, Field>;
  key: Column[];
  /** Finds a row by its key. */
  byKey: Link;
  lookups: Lookup[];
  /** Foreign keys to served tables, those with hidden columns included. */
  references: Link[];
  /** Null where PostgreSQL does not tell, as for a view. */
  indexes: CatalogIndex[] | null;
  /** The columns of each constraint and unique index, by its name. */
  constraints: Map<string, string[]>;
  estimatedRows: number;
  /** Some of its rows lie on another server. */
  remote: boolean;
  /** Row security or a scope may hide rows that the planner's statistics count. */
  guarded: boolean;
  scope: TableConfig["scope"];
  defaultOrder: OrderItem[] | undefined;
  writes: WriteAction[];
  searchConfig: string;
  /** Set on the table of another table's groups. */
  groupsOf?: Table;
}

export interface Model {
  tables: Table[];
  /** By identity. */
  byIdentity: Map<string, Table>;
  limits: Limits;
  notices: string[];
}
