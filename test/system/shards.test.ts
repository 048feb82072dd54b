import { afterAll, beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { connectionTo, type Postgres, startPostgres } from "../support/postgres.js";
import { statementsOf } from "../support/statements.js";

const COLUMNS = "id int NOT NULL, shop_id int NOT NULL, total int NOT NULL, rank int";
const ROWS = "SELECT n, n % 3 + 1, n * 37 % 101, nullif(n % 5, 0) FROM generate_series(1, 4000) n";

const shards: Postgres[] = [];
let database: TestDatabase;
let server: TestServer;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE EXTENSION postgres_fdw;
    CREATE TABLE shops (id int PRIMARY KEY); INSERT INTO shops VALUES (1), (2), (3);
    CREATE TABLE orders (${COLUMNS}) PARTITION BY HASH (id);`);
  for (const place of [0, 1]) {
    const shard = await startPostgres();
    shards.push(shard);
    const remote = connectionTo(shard.url);
    await remote.query(`CREATE TABLE orders (${COLUMNS}, PRIMARY KEY (id)); CREATE INDEX ON orders (total, id)`);
    await remote.end();
    await database.query(`
      CREATE SERVER shard_${place} FOREIGN DATA WRAPPER postgres_fdw
        OPTIONS (host '127.0.0.1', port '${shard.port}', dbname 'postgres', use_remote_estimate 'true');
      CREATE USER MAPPING FOR CURRENT_USER SERVER shard_${place}
        OPTIONS (user 'postgres', password '${new URL(shard.url).password}');
      CREATE FOREIGN TABLE orders_${place} PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER ${place})
        SERVER shard_${place} OPTIONS (table_name 'orders');`);
  }
  await database.query(`INSERT INTO orders ${ROWS}; ANALYZE orders`);
  for (const shard of shards) {
    const remote = connectionTo(shard.url);
    await remote.query("ANALYZE");
    await remote.end();
  }
  server = await serve(database, {
    tables: { orders: { key: ["id"], references: { shop_id: "shops" }, write: ["create", "update", "delete"] } },
  });
});

afterAll(async () => {
  await server?.close();
  for (const shard of shards) await shard.stop();
});

const PAGE = `query ($first: Int, $after: String, $last: Int, $before: String, $orderBy: [OrderOrderBy!]) {
  orders(first: $first, after: $after, last: $last, before: $before, orderBy: $orderBy) {
    nodes { databaseId } pageInfo { startCursor endCursor hasNextPage hasPreviousPage } } }`;

async function walk(orderBy: object[], backward: boolean) {
  const pages: { databaseId: number }[][] = [];
  for (let cursor: string | undefined, more = true; more; ) {
    const window = backward ? { last: 333, before: cursor } : { first: 333, after: cursor };
    const { nodes, pageInfo } = (await server.data(PAGE, { ...window, orderBy })).orders;
    pages.push(nodes);
    cursor = backward ? pageInfo.startCursor : pageInfo.endCursor;
    more = backward ? pageInfo.hasPreviousPage : pageInfo.hasNextPage;
  }
  return (backward ? pages.reverse() : pages).flat();
}

test("the partitions are not served as tables of their own", () => {
  expect(Object.keys(server.api.schema.getQueryType()?.getFields() ?? {}).sort()).toEqual([
    "node",
    "nodes",
    "order",
    "orders",
    "shop",
    "shops",
  ]);
});

test.each([
  ["id", []],
  ["total DESC, id DESC", [{ total: "DESC" }]],
  ["rank NULLS FIRST, total DESC, id DESC", [{ rank: "ASC_NULLS_FIRST" }, { total: "DESC" }]],
])("pages ordered by %s merge both shards, in both directions", async (sql, orderBy) => {
  const expected = await database.query(
    `SELECT id AS "databaseId" FROM (${ROWS}) t (id, shop_id, total, rank) ORDER BY ${sql}`,
  );
  expect(await walk(orderBy, false)).toEqual(expected);
  expect(await walk(orderBy, true)).toEqual(expected);
});

test("a deep page takes only a page's rows from the shards", async () => {
  const orderBy = [{ total: "ASC" }];
  const { startCursor } = (await server.data(PAGE, { last: 1000, orderBy })).orders.pageInfo;
  const statements = await statementsOf(() => server.data(PAGE, { first: 10, after: startCursor, orderBy }));
  expect(statements).not.toHaveLength(0);
  for (const { text, values } of statements) {
    const plan = (await database.query(`EXPLAIN (ANALYZE, VERBOSE) ${text}`, values))
      .map((row) => row["QUERY PLAN"])
      .join("\n");
    const read = [...plan.matchAll(/Foreign Scan.*actual.* rows=(\d+)|Removed by Filter: (\d+)/g)];
    expect(read.length).toBeGreaterThanOrEqual(2);
    expect(
      read.reduce((sum, [, kept, removed]) => sum + Number(kept ?? removed), 0),
      plan,
    ).toBeLessThan(50);
  }
});

test("counts, aggregates and relations span the shards", async () => {
  const query = `{ orders { totalCount aggregate { max { total } } }
    shop(databaseId: 1) { orders(first: 2) { totalCount nodes { databaseId shop { databaseId } } } } }`;
  expect(await server.data(query)).toEqual({
    orders: { totalCount: 4000, aggregate: { max: { total: 100 } } },
    shop: {
      orders: { totalCount: 1333, nodes: [3, 6].map((databaseId) => ({ databaseId, shop: { databaseId: 1 } })) },
    },
  });
});

test("a row is written on its shard", async () => {
  const { createOrder } = await server.data(
    "mutation { createOrder(input: { order: { databaseId: 5000, shopId: 1, total: 1 } }) { order { id } } }",
  );
  const update = "mutation ($id: ID!) { updateOrder(input: { id: $id, patch: { total: 2 } }) { order { total } } }";
  expect(await server.data(update, createOrder.order)).toEqual({ updateOrder: { order: { total: 2 } } });
  await server.data("mutation ($id: ID!) { deleteOrder(input: { id: $id }) { deletedId } }", createOrder.order);
  expect(await database.query("SELECT count(*) FROM orders")).toEqual([{ count: "4000" }]);
});

test("a bulk write reaches its own rows alone, though the shards' rows share their places on disk", async () => {
  const update =
    "mutation { updateOrders(input: { where: { databaseId: { lte: 3 } }, patch: { rank: 99 }, atMost: 3 }) { count } }";
  expect(await server.data(update)).toEqual({ updateOrders: { count: 3 } });
  expect(await database.query("SELECT id FROM orders WHERE rank = 99 ORDER BY id")).toEqual([
    { id: 1 },
    { id: 2 },
    { id: 3 },
  ]);
});

test("with a shard down the answer is UNAVAILABLE, never half the rows", async () => {
  const query = "{ orders { totalCount } }";
  await server.data(query);
  await shards[1].kill();
  expect(await server.request(query)).toMatchObject({
    data: { orders: null },
    errors: [{ extensions: { code: "UNAVAILABLE" } }],
  });
  await shards[1].start();
  expect(await server.data(query)).toEqual({ orders: { totalCount: 4000 } });
});
