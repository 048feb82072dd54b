import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TYPE channel AS ENUM ('web', 'phone');
    CREATE TABLE shops (id int PRIMARY KEY);
    CREATE TABLE sales (id int PRIMARY KEY, shop_id int NOT NULL REFERENCES shops, channel channel, units int,
      bytes bigint, price numeric, fee money, weight float8, took interval, sold_at timestamptz, note text, count int);
    INSERT INTO shops VALUES (1), (2), (3);
    INSERT INTO sales VALUES
      (1, 1, 'web', 2147483647, 9223372036854775807, 0.1, 1.10, 0.5, '1 day', '2024-01-01 00:00:00.000001Z', 'b', 1),
      (2, 1, 'web', 2147483647, 9223372036854775807, 0.2, 2.20, 1.5, '2 hours', '2024-06-01 00:00Z', 'a', 1),
      (3, 1, 'phone', 1, 1, 0.00000000000000000001, NULL, NULL, NULL, NULL, NULL, 2),
      (4, 2, NULL, 5, 9007199254740993, 7, NULL, NULL, NULL, NULL, NULL, 2),
      (5, 2, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 2);`,
    { tables: { sales: { computed: { isLarge: "units > 3" } } } },
  );
});

describe("aggregate", () => {
  test("is exact, in the types that PostgreSQL gives", async () => {
    const { sales } = await server.data(`{ sales(where: { shopId: { eq: 1 } }) { aggregate {
      count
      sum { units bytes price fee weight took count }
      avg { units bytes fee weight took }
      min { bytes price fee channel soldAt note }
      max { units bytes channel soldAt note } } } }`);
    expect(sales.aggregate).toEqual({
      count: 3,
      sum: {
        units: "4294967295",
        bytes: "18446744073709551615",
        price: "0.30000000000000000001",
        fee: "3.30",
        weight: 2,
        took: "P1DT2H",
        count: "4",
      },
      avg: {
        units: "1431655765.00000000",
        bytes: "6148914691236517205",
        fee: "1.6500000000000000",
        weight: 1,
        took: "PT13H",
      },
      min: {
        bytes: "1",
        price: "0.00000000000000000001",
        fee: "1.10",
        channel: "WEB",
        soldAt: "2024-01-01T00:00:00.000001Z",
        note: "a",
      },
      max: {
        units: 2147483647,
        bytes: "9223372036854775807",
        channel: "PHONE",
        soldAt: "2024-06-01T00:00:00Z",
        note: "b",
      },
    });
  });

  test("gives each parent its own, and a parent without rows 0 and nulls", async () => {
    const { shops } = await server.data(`{ shops { nodes { sales(where: { databaseId: { gt: 2 } }) {
      estimatedCount aggregate { count sum { bytes } } } } } }`);
    expect(shops.nodes.map(({ sales }) => sales)).toEqual([
      { estimatedCount: 1, aggregate: { count: 1, sum: { bytes: "1" } } },
      { estimatedCount: 2, aggregate: { count: 2, sum: { bytes: "9007199254740993" } } },
      { estimatedCount: 0, aggregate: { count: 0, sum: { bytes: null } } },
    ]);
  });

  test("serves aliases, and a section of which only the type is asked", async () => {
    const { sales } = await server.data(`{ sales {
      a: aggregate { x: max { y: count } min { __typename } } b: aggregate { x: min { y: count } count } } }`);
    expect(sales).toEqual({
      a: { x: { y: 2 }, min: { __typename: "SaleAggregateMin" } },
      b: { x: { y: 1 }, count: 5 },
    });
  });
});

test("counts, aggregates and groups see the filter, never the cursors or the size", async () => {
  const { endCursor } = (await server.data("{ sales(first: 4) { pageInfo { endCursor } } }")).sales.pageInfo;
  const { sales } = await server.data(`{ sales(first: 0, after: "${endCursor}", where: { databaseId: { gt: 1 } }) {
    totalCount aggregate { count } groups(by: [SHOP_ID]) { nodes { count } } } }`);
  expect(sales).toEqual({ totalCount: 4, aggregate: { count: 4 }, groups: { nodes: [{ count: 2 }, { count: 2 }] } });
});

describe("groups", () => {
  const groups = async (args: string, fields: string) =>
    (await server.data(`{ sales { groups(${args}) { nodes { ${fields} } } } }`)).sales.groups.nodes;

  test("are sorted by their keys as given, and NULL is a key", async () => {
    expect(await groups("by: [CHANNEL, SHOP_ID]", "key { channel shopId note } count")).toEqual([
      { key: { channel: "WEB", shopId: 1, note: null }, count: 2 },
      { key: { channel: "PHONE", shopId: 1, note: null }, count: 1 },
      { key: { channel: null, shopId: 2, note: null }, count: 2 },
    ]);
  });

  test.for<[string, (string | null)[]]>([
    ["having: { count: { gt: 1 } }", ["WEB", null]],
    ['having: { sum: { bytes: { eq: "9007199254740993" } } }', [null]],
    ['having: { sum: { bytes: { eq: "9007199254740992" } } }', []],
    ['having: { or: [{ key: { channel: { isNull: true } } }, { min: { note: { startsWith: "a" } } }] }', ["WEB", null]],
    ["orderBy: { sum: { price: DESC } }", [null, "WEB", "PHONE"]],
    ["orderBy: [{ count: DESC }, { avg: { weight: ASC_NULLS_FIRST } }], first: 2", [null, "WEB"]],
  ])("%s", async ([args, channels]) => {
    expect(await groups(`by: [CHANNEL], ${args}`, "key { channel }")).toEqual(
      channels.map((channel) => ({ key: { channel } })),
    );
  });

  test("can be made by a computed field", async () => {
    expect(await groups("by: [IS_LARGE], last: 2", "key { isLarge } count")).toEqual([
      { key: { isLarge: true }, count: 3 },
      { key: { isLarge: null }, count: 1 },
    ]);
  });

  test("are filtered and counted for each parent", async () => {
    const { shops } = await server.data(`{ shops { nodes { sales {
      groups(by: [CHANNEL], having: { count: { gt: 1 } }) { totalCount nodes { key { channel } sum { price } } } } } } }`);
    expect(shops.nodes.map(({ sales }) => sales.groups)).toEqual([
      { totalCount: 1, nodes: [{ key: { channel: "WEB" }, sum: { price: "0.3" } }] },
      { totalCount: 1, nodes: [{ key: { channel: null }, sum: { price: "7" } }] },
      { totalCount: 0, nodes: [] },
    ]);
  });

  test.for([
    ["by: []", '"by" is empty'],
    ["by: [CHANNEL], orderBy: { key: { note: ASC } }", '"orderBy" names the key "note"'],
    ['by: [CHANNEL], having: { not: { key: { note: { eq: "a" } } } }', '"having" names the key "note"'],
    ["by: [CHANNEL], having: { count: { eq: null } }", '"having.count.eq" is null'],
  ])("refuse %s", async ([args, message]) => {
    expect(await server.error(`{ sales { groups(${args}) { totalCount } } }`)).toEqual({
      code: "INVALID_ARGUMENT",
      message: expect.stringContaining(message),
    });
  });

  test("refuse a cursor of rows, or of other groups", async () => {
    const { sales } = await server.data(`{ sales(orderBy: { channel: ASC }) {
      pageInfo { endCursor } groups(by: [NOTE]) { pageInfo { endCursor } } } }`);
    for (const { pageInfo } of [sales, sales.groups]) {
      const query = `{ sales { groups(by: [CHANNEL], after: "${pageInfo.endCursor}") { nodes { count } } } }`;
      expect((await server.error(query)).code).toBe("INVALID_CURSOR");
    }
  });
});
