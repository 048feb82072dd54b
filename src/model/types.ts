import type { CatalogIndex, CatalogTable, Interception } from "../catalog/types.js";
import type { Limits, OrderItem, RowFilter, RuleConfig, WriteAction } from "../config/types.js";
import type { Notice } from "./notices.js";
import type { ValueType } from "./values/types.js";

export type AggregateFunction = "count" | "sum" | "avg" | "min" | "max";

/** An argument of a computed field or of a function. */
export interface Argument {
  /** Its name in SQL. It is empty where a function takes it by position only. */
  name: string;
  field: string;
  type: ValueType;
  optional: boolean;
}

export interface Column {
  kind: "column";
  /** Its name in the database, or its key in `computed`. */
  name: string;
  field: string;
  description: string | null;
  type: ValueType;
  nullable: boolean;
  collation: string | null;
  /** The collation is nondeterministic: texts with different bytes may be equal. */
  looseCollation?: boolean;
  /** Its collation is unknown, as in a query's result, or is one that a statement may not name. */
  described?: boolean;
  hidden: boolean;
  /** The rows in which a user sees it. In the others it is NULL. */
  visible?: RowFilter;
  /** It is hidden, yet stands in the inputs of mutations under `field`. */
  writeOnly?: boolean;
  /** Its name and type suggest a password, a token or a key. */
  secret?: boolean;
  /** The SQL of a computed column. If there are `args`, pass it through `fillArguments`. */
  expression?: string;
  args?: Argument[];
  /** The function that computes it from the row. */
  routine?: Routine;
  /** For a column of groups: the object that it is a field of, such as `key` or `sum`. */
  section?: string;
  /** For a column of groups: what it is made from. `aggregate` is null for a key, and `from` is null for the count. */
  derived?: { from: Column | null; aggregate: AggregateFunction | null };
  /** A client may give its value, unless a rule says otherwise. */
  writable: boolean;
  /** False for a view's column that is an expression, which PostgreSQL cannot write. */
  updatable?: boolean;
  generated: boolean;
  hasDefault: boolean;
  /** Its default, or its expression if it is generated. */
  defaultSql?: string | null;
  /** A new row needs a value for it: it cannot be NULL and has no default. */
  required?: boolean;
  /** What a written value must fit: characters, or digits before the decimal point. */
  maxLength?: number;
  maxWholeDigits?: number;
}

/** How the rows of `target` belong to a parent: each of `targetColumns` equals the parent's in `sourceColumns`. */
export interface Link {
  target: Table;
  sourceColumns: Column[];
  targetColumns: Column[];
  /** At this end the link means the table's own rows, without those of its heirs, as a foreign key does. */
  onlyTarget?: boolean;
  onlySource?: boolean;
  /** For a many-to-many: the table whose rows pair the two ends, and its columns that point to each. */
  junction?: { table: Table; sourceColumns: Column[]; targetColumns: Column[] };
}

export interface Relation extends Link {
  kind: "one" | "many";
  /** Whether it follows its own foreign key, one that points to it, or two through a junction. */
  direction: "parent" | "children" | "junction";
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
  /** The fields of Query for one row and for the connection. */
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

/** What one generated mutation may do. `where`, `check` and `set` are as the config gives them. */
export interface Rule extends Omit<RuleConfig, "columns"> {
  columns?: Column[];
  /** The columns that `set` was seen to fill at start-up. A function may fill others for some users. */
  setColumns: Column[];
  /** The columns that a client may give: the writable ones, within `columns` and without `setColumns`. */
  input: Column[];
}

/** Columns that identify a row. */
export interface UniqueKey {
  columns: Column[];
  /** The key holds only among the rows in which these are NULL, such as those that are not deleted. */
  whileNull: Column[];
  /** ON CONFLICT can name these columns. */
  arbiter: boolean;
  /** Two NULLs count as a duplicate. */
  nullsEqual: boolean;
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
  /** Hidden ones included. The computed ones come last. */
  columns: Column[];
  /** What a client can name. */
  fields: Map<string, Field>;
  /** Empty for groups, and for a function's result that was given none. */
  key: Column[];
  /** No index enforces the key over all of the rows, so it may repeat. */
  keyIsDeclared: boolean;
  /** The table's key, then those of its unique indexes, hidden columns included. */
  uniqueKeys: UniqueKey[];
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
  /** Other tables inherit from it. Partitions do not count. */
  inherited: boolean;
  /** It reads an unlogged table, which a standby cannot. */
  unlogged: boolean;
  /** Row security or a scope may hide rows that the planner's statistics count. */
  guarded: boolean;
  /** A policy makes PostgreSQL's best plan depend on the user, as a parameter would. */
  plannedForUser: boolean;
  scope: RowFilter | undefined;
  defaultOrder: OrderItem[] | undefined;
  /** The actions that the config allows. Each has an entry in `rules`. */
  writes: WriteAction[];
  rules: Partial<Record<WriteAction, Rule>>;
  upsert: boolean;
  /** The columns that the scope fixes to one value, at least for some users. A new row takes that value. */
  pinnedByScope: Column[];
  /** The actions that PostgreSQL can carry out. */
  writable: Record<WriteAction, boolean>;
  interception: Record<WriteAction, Interception>;
  /** Its connections have `aggregate` and `groups`. */
  aggregates: boolean;
  searchConfig: string;
  /** The table of its groups, once `groupsOf` has made it. */
  groups?: Table;
  /** On a table of groups: the table whose rows are grouped. */
  groupsOf?: Table;
}

/** A SQL function that is served. */
export interface Routine {
  /** Its key in the config's `functions`. */
  entry: string;
  schema: string;
  name: string;
  field: string;
  description: string | null;
  /** Without the row that a field of `parent` takes first. */
  args: Argument[];
  /** Its last argument is VARIADIC, and is passed as one array. */
  variadic: boolean;
  /** The table whose type has the field; null for a field of Query or Mutation. */
  parent: Table | null;
  volatile: boolean;
  ordered: boolean;
  returns:
    | { kind: "void" }
    | { kind: "value"; type: ValueType; many: boolean }
    /** With `own`, the table describes this function's result alone, and is not among the model's tables. */
    | { kind: "rows"; table: Table; many: boolean; own: boolean };
}

export interface Model {
  tables: Table[];
  /** The tables that serve only as the middle of a many-to-many. */
  hiddenJunctions: Table[];
  byIdentity: Map<string, Table>;
  /** A function that gives one value for a row is not here: it is a column of its table. */
  routines: Routine[];
  viewer?: { field: string; table: Table; where: RowFilter };
  /** The roles that requests run as. With none, they run as the login role. */
  roles: string[];
  limits: Limits;
  /** Whoever builds on the model adds their own notices here. */
  noticeLog: Notice[];
  /** The texts of `noticeLog`. */
  readonly notices: string[];
}
