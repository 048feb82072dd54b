import { beforeAll, expect, test } from "vitest";
import { sql } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE towns (id int PRIMARY KEY, x int NOT NULL);
    CREATE TABLE shops (id int PRIMARY KEY, town_id int REFERENCES towns, x int, name text NOT NULL, secret text);
    INSERT INTO towns VALUES (1, 0), (2, 100);
    INSERT INTO shops VALUES (1, 1, 10, 'a'), (2, 1, 30, 'b'), (3, 2, NULL, 'c'), (4, 2, 20, 'd'), (5, 2, 20, 'closed');`,
    {
      tables: {
        towns: { computed: { distance: { args: { x: "int" }, sql: "abs(x - args.x)" } }, aggregates: false },
        shops: {
          scope: { name: { neq: "closed" } },
          computed: {
            distance: { args: { x: "int" }, sql: "abs(x - args.x)" },
            label: { args: { prefix: "text" }, sql: "args.prefix || name || ' args.prefix'" },
            isFar: { sql: "coalesce(x > 15, false)", notNull: true },
          },
        },
      },
      extend: {
        typeDefs: `type ShopDistanceArgs { own: Int } input IDFilter { own: Int }
          type Query { east(of: Int!, first: Int, after: String, where: ShopWhere, orderBy: [ShopOrderBy!]): ShopConnection }`,
        resolvers: { Query: { east: (_, { of }) => sql`SELECT * FROM shops WHERE x > ${of};` } },
      },
    },
  );
});

const ids = ({ nodes }) => nodes.map(({ databaseId }) => databaseId);
const shops = async (args: string, variables = "", values = {}) =>
  ids((await server.data(`query${variables} { shops(${args}) { nodes { databaseId } } }`, values)).shops);

test("several aliases take different arguments, at the root, nested and through a to-one", async () => {
  const query = `query($x: Int) { towns(first: 1) { nodes { shops { nodes {
    a: distance(x: $x) b: distance(x: 0) none: distance town { distance(x: $x) } } } } } }`;
  for (const x of [12, 40]) {
    expect((await server.data(query, { x })).towns.nodes[0].shops.nodes).toEqual(
      [10, 30].map((own) => ({ a: Math.abs(own - x), b: own, none: null, town: { distance: x } })),
    );
  }
});

test("it filters and sorts, also through a to-one", async () => {
  expect(
    await shops("where: { distance: { args: { x: 28 }, lt: 9 } }, orderBy: { distance: { args: { x: 28 } } }"),
  ).toEqual([2, 4]);
  expect(await shops("where: { town: { distance: { args: { x: 90 }, lt: 20 } } }")).toEqual([3, 4]);
  expect(await shops("orderBy: { town: { distance: { args: { x: 0 }, direction: DESC } } }")).toEqual([4, 3, 2, 1]);
});

test("a condition or an order item whose arguments are all null is absent", async () => {
  const args =
    "where: { distance: { args: { x: $x }, lt: 1 } }, orderBy: { distance: { args: { x: $x }, direction: DESC } }";
  expect(await shops(args, "($x: Int)", { x: null })).toEqual([1, 2, 3, 4]);
  expect(await shops(args, "($x: Int)")).toEqual([1, 2, 3, 4]);
  const bulk = server.api
    .as({ claims: {} })
    .table("shops")
    .deleteMany({ where: { distance: { args: { x: null }, lt: 1 }, x: { gt: 0 } }, atMost: 9 });
  await expect(bulk).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining("distance.args"),
  });
});

test("an argument is only ever a parameter", async () => {
  const prefix = "'); DROP TABLE shops; -- $1 ";
  let data: Awaited<ReturnType<TestServer["data"]>>;
  const statements = await statementsOf(async () => {
    data = await server.data("query($prefix: String) { shop(databaseId: 1) { label(prefix: $prefix) } }", { prefix });
  });
  expect(data.shop.label).toBe(`${prefix}a args.prefix`);
  expect(statements[0].text).not.toContain("DROP");
});

test("a bad argument is named, and fails its own field alone", async () => {
  const { data, errors } = await server.request('{ shop(databaseId: 1) { name label(prefix: "\\u0000") } }');
  expect(data).toEqual({ shop: { name: "a", label: null } });
  expect(errors).toMatchObject([
    { message: expect.stringContaining('Argument "prefix"'), extensions: { code: "INVALID_ARGUMENT" } },
  ]);
  const page = server.api.table("towns").page({ orderBy: { distance: { args: { x: "far" } } } });
  await expect(page).rejects.toThrow('Argument "orderBy[0].distance.args.x" expected a whole number');
});

test("a cursor from other arguments is refused", async () => {
  const query =
    "query($x: Int, $after: String) { shops(first: 1, after: $after, orderBy: { distance: { args: { x: $x } } }) { pageInfo { endCursor } } }";
  const after = (await server.data(query, { x: 1 })).shops.pageInfo.endCursor;
  expect((await server.data(query, { x: 1, after })).shops.pageInfo.endCursor).not.toBe(after);
  expect((await server.error(query, { x: 2, after })).code).toBe("INVALID_CURSOR");
});

test("the library reads a field with arguments only where it is listed", async () => {
  const towns = server.api.table("towns");
  const columns = [
    "x",
    { field: "distance", args: { x: 1 } },
    { field: "distance", args: { x: 2 }, as: "other" },
  ] as const;
  expect((await towns.page({ last: 1 }, { columns })).nodes).toEqual([{ x: 100, distance: 99, other: 98 }]);
  expect(Object.keys(await towns.find({ databaseId: 1 }))).toEqual(["id", "databaseId", "x"]);
});

test("a resolver's sql query is paged under the table's scope", async () => {
  const query = `query($after: String) { east(of: 15, first: 1, after: $after, orderBy: { distance: { args: { x: 0 } } }, where: { x: { lt: 99 } }) {
    totalCount aggregate { sum { x } } nodes { databaseId town { x } } pageInfo { endCursor hasNextPage } } }`;
  const { east } = await server.data(query);
  expect(east).toMatchObject({
    totalCount: 2,
    aggregate: { sum: { x: "50" } },
    nodes: [{ databaseId: 4, town: { x: 100 } }],
  });
  expect((await server.data(query, { after: east.pageInfo.endCursor })).east).toMatchObject({
    nodes: [{ databaseId: 2 }],
    pageInfo: { hasNextPage: false },
  });
});

test("notNull and aggregates: false shape the schema, and new types give way to the application's", () => {
  const fieldsOf = (name: string) =>
    (server.api.schema.getType(name) as { getFields(): Record<string, { type: object }> }).getFields();
  expect(String(fieldsOf("Shop").isFar.type)).toBe("Boolean!");
  expect(Object.keys(fieldsOf("TownConnection"))).toEqual([
    "edges",
    "nodes",
    "pageInfo",
    "totalCount",
    "estimatedCount",
  ]);
  expect(Object.keys(fieldsOf("ShopDistanceArgs"))).toEqual(["own"]);
  expect(String(fieldsOf("ShopWhere").id.type)).toBe("IDFilter_2");
  expect(server.api.notices).toContain("ShopDistanceArgs is served as ShopDistanceArgs_2, since its name is taken.");
});
