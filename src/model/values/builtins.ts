import * as codecs from "./codecs.js";
import * as temporal from "./temporal.js";
import type { Codec, ScalarName, ValueType } from "./types.js";

export type TypeEntry = Codec & { scalar: ScalarName } & Partial<ValueType>;

const text: TypeEntry = { scalar: "String", ...codecs.text, family: "text", hasExtremes: true };
const float = { scalar: "Float", ...codecs.float, avg: "float8", hasExtremes: true, alwaysNullable: true } as const;
const exact = { avg: "numeric", hasExtremes: true } as const;

/** What each PostgreSQL type means, by its name in pg_type. A type that is not here is read and written as text. */
export const TYPE_TABLE: ReadonlyMap<string, TypeEntry> = new Map<string, TypeEntry>([
  ["int2", { scalar: "Int", ...codecs.integer(16), ...exact, sum: "int8" }],
  ["int4", { scalar: "Int", ...codecs.integer(32), ...exact, sum: "int8" }],
  ["int8", { scalar: "BigInt", ...codecs.bigInteger, ...exact, sum: "numeric" }],
  ["numeric", { scalar: "Decimal", ...codecs.decimal, ...exact, sum: "numeric" }],
  [
    "money",
    {
      scalar: "Decimal",
      ...codecs.money,
      ...exact,
      sum: "numeric",
      // Money's own text depends on lc_monetary.
      cast: "::numeric::money",
      arrayCast: "::numeric[]::money[]",
      readCast: "::numeric",
    },
  ],
  ["float4", { ...float, sum: "float4" }],
  ["float8", { ...float, sum: "float8" }],
  ["bool", { scalar: "Boolean", ...codecs.boolean }],
  ["text", text],
  ["varchar", text],
  ["bpchar", text],
  ["name", text],
  ["citext", text],
  ["tsvector", { scalar: "String", ...codecs.text, family: "search" }],
  [
    "timestamptz",
    {
      scalar: "DateTime",
      ...temporal.instant,
      hasExtremes: true,
      canonical: (printed) => temporal.instant.write(temporal.instant.read(printed)) ?? printed,
    },
  ],
  ["timestamp", { scalar: "LocalDateTime", ...temporal.localDateTime, hasExtremes: true }],
  ["date", { scalar: "Date", ...temporal.date, hasExtremes: true }],
  ["time", { scalar: "Time", ...temporal.time, hasExtremes: true }],
  ["interval", { scalar: "Duration", ...temporal.duration, sum: "interval", avg: "interval", hasExtremes: true }],
  ["uuid", { scalar: "UUID", ...codecs.uuid }],
  ["json", { scalar: "JSON", ...codecs.json, family: "opaque", alwaysNullable: true }],
  ["jsonb", { scalar: "JSON", ...codecs.json, family: "jsonb", alwaysNullable: true }],
  ["bytea", { scalar: "Base64", ...codecs.bytes }],
]);

export function valueType(sqlName: string, entry: Codec & Pick<ValueType, "scalar"> & Partial<ValueType>): ValueType {
  const sortable = entry.sortable ?? true;
  return {
    family: sortable ? "comparable" : "opaque",
    sortable,
    alwaysNullable: false,
    composite: false,
    cast: `::${sqlName}`,
    arrayCast: `::${sqlName}[]`,
    columnCast: "",
    readCast: "",
    operatorSchema: null,
    hasExtremes: false,
    ...entry,
  };
}

/** A sortable type of the table, for values that no column declares: counts, sums, lengths. */
export function builtinType(name: string): ValueType {
  return valueType(name, TYPE_TABLE.get(name) as TypeEntry);
}

export const INT: ValueType = builtinType("int4");
export const TEXT: ValueType = builtinType("text");
export const JSONB: ValueType = builtinType("jsonb");
