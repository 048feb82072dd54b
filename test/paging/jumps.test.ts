import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { explain, PLAN_MODES } from "./plans.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE UNLOGGED TABLE posts WITH (autovacuum_enabled = off) AS SELECT n AS id, n / 3 AS score FROM generate_series(1, 1000000) n;
    ALTER TABLE posts ADD PRIMARY KEY (id), ALTER score SET NOT NULL;
    CREATE INDEX ON posts (score, id);
    ANALYZE posts;
    CREATE FUNCTION scoring(least_score int) RETURNS SETOF posts LANGUAGE sql STABLE AS 'SELECT * FROM posts WHERE id > least_score';`,
    { functions: { scoring: true } },
  );
}, 180_000);

const PAGE = "nodes { databaseId } pageInfo { hasNextPage hasPreviousPage endCursor }";
const idOf = async (databaseId: number) => (await server.api.table("posts").find({ databaseId })).id;

/** A query's data, and the most rows that its statements read together, however PostgreSQL may plan them. */
async function measure(query: string, variables?: object) {
  let page: Awaited<ReturnType<TestServer["data"]>>;
  const statements = await statementsOf(async () => {
    ({ page } = await server.data(query, variables));
  });
  let rowsRead = 0;
  for (const statement of statements) {
    const modes = statement.anyValues ? PLAN_MODES : ["force_custom_plan"];
    let most = 0;
    for (const mode of modes) most = Math.max(most, (await explain(server.database, statement, "posts", mode)).rows);
    rowsRead += most;
  }
  return { page, rowsRead };
}

test("a page around a row that is 900,000 deep reads about two pages", async () => {
  const query = `query($id: ID) { page: posts(first: 20, around: $id, orderBy: { score: ASC }) { ${PAGE} } }`;
  const { page, rowsRead } = await measure(query, { id: await idOf(900_000) });
  expect(page.nodes.map(({ databaseId }) => databaseId)).toEqual(
    Array.from({ length: 20 }, (_, index) => 899_991 + index),
  );
  expect(rowsRead).toBeLessThan(50);
});

test("a deep page of a function that PostgreSQL can inline reads as few rows as its first", async () => {
  const query = `query($id: ID, $after: String) {
    page: scoring(leastScore: 5, first: 20, around: $id, after: $after, orderBy: { score: ASC }) { ${PAGE} } }`;
  const first = await measure(query);
  const { page } = await server.data(query, { id: await idOf(900_000) });
  const deep = await measure(query, { after: page.pageInfo.endCursor });
  expect(deep.page.nodes[0].databaseId).toBe(900_011);
  expect(first.rowsRead).toBeLessThan(30);
  expect(deep.rowsRead).toBeLessThan(30);
});

test("a count that stops at 1,000 reads about 1,000 rows", async () => {
  const { page, rowsRead } = await measure("{ page: posts { totalCount(upTo: 1000) } }");
  expect(page.totalCount).toBe(1000);
  expect(rowsRead).toBeLessThan(1100);
});
