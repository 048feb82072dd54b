import type { Origin } from "../db/statement.js";
import type { Column, Link, Relation, Routine, Table } from "../model/types.js";
import type { OperatorName } from "../model/values/operators.js";
import type { ValueType } from "../model/values/types.js";

export type { Origin };

/** What is sent to PostgreSQL beside a statement, and never written into its text. Null is NULL. */
export interface Parameter {
  text: string | null;
  /** Where it came from, so that PostgreSQL's refusal of it can name the argument. */
  origin?: Origin | undefined;
}

/** A parameter that is not NULL. */
export interface Value extends Parameter {
  text: string;
}

/** One for each declared argument. An undefined one is left to the function's default. */
export type ArgumentValues = readonly (Parameter | undefined)[];

interface Typed {
  type: ValueType;
  nullable: boolean;
}

/** A computed field with the values of its arguments. */
export interface Call extends Typed {
  kind: "call";
  column: Column;
  args: ArgumentValues;
}

/** What a table gives by itself. Every other expression is made from these. */
export type Cell = Column | Call;

/** A value that each row has: what a filter tests, an order sorts by and a selection reads. */
export type Expr =
  | Cell
  | (Typed & { kind: "length"; of: Cell })
  | (Typed & { kind: "at"; of: Cell; path: Value })
  | (Typed & { kind: "count"; relation: Relation })
  | (Typed & { kind: "through"; relation: Relation; of: Expr });

/** The parser rewrites `between`, `length` and `at` with the other operators. */
export type TestOperator = Exclude<OperatorName, "between" | "length" | "at" | "isNull">;

export type Condition =
  | { kind: "and" | "or"; items: Condition[] }
  | { kind: "not"; item: Condition }
  | { kind: "null"; subject: Expr; isNull: boolean }
  | { kind: "test"; subject: Expr; operator: TestOperator; value: Value }
  /** The columns hold one of several keys. Each list is an array with one column's values. */
  | { kind: "among"; columns: Column[]; lists: Value[] }
  | { kind: "related"; link: Link; quantifier: "some" | "none" | "every"; condition: Condition | null };

export interface OrderKey {
  expr: Expr;
  descending: boolean;
  nullsFirst: boolean;
}

/** A total order: no two rows tie on all of its keys. */
export interface Order {
  keys: OrderKey[];
  /** Each cursor holds it, which binds the cursor to the table, the keys and their arguments. */
  fingerprint: Buffer;
  /** For a function's rows, the fingerprint of the same order on their table, whose cursors are accepted too. */
  tableFingerprint?: Buffer;
}

/** Where a row stands in an order: its value for each key, or null for NULL. */
export type Position = readonly (Value | null)[];

export interface Window {
  first: number | null;
  last: number | null;
  after: Position | null;
  before: Position | null;
  offset: number;
  /** The rows at the two cursors belong to the page. */
  inclusive?: boolean;
  /** The page is the one that holds the row which meets this. */
  around?: Condition;
}

/** Where the rows of a table's type come from, if not from the table itself. */
export type Source =
  /** The text numbers its own parameters from $1. */
  | { kind: "query"; text: string; values: readonly Parameter[] }
  | { kind: "function"; routine: Routine; args: ArgumentValues }
  | { kind: "groups"; of: RowSet; by: Column[] };

/** The rows that a connection is over, before any cursor or size. */
export interface RowSet {
  table: Table;
  filter: Condition | null;
  /** Set where each parent has rows of its own. */
  link: Link | null;
  source?: Source | undefined;
}

/** The arguments of a connection, checked. */
export interface PageSpec {
  rowSet: RowSet;
  order: Order;
  window: Window;
}

/** The values of some columns of one row, as PostgreSQL prints them. With a NULL it matches no row. */
export type Key = (string | null)[];

/** A row of a statement's result, as PostgreSQL prints it. */
export type RawRow = (string | null)[];

/** Values by field name. */
export type Row = Record<string, unknown>;
