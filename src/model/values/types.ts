export const SCALAR_NAMES = [
  "Int",
  "Float",
  "Boolean",
  "String",
  "BigInt",
  "Decimal",
  "DateTime",
  "LocalDateTime",
  "Date",
  "Time",
  "Duration",
  "UUID",
  "JSON",
  "Base64",
] as const;

export type ScalarName = (typeof SCALAR_NAMES)[number];

export interface Codec {
  /** What `write` takes, as it completes "expected …". */
  expected: string;
  /** PostgreSQL's text to the API's value; an Error where the API cannot carry it. */
  read(text: string): unknown;
  /** The API's value to PostgreSQL's text; undefined where it is not of this type. */
  write(value: unknown): string | undefined;
}

/** Decides which filter operators a type has. */
export type Family = "comparable" | "text" | "search" | "jsonb" | "list" | "plainList" | "opaque";

export interface EnumType {
  name: string;
  description: string | null;
  values: { name: string; label: string }[];
}

/** All that a PostgreSQL type means here. A domain is its base type. */
export interface ValueType extends Codec {
  /** Of the value, or of a list's items. */
  scalar: ScalarName | EnumType;
  element?: ValueType;
  family: Family;
  sortable: boolean;
  /** It has values that GraphQL reads as null or cannot carry, so its fields are nullable even if the column is not. */
  alwaysNullable: boolean;
  /** IS NULL looks inside a composite value, so it needs another test. */
  composite: boolean;
  /** Turns a parameter into this type, and into an array of it: "::pg_catalog.int4". No modifier, which would round. */
  cast: string;
  arrayCast: string;
  /** Set where some serving role may not name the type. A parameter is then typed by OID, before `cast` is applied. */
  oids?: { value: number; array: number };
  /** Applied to a column before an operator is. Mostly empty. Use `asOperand`, which knows the exception below. */
  columnCast: string;
  /** A domain over an enum that may not be named: it has to become that enum without a cast. */
  unwrapsDomain?: boolean;
  /** No serving role may name its operators, so it is compared and sorted as text. A write leaves `cast` out. */
  sortsAsText?: boolean;
  /** Applied to a value before it is read. Mostly empty. */
  readCast: string;
  /** Where its operators and aggregates are, if not in pg_catalog. */
  operatorSchema: string | null;
  /** The names of the built-in types that its sum and average have. */
  sum?: string;
  avg?: string;
  hasExtremes: boolean;
  /** Where PostgreSQL's text for a value depends on a setting, such as the time zone: one text for all settings. */
  canonical?: (text: string) => string;
}

/** A stored value in the form that operators and aggregates take. */
export const asOperand = (type: ValueType, sql: string): string =>
  type.unwrapsDomain ? `CASE WHEN true THEN ${sql} END` : sql + type.columnCast;

/** A stored value in the form that ORDER BY takes. A cast that changes no order is left out, to let an index give it. */
export const asSortKey = (type: ValueType, sql: string): string => (type.sortsAsText ? asOperand(type, sql) : sql);
