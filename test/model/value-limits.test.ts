import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { fieldTypes } from "../support/schema.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(`
    CREATE TYPE mood AS ENUM ('calm');
    CREATE TABLE odds (id int PRIMARY KEY, ratio float8 NOT NULL, grid int[] NOT NULL, mood mood);
    INSERT INTO odds VALUES (1, 'NaN', '{{1},{2}}', NULL), (2, '-Infinity', '[5:6]={1,2}', NULL), (3, 1, '{}', 'calm');
    CREATE TABLE samples (id int PRIMARY KEY, small smallint, big bigint, exact numeric, cash money, rough real, span interval,
                          at timestamptz, local timestamp, day date, hour time, uid uuid, raw bytea, name text, host inet);
    INSERT INTO samples (id, small, big, exact, cash, rough, span, at)
    VALUES (1, 32767, 9223372036854775807, 0.1, 0.1, 0.5, '1 day', '2024-03-31 01:00+00'),
           (2, 32767, 9007199254740993, 0.2, 0.2, 1, '2 days', NULL)`);
});

test("a value that GraphQL cannot carry costs its field, and not the page", async () => {
  const { data, errors } = await server.request("{ odds { nodes { ratio grid } } }");
  expect(data.odds.nodes).toEqual([
    { ratio: null, grid: null },
    { ratio: null, grid: [1, 2] },
    { ratio: 1, grid: [] },
  ]);
  expect(errors?.map(({ path, message }) => `${path?.join(".")}: ${message}`)).toEqual([
    "odds.nodes.0.ratio: This field holds NaN, which GraphQL cannot carry.",
    "odds.nodes.0.grid: This field holds an array of several dimensions, which GraphQL cannot carry.",
    "odds.nodes.1.ratio: This field holds -Infinity, which GraphQL cannot carry.",
  ]);
});

test("a label added to an enum is an error until the schema is reloaded", async () => {
  await server.database.query("ALTER TYPE mood ADD VALUE 'glad'");
  await server.database.query("UPDATE odds SET mood = 'glad' WHERE id = 1");
  const query = "{ odd(databaseId: 1) { mood } }";
  expect((await server.error(query)).message).toContain("a value added to Mood since the schema was loaded");
  await server.api.reload();
  expect(await server.data(query)).toEqual({ odd: { mood: "GLAD" } });
});

test("sums and averages have the types that PostgreSQL gives them", async () => {
  const decimals = { big: "Decimal", exact: "Decimal", cash: "Decimal", rough: "Float", span: "Duration" };
  expect(fieldTypes(server, "SampleAggregateSum")).toEqual({ databaseId: "BigInt", small: "BigInt", ...decimals });
  expect(fieldTypes(server, "SampleAggregateAvg")).toEqual({ databaseId: "Decimal", small: "Decimal", ...decimals });
  const { samples } = await server.data(
    "{ samples { aggregate { sum { small big exact cash } avg { rough span } } } }",
  );
  expect(samples.aggregate).toEqual({
    sum: { small: "65534", big: "9232379236109516800", exact: "0.3", cash: "0.30" },
    avg: { rough: 0.75, span: "P1DT12H" },
  });
});

test.each([
  ["big", "9007199254740993"],
  ["big", '"9007199254740993"'],
  ["exact", "0.1"],
  ["at", '"2024-03-31T06:45:00+05:45"'],
  ["span", '"PT24H"'],
])("%s: { eq: %s } finds its row", async (field, literal) => {
  expect(await server.data(`{ samples(where: { ${field}: { eq: ${literal} } }) { totalCount } }`)).toEqual({
    samples: { totalCount: 1 },
  });
});

test.each([
  ["small", 32768],
  ["big", 2 ** 53],
  ["big", "9223372036854775808"],
  ["big", "1.5"],
  ["exact", "1,5"],
  ["exact", "1e999999"],
  ["cash", "NaN"],
  ["cash", "1e30"],
  ["rough", 1e39],
  ["at", "2024-03-31T01:00:00"],
  ["at", 1711846800],
  ["local", "2024-03-31T01:00:00Z"],
  ["day", "2023-02-29"],
  ["day", "03/02/2024"],
  ["day", "+9999999-01-01"],
  ["hour", "25:00"],
  ["span", "1 day"],
  ["span", "P99999999999Y"],
  ["uid", "123"],
  ["raw", "not base64!"],
  ["name", "a\0b"],
  ["host", "nowhere"],
])("%s: { eq: %j } is refused by name", async (field, value) => {
  const query = "query ($where: SampleWhere) { samples(where: $where) { totalCount } }";
  expect(await server.error(query, { where: { [field]: { eq: value } } })).toEqual({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining(`"where.${field}.eq"`),
  });
});
