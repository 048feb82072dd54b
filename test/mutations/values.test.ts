import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase } from "../support/database.js";
import { mutate, WRITABLE } from "./support.js";

/** Values of each type, as the API gives them. */
const SAMPLES: Record<string, unknown[]> = {
  smallint: [-32768, 32767],
  integer: [-2147483648, 0],
  bigint: ["-9223372036854775808", "9007199254740993"],
  numeric: ["0.1000", "123456789012345678901234567890.000000000000000000001", "NaN", "-Infinity"],
  "numeric(6, 2)": ["-9999.99", "0.50"],
  money: ["-92233720368547758.08", "0.99"],
  real: [0.1, 3.4028235e38],
  "double precision": [0.30000000000000004, 5e-324],
  boolean: [true, false],
  text: ["", "NULL", `a"b'c\\d,{}\n\t😀 $1 ); --`],
  "varchar(3)": ["😀😀😀", " a "],
  "char(3)": ["abc", "a  "],
  citext: ["MiXed"],
  timestamptz: ["2024-03-31T01:00:00.0003Z", "infinity", "1850-01-01T00:00:00Z"],
  timestamp: ["2024-03-31T02:30:00", "-infinity", "2024-01-02T03:04:05.999999"],
  date: ["2024-02-03", "infinity", "0001-01-01"],
  time: ["00:00:00.000001", "24:00:00"],
  timetz: ["12:00:00+05:45"],
  interval: ["P1M", "P-1Y-2M3DT-4H-5M-6.000007S", "PT0S"],
  uuid: ["123e4567-e89b-42d3-a456-426614174000"],
  json: [{ b: [1, null, "\\"], a: {} }, "text", 0, false, []],
  jsonb: [{ a: { b: [1.5, 'q"'] } }, "null", [[1], [2]]],
  bytea: ["", "AP9cIg=="],
  mood: ["MID_HIGH", "LOW"],
  positive: [1],
  "bit(3)": ["101"],
  varbit: ["", "10101"],
  inet: ["10.0.0.1", "::1/64"],
  point: ["(1,2.5)"],
  int4range: ["[1,5)", "empty"],
  tsvector: ["'a':1 'b':2"],
  pair: ['(1,"a b")', "(,)"],
};

const CASES = Object.entries(SAMPLES)
  .flatMap(([type, values]): [string, unknown[]][] => [
    [type, [...values, null]],
    [`${type}[]`, [[...values, null], [], null]],
  ])
  .map(([type, values], place) => ({ type, values, field: `c${place}` }));
const FIELDS = CASES.map(({ field }) => field);

let server: TestServer;
beforeAll(async () => {
  const database = await createDatabase(`
    CREATE EXTENSION citext;
    CREATE TYPE mood AS ENUM ('low', 'mid-high');
    CREATE TYPE pair AS (n int, s text);
    CREATE DOMAIN positive AS int CHECK (VALUE > 0);
    CREATE TABLE samples (id serial PRIMARY KEY, ${CASES.map(({ field, type }) => `${field} ${type}`).join(", ")});
    CREATE TABLE meters (id serial PRIMARY KEY, small smallint, big bigint, exact numeric, cash money, ratio float8,
                         span interval, stock positive, unknown int);
    CREATE TABLE slots (at timestamptz, price numeric, code citext, raw bytea, mood mood, note text,
                        PRIMARY KEY (at, price, code, raw, mood));`);
  for (const setting of [
    "TimeZone = 'Asia/Kathmandu'",
    "DateStyle = 'SQL, DMY'",
    "IntervalStyle = 'sql_standard'",
    "extra_float_digits = -3",
    "bytea_output = 'escape'",
  ]) {
    await database.query(`ALTER DATABASE ${database.name} SET ${setting}`);
  }
  server = await serve(database, { tables: { samples: WRITABLE, meters: WRITABLE, slots: WRITABLE } });
});

describe.each(CASES)("$type", ({ field, values }) => {
  test("comes back exactly from a create and from a patch", async () => {
    const samples = values.map((value) => ({ [field]: value }));
    const created = await mutate(server, "createSamples", { samples }, `samples { id ${field} }`);
    expect(created.samples).toEqual(samples.map((sample) => ({ ...sample, id: expect.any(String) })));
    const input = { id: created.samples.at(-1).id, patch: samples[0] };
    expect(await mutate(server, "updateSample", input, `sample { ${field} }`)).toEqual({ sample: samples[0] });
  });
});

test("every type comes back exactly from more values than a statement has parameters", async () => {
  const rows = Array.from({ length: Math.ceil(66_000 / CASES.length) }, (_, place) =>
    Object.fromEntries(CASES.map(({ field, values }) => [field, values[place % values.length]])),
  );
  const created = await server.api.table("samples").create(rows);
  expect(created.map((row) => FIELDS.map((field) => row[field]))).toEqual(rows.map(Object.values));
});

test("numbers in the query's own text lose no digits", async () => {
  expect(
    await server.data(`mutation {
      createMeter(input: { meter: { big: 9007199254740993, exact: 0.10000000000000000001 } }) { meter { big exact } } }`),
  ).toEqual({ createMeter: { meter: { big: "9007199254740993", exact: "0.10000000000000000001" } } });
});

test("every kind of number increments exactly, and NULL stays NULL", async () => {
  const meter = { small: 1, big: "9007199254740992", exact: "0.1", cash: "1.10", ratio: 0.5, span: "P1D", stock: 2 };
  const { id } = (await mutate(server, "createMeter", { meter }, "meter { id }")).meter;
  const increment = { small: 1, big: 1, exact: "0.2", cash: "-0.11", ratio: 1, span: "PT1H", stock: -1, unknown: 1 };
  expect(await mutate(server, "updateMeter", { id, increment }, `meter { ${Object.keys(increment)} }`)).toEqual({
    meter: {
      ...{ small: 2, big: "9007199254740993", exact: "0.3", cash: "0.99" },
      ...{ ratio: 1.5, span: "P1DT1H", stock: 1, unknown: null },
    },
  });
});

test("a key of awkward types gives one id on create, update and delete", async () => {
  const slot = { at: "2024-01-01T05:45:00.000001+05:45", price: "1.50", code: "Ab", raw: "AP8=", mood: "MID_HIGH" };
  const { id } = (await mutate(server, "createSlot", { slot }, "slot { id }")).slot;
  expect(await server.data("{ slots { nodes { id } } }")).toEqual({ slots: { nodes: [{ id }] } });
  expect(await mutate(server, "updateSlot", { id, patch: { note: "x" } }, "slot { id }")).toEqual({ slot: { id } });
  expect(await mutate(server, "deleteSlot", { id }, "deletedId")).toEqual({ deletedId: id });
});
