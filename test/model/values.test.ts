import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { fieldTypes, WRITABLE } from "../support/schema.js";

interface Kind {
  sql: string;
  graphql: string;
  /** What PostgreSQL is given, and what a client must get. Those that can be sorted are in ascending order. */
  values: [stored: string, served: unknown][];
}

const same = (...texts: string[]): Kind["values"] => texts.map((text) => [text, text]);
const numbers = (...texts: string[]): Kind["values"] => texts.map((text) => [text, Number(text)]);

const KINDS: Kind[] = [
  { sql: "smallint", graphql: "Int!", values: numbers("-32768", "32767") },
  { sql: "integer", graphql: "Int!", values: numbers("-2147483648", "2147483647") },
  { sql: "bigint", graphql: "BigInt!", values: same("-9223372036854775808", "9007199254740993") },
  { sql: "real", graphql: "Float", values: numbers("1e-45", "0.1", "1.0000001", "3.4028235e38") },
  { sql: "float8", graphql: "Float", values: numbers("5e-324", "0.30000000000000004", "1.7976931348623157e308") },
  { sql: "numeric", graphql: "Decimal!", values: same("-Infinity", "0.10", `1${"0".repeat(30)}.000000001`, "NaN") },
  { sql: "money", graphql: "Decimal!", values: same("-1234.50", "92233720368547758.07") },
  {
    sql: "boolean",
    graphql: "Boolean!",
    values: [
      ["f", false],
      ["t", true],
    ],
  },
  { sql: 'text COLLATE "C"', graphql: "String!", values: same("", ' "\\\n', "NULL", "é😀") },
  { sql: "varchar(3)", graphql: "String!", values: same("a", "abc") },
  { sql: "char(3)", graphql: "String!", values: [["a", "a  "]] },
  { sql: "citext", graphql: "String!", values: same("a", "B") },
  {
    sql: "timestamptz",
    graphql: "DateTime!",
    values: [
      ["-infinity", "-infinity"],
      ["0044-03-15 12:00+00 BC", "-000043-03-15T12:00:00Z"],
      ["0001-01-01 00:00+00", "0001-01-01T00:00:00Z"],
      ["1850-02-03 04:05:06+00", "1850-02-03T04:05:06Z"],
      ["2024-03-31 03:00:00.0003+02", "2024-03-31T01:00:00.0003Z"],
      ["9999-12-31 23:59:59.999999+00", "9999-12-31T23:59:59.999999Z"],
      ["294276-12-30 00:00+00", "+294276-12-30T00:00:00Z"],
      ["infinity", "infinity"],
    ],
  },
  {
    sql: "timestamp",
    graphql: "LocalDateTime!",
    values: [
      ["0001-02-03 04:05 BC", "0000-02-03T04:05:00"],
      // An hour that Berlin's clocks skipped.
      ["2024-03-31 02:30:00.000001", "2024-03-31T02:30:00.000001"],
      ["infinity", "infinity"],
    ],
  },
  {
    sql: "date",
    graphql: "Date!",
    values: [
      ["0005-02-29 BC", "-000004-02-29"],
      ...same("0012-02-03", "2024-02-03"),
      ["12024-02-03", "+012024-02-03"],
      ["infinity", "infinity"],
    ],
  },
  { sql: "time", graphql: "Time!", values: same("00:00:00", "12:00:00.000001", "24:00:00") },
  {
    sql: "interval",
    graphql: "Duration!",
    values: [
      ["-1 year +2 days -3 hours", "P-1Y2DT-3H"],
      ["-0.5 seconds", "PT-0.5S"],
      ["0", "PT0S"],
      ["25 hours 0.000001 seconds", "PT25H0.000001S"],
      ["1 month", "P1M"],
    ],
  },
  {
    sql: "uuid",
    graphql: "UUID!",
    values: [["123E4567E89B42D3A456426614174000", "123e4567-e89b-42d3-a456-426614174000"]],
  },
  {
    sql: "json",
    graphql: "JSON",
    values: [
      ['{"b": [1, null], "a": "é"}', { b: [1, null], a: "é" }],
      ['"text"', "text"],
    ],
  },
  {
    sql: "jsonb",
    graphql: "JSON",
    values: [
      ['"1"', "1"],
      ["false", false],
      ["[1.5]", [1.5]],
      ['{"a": {}}', { a: {} }],
    ],
  },
  {
    sql: "bytea",
    graphql: "Base64!",
    values: [
      ["", ""],
      ["\\x00ff5c", "AP9c"],
    ],
  },
  {
    sql: "level",
    graphql: "Level!",
    values: [
      ["low", "LOW"],
      ["mid-high", "MID_HIGH"],
      ["high", "HIGH"],
    ],
  },
  {
    sql: "known_level",
    graphql: "Level!",
    values: [
      ["low", "LOW"],
      ["high", "HIGH"],
    ],
  },
  { sql: "small_price", graphql: "Decimal!", values: [["1", "1.00"]] },
  { sql: "tags", graphql: "[String]", values: [["{a,b}", ["a", "b"]]] },
  {
    sql: "int[]",
    graphql: "[Int]",
    values: [
      ["{}", []],
      ["{1,NULL}", [1, null]],
    ],
  },
  {
    sql: "text[]",
    graphql: "[String]",
    values: [['{"","NULL",NULL,"a,b","{\\"\\\\}"," "}', ["", "NULL", null, "a,b", '{"\\}', " "]]],
  },
  { sql: "bigint[]", graphql: "[BigInt]", values: [["{9007199254740993}", ["9007199254740993"]]] },
  { sql: "money[]", graphql: "[Decimal]", values: [["{1234.5}", ["1234.50"]]] },
  { sql: "timestamptz[]", graphql: "[DateTime]", values: [['{"2024-02-03 04:05+01"}', ["2024-02-03T03:05:00Z"]]] },
  { sql: "bytea[]", graphql: "[Base64]", values: [['{"\\\\x00ff"}', ["AP8="]]] },
  { sql: "jsonb[]", graphql: "[JSON]", values: [['{"{\\"a\\": 1}","[2]"}', [{ a: 1 }, [2]]]] },
  { sql: "level[]", graphql: "[Level]", values: [["{mid-high,low}", ["MID_HIGH", "LOW"]]] },
  { sql: "known_level[]", graphql: "[Level]", values: [["{low}", ["LOW"]]] },
  { sql: "point", graphql: "String!", values: same("(0.30000000000000004,2)") },
  { sql: "box[]", graphql: "String!", values: same("{(1,1),(0,0);(2,2),(1,1)}") },
  { sql: "inet", graphql: "String!", values: same("9.0.0.1", "10.0.0.0/8") },
  { sql: "bit(3)", graphql: "String!", values: same("010", "101") },
  { sql: '"char"', graphql: "String!", values: same("a", "b") },
  { sql: "timetz", graphql: "String!", values: same("04:05:06+02") },
  { sql: "daterange", graphql: "String!", values: same("empty", "[2024-02-03,2024-03-02)") },
  { sql: "tsvector", graphql: "String!", values: same("'cat':1") },
  { sql: "xml", graphql: "String!", values: same("<a>b</a>") },
  { sql: "hstore", graphql: "String!", values: same('"a"=>"1"', '"b"=>NULL') },
  { sql: "extensions.ltree", graphql: "String!", values: same("a", "a.b", "a_b") },
  { sql: "pair", graphql: "String!", values: same("(1,2024-02-03)", "(2,)") },
];
const UNSORTED = new Set(["json", "point", "box[]", "xml", "hstore"]);
const NO_EQUALITY = new Set([...UNSORTED, "tsvector"]);
const tables = KINDS.map((kind, place) => ({ ...kind, table: `t${place}` }));

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE EXTENSION citext; CREATE EXTENSION hstore;
    CREATE SCHEMA extensions; CREATE EXTENSION ltree SCHEMA extensions;
    CREATE TYPE level AS ENUM ('low', 'mid-high', 'high');
    CREATE TYPE pair AS (number int, day date);
    CREATE DOMAIN known_level AS level;
    CREATE DOMAIN price AS numeric(6, 2);
    CREATE DOMAIN small_price AS price CHECK (VALUE < 100);
    CREATE DOMAIN tags AS text[];
    ${tables.map(({ table, sql }) => `CREATE TABLE ${table} (id serial PRIMARY KEY, v ${sql} NOT NULL);`).join("")}`);
  for (const { table, values } of tables) {
    const rows = values.map((_, place) => `($${place + 1})`);
    await database.query(
      `INSERT INTO ${table} (v) VALUES ${rows}`,
      values.map(([stored]) => stored),
    );
  }
});
afterAll(() => vi.unstubAllEnvs());

describe.each([
  { TimeZone: "UTC", DateStyle: "ISO, MDY", IntervalStyle: "postgres", digits: 1, bytea: "hex", TZ: "Europe/Berlin" },
  {
    TimeZone: "Asia/Kathmandu",
    DateStyle: "SQL, DMY",
    IntervalStyle: "sql_standard",
    digits: -15,
    bytea: "escape",
    TZ: "Pacific/Kiritimati",
  },
  {
    TimeZone: "America/St_Johns",
    DateStyle: "German, YMD",
    IntervalStyle: "postgres_verbose",
    digits: 0,
    bytea: "escape",
    TZ: "America/Los_Angeles",
  },
])("with TimeZone $TimeZone, DateStyle $DateStyle and the process in $TZ", ({ digits, bytea, TZ, ...styles }) => {
  let server: TestServer;
  beforeAll(async () => {
    vi.stubEnv("TZ", TZ);
    for (const [name, value] of Object.entries({ ...styles, extra_float_digits: digits, bytea_output: bytea })) {
      await database.query(`ALTER DATABASE ${database.name} SET ${name} = '${value}'`);
    }
    server = await serve(database, { tables: Object.fromEntries(tables.map(({ table }) => [table, WRITABLE])) });
  });

  test.each(tables)("$sql is read, found, paged and written exactly", async ({ sql, graphql, values, table }) => {
    const type = table.toUpperCase();
    const rows = values.map(([, v]) => ({ v }));
    expect(fieldTypes(server, type).v).toBe(graphql);
    expect("v" in fieldTypes(server, `${type}OrderBy`)).toBe(!UNSORTED.has(sql));
    const read = `query ($where: ${type}Where, $orderBy: [${type}OrderBy!], $after: String) {
      page: ${table}s(where: $where, orderBy: $orderBy, after: $after) { nodes { v } edges { cursor } } }`;
    const orderBy = UNSORTED.has(sql) ? null : { v: "ASC" };
    const { page } = await server.data(read, { orderBy });
    expect(page.nodes).toEqual(rows);
    for (const [place, row] of rows.entries()) {
      const rest = await server.data(read, { orderBy, after: page.edges[place].cursor });
      expect(rest.page.nodes).toEqual(rows.slice(place + 1));
      if (!NO_EQUALITY.has(sql))
        expect((await server.data(read, { where: { v: { eq: row.v } } })).page.nodes).toEqual([row]);
    }

    const write = `mutation ($rows: [${type}CreateValues!]!) {
      made: create${type}s(input: { ${table}s: $rows }) { rows: ${table}s { v } }
      delete${type}s(input: { where: { databaseId: { gt: ${rows.length} } }, atMost: 10 }) { count } }`;
    expect((await server.data(write, { rows })).made.rows).toEqual(rows);
  });
});
