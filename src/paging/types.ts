import type { ErrorCode } from "../errors.js";
import type { Column, Link, Relation, Table } from "../model/types.js";
import type { OperatorName } from "../model/values/operators.js";
import type { ValueType } from "../model/values/types.js";

/** Where a value came from, so that PostgreSQL's refusal of it can name the argument. */
export interface Origin {
  code: ErrorCode;
  path: string;
}

/** A value as PostgreSQL reads it. */
export interface Value {
  text: string;
  origin: Origin;
}

/** What a test looks at: a column, its number of items, or a place inside its document. */
export interface Subject {
  column: Column;
  type: ValueType;
  part?: "length" | { path: Value };
}

/** `between`, `length` and `at` are taken apart into the other operators. */
export type TestOperator = Exclude<OperatorName, "between" | "length" | "at" | "isNull">;

export type Condition =
  | { kind: "and" | "or"; items: Condition[] }
  | { kind: "not"; item: Condition }
  | { kind: "null"; subject: Subject; isNull: boolean }
  | { kind: "test"; subject: Subject; operator: TestOperator; value: Value }
  | { kind: "related"; link: Link; quantifier: "some" | "none" | "every"; condition: Condition | null };

export interface OrderKey {
  /** The to-one relations that lead to it. */
  via: Relation[];
  /** A column, or a to-many relation whose rows are counted. */
  of: Column | Relation;
  type: ValueType;
  nullable: boolean;
  descending: boolean;
  nullsFirst: boolean;
}

/** A total order: no two rows tie on all of its keys. */
export interface Order {
  keys: OrderKey[];
  /** Binds a cursor to the table and the keys. */
  fingerprint: Buffer;
}

/** A row's place in an order: its value for each key. */
export interface Position {
  values: (string | null)[];
  origin: Origin;
}

export interface Window {
  first: number | null;
  last: number | null;
  after: Position | null;
  before: Position | null;
  offset: number;
}

/** The rows that a connection is over, before any cursor or size. */
export interface RowSet {
  table: Table;
  filter: Condition | null;
  /** Set where each parent has rows of its own. */
  link: Link | null;
  /** Set where the rows are groups of other rows. */
  grouping?: { of: RowSet; by: Column[] };
}

export interface PageRequest {
  rows: RowSet;
  order: Order;
  window: Window;
}

/** A parent's values for its link's source columns, as PostgreSQL prints them. With a NULL it matches no row. */
export type Key = (string | null)[];

export type RawRow = (string | null)[];

/** Values by field name. */
export type Row = Record<string, unknown>;
