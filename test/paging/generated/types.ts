import { LOOSE, NATURAL_NUMBERS } from "../../support/collations.js";

/** A column type, with few enough values that rows tie. */
export interface ColumnType {
  sql: string;
  /** What a client can send too. */
  values: string[];
  /** What is only stored. */
  exotic?: string[];
  toApi?: (text: string) => unknown;
  /** It has no operator but `eq` and `isNull` in common with the others. */
  equalityOnly?: boolean;
  /** Which aggregates it has. */
  aggregates?: string[];
}

export const TYPES_SQL = `
  CREATE SCHEMA extensions;
  CREATE EXTENSION citext SCHEMA extensions;
  ${LOOSE}
  ${NATURAL_NUMBERS}
  CREATE TYPE size AS ENUM ('small', 'medium', 'large');
  CREATE DOMAIN known_size AS size;
  CREATE DOMAIN code AS varchar(8) COLLATE "C";
  CREATE TYPE pair AS (a int, b text);`;

const WORDS = ["", "a", "A", "á", "B", "a10", "a9", 'x,"y\\', "NULL", "🙂"];
const EXTREMES = ["min", "max"];
const ALL = ["sum", "avg", ...EXTREMES];
const text = (sql: string): ColumnType => ({ sql, values: WORDS, aggregates: EXTREMES });
const size = (sql: string): ColumnType => ({
  sql,
  values: ["small", "medium", "large"],
  toApi: (label) => label.toUpperCase(),
  aggregates: sql === "size" ? EXTREMES : [],
});

export const COLUMN_TYPES: ColumnType[] = [
  { sql: "int", values: ["-2147483648", "0", "1", "2", "10"], toApi: Number, aggregates: ALL },
  { sql: "smallint", values: ["-1", "0", "1"], toApi: Number, aggregates: ALL },
  { sql: "bigint", values: ["9007199254740992", "9007199254740993", "-5", "10"], aggregates: ALL },
  { sql: "numeric", values: ["1.0", "1.00", "0.1", "0.10000000000000000001", "-3", "NaN"], aggregates: ALL },
  { sql: "money", values: ["-1.50", "0", "1234.56", "92233720368547758.07"], aggregates: EXTREMES },
  { sql: "real", values: ["0.1", "0", "16777216", "1e-45"], exotic: ["NaN", "-Infinity", "-0"], toApi: Number },
  { sql: "float8", values: ["0.3", "0.30000000000000004", "1e308"], exotic: ["NaN", "Infinity"], toApi: Number },
  { sql: "boolean", values: ["true", "false"], toApi: (value) => value === "true" },
  text("text"),
  text('text COLLATE "C"'),
  text("text COLLATE loose"),
  text("varchar(8) COLLATE natural_numbers"),
  text("code"),
  { sql: "char(4)", values: ["", "a", "a ", "A", "a b"], aggregates: EXTREMES },
  text("extensions.citext"),
  {
    sql: "timestamptz",
    values: ["2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z", "2024-10-27T02:30:00.000001+01:00", "infinity"],
    exotic: ["0044-03-15 12:00Z BC", "1800-01-01 00:00Z", "12345-01-01 00:00Z"],
    aggregates: EXTREMES,
  },
  {
    sql: "timestamp",
    values: ["2024-03-31T02:30:00", "2024-03-31T02:30:00.000001", "-infinity"],
    aggregates: EXTREMES,
  },
  { sql: "date", values: ["2024-01-02", "2024-02-01", "0001-01-01"], exotic: ["0001-01-01 BC"], aggregates: EXTREMES },
  { sql: "time", values: ["00:00:00", "12:00:00.5", "24:00:00"], aggregates: EXTREMES },
  { sql: "timetz", values: ["12:00:00+01", "11:00:00+00", "23:00:00-08"] },
  { sql: "interval", values: ["P1M", "P30D", "PT720H", "P-1DT1H", "PT0.000001S"], aggregates: ALL },
  { sql: "uuid", values: ["00000000-0000-0000-0000-000000000000", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11"] },
  {
    sql: "bytea",
    values: ["\\x", "\\x00", "\\x5cff"],
    toApi: (hex) => Buffer.from(hex.slice(2), "hex").toString("base64"),
  },
  size("size"),
  size("known_size"),
  { sql: "inet", values: ["10.0.0.2", "10.0.0.10", "10.0.0.0/8", "::1"] },
  { sql: "int4range", values: ["empty", "[1,3)", "[1,2]", "(,5)", "[2,)"] },
  { sql: "bit varying", values: ["", "0", "01", "1"] },
  { sql: "pair", values: ["(,)", "(1,)", "(1,a)", "(1,B)", '(2,"x,y")'] },
  {
    sql: "jsonb",
    values: ["1", "1.0", '"a"', "[]", '{"a": 1}'],
    exotic: ["null"],
    toApi: JSON.parse,
    equalityOnly: true,
  },
  {
    sql: "int[]",
    values: ["{}", "{1}", "{1,2}", "{2}"],
    exotic: ["{NULL}", "{{1},{2}}", "[0:0]={1}"],
    toApi: (list) => JSON.parse(`[${list.slice(1, -1)}]`),
    equalityOnly: true,
  },
  {
    sql: 'text[] COLLATE "C"',
    values: ["{a}", "{B}", "{a,B}"],
    toApi: (list) => list.slice(1, -1).split(","),
    equalityOnly: true,
  },
];

export const literal = (value: string | null): string => (value === null ? "NULL" : `'${value}'`);
