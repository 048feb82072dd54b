import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { explain, PLAN_MODES, POSTS_SQL } from "./plans.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `${POSTS_SQL}
    CREATE INDEX ON posts (score, id);
    CREATE INDEX ON posts (rating, id);
    CREATE INDEX ON posts (stage, id);
    CREATE INDEX ON posts (status, id);
    CREATE INDEX ON posts (status, score DESC, id DESC);
    CREATE INDEX ON posts (shop_id, id DESC);
    CREATE INDEX ON posts (author_id, id);
    CREATE TABLE tags (id int PRIMARY KEY);
    CREATE TABLE post_tags (post_id int REFERENCES posts, tag_id int REFERENCES tags, PRIMARY KEY (tag_id, post_id));
    INSERT INTO tags VALUES (1), (2);
    INSERT INTO post_tags SELECT id, shop_id - 1 FROM posts WHERE shop_id > 1 AND id % 4 = 0;
    ANALYZE tags, post_tags;
    CREATE VIEW viewed_posts AS SELECT * FROM posts;`,
    { limits: { maxOffset: 60_000 }, tables: { viewed_posts: { key: ["id"] } } },
  );
});

const FLAGS = "pageInfo { hasNextPage hasPreviousPage }";

async function costsOf(query: string, variables?: object, table = "posts") {
  const statements = await statementsOf(() => server.data(query, variables));
  const costs = [];
  for (const mode of PLAN_MODES) {
    for (const statement of statements)
      costs.push({ mode, ...(await explain(server.database, statement, table, mode)) });
  }
  return costs;
}

const ORDERS = [
  { name: "the key", args: "orderBy: []", rows: 60_000 },
  { name: "one direction", args: "orderBy: { score: DESC }", rows: 60_000 },
  { name: "mixed directions", args: "orderBy: [{ status: ASC }, { score: DESC }]", rows: 60_000 },
  {
    name: "mixed directions that follow the key",
    args: "orderBy: [{ shopId: ASC }, { databaseId: DESC }]",
    rows: 60_000,
  },
  { name: "a domain over an enum", args: "orderBy: { stage: ASC }", rows: 60_000 },
  { name: "a nullable column", args: "orderBy: { rating: ASC }", rows: 60_000 },
  { name: "a NULL placement on a NOT NULL column", args: "orderBy: { score: ASC_NULLS_FIRST }", rows: 60_000 },
  {
    name: "a pinned first key",
    args: 'where: { status: { eq: "published" } }, orderBy: { status: ASC }',
    rows: 20_000,
  },
  { name: "a pinned column", args: 'where: { status: { in: ["published"] } }, orderBy: { score: DESC }', rows: 20_000 },
  {
    name: "a key pinned to NULL",
    args: "where: { rating: { isNull: true } }, orderBy: { rating: DESC }",
    rows: 20_000,
  },
  {
    name: "a view's declared key",
    field: "viewedPosts",
    args: "orderBy: { databaseId: DESC_NULLS_LAST }",
    rows: 60_000,
  },
];

describe.for(ORDERS)("ordered by $name", ({ field = "posts", args, rows }) => {
  test.for([
    ["first", "after"],
    ["last", "before"],
  ])("%s 20 rows and the probe behind them take a seek at any depth", async ([size, side]) => {
    const query = `query($cursor: String) { ${field}(${size}: 20, ${side}: $cursor, ${args}) { nodes { body } ${FLAGS} } }`;
    const [first] = await costsOf(query);
    expect(first).toMatchObject({ rows: 21, sorts: false });

    // A third and two thirds in, one value of a column ends and the next begins.
    for (const offset of [0, rows / 3, (rows * 2) / 3 - 5, rows * 0.9, rows - 5].map(Math.round)) {
      const { at } = await server.data(`{ at: ${field}(${size}: 1, offset: ${offset}, ${args}) { edges { cursor } } }`);
      const costs = await costsOf(query, { cursor: at.edges[0].cursor });
      expect(costs).toHaveLength(4);
      for (const cost of costs) {
        const shown = `${JSON.stringify(cost)} at ${offset}`;
        // At most a page from each of two segments.
        expect(cost.rows, shown).toBeLessThanOrEqual(2 * first.rows + 1);
        expect(cost.buffers, shown).toBeLessThanOrEqual(first.buffers + 30);
      }
    }
  });
});

test("the planner does not take the last run of ties for empty", async () => {
  const args = 'where: { status: { eq: "published" } }, orderBy: { score: DESC }';
  const { at } = await server.data(
    `{ at: posts(first: 1, offset: 17000, ${args}) { edges { cursor node { score } } } }`,
  );
  expect(at.edges[0].node.score).toBe(0);
  const costs = await costsOf(`{ posts(first: 20, after: "${at.edges[0].cursor}", ${args}) { nodes { body } } }`);
  expect(costs).toHaveLength(2);
  for (const { expectedRows } of costs) expect(expectedRows).toBeGreaterThan(1000);
});

test("a far cursor does not turn the seek into a scan", async () => {
  const order = "orderBy: { rating: ASC }";
  const { posts } = await server.data(
    `{ posts(first: 4, offset: 30000, ${order}) { pageInfo { startCursor endCursor } } }`,
  );
  const costs = await costsOf(
    `query($startCursor: String, $endCursor: String) {
      posts(first: 20, after: $startCursor, before: $endCursor, ${order}) { nodes { body author { name } } ${FLAGS} } }`,
    posts.pageInfo,
  );
  expect(Math.max(...costs.map(({ rows }) => rows))).toBeLessThanOrEqual(22);
});

test("a cursor from outside the filter still takes a seek", async () => {
  const { posts } = await server.data("{ posts(first: 1, orderBy: { status: ASC }) { pageInfo { endCursor } } }");
  const costs = await costsOf(
    `query($endCursor: String) { posts(first: 20, after: $endCursor, orderBy: { status: ASC },
      where: { status: { eq: "published" } }) { nodes { body } ${FLAGS} } }`,
    posts.pageInfo,
  );
  expect(costs.map(({ rows }) => rows)).toEqual([21, 0, 21, 0]);
});

test("the first 5 posts of 100 authors read 600 of their 10,000 rows", async () => {
  const costs = await costsOf(`{ authors(first: 100) { nodes { posts(first: 5) { nodes { body } ${FLAGS} } } } }`);
  expect(costs.map(({ rows }) => rows)).toEqual([0, 600, 0, 600]);
});

test("a nested page takes a seek when few parents share all rows", async () => {
  const page = `posts(first: 5) { nodes { body } ${FLAGS} }`;
  expect((await costsOf(`{ shops { nodes { ${page} } } }`)).map(({ rows }) => rows)).toEqual([0, 18, 0, 18]);
  expect((await costsOf(`{ shop(databaseId: 2) { ${page} } }`)).map(({ rows }) => rows)).toEqual([0, 6, 0, 6]);
});

test("a deep nested page reads as few rows as the first", async () => {
  const { posts } = await server.data("{ posts(first: 1, offset: 54000) { pageInfo { endCursor } } }");
  const costs = await costsOf(
    `query($endCursor: String) { authors(first: 100) { nodes { posts(first: 5, after: $endCursor) { nodes { body } ${FLAGS} } } } }`,
    posts.pageInfo,
  );
  expect(costs.map(({ rows }) => rows)).toEqual([0, 600, 100, 0, 600, 100]);
});

test("a many-to-many in the order of its key takes a seek in the junction", async () => {
  const { posts } = await server.data("{ posts(first: 1, offset: 39000) { pageInfo { endCursor } } }");
  const query = `query($endCursor: String) { tags { nodes { posts(first: 5, after: $endCursor) { nodes { body } ${FLAGS} } } } }`;
  for (const table of ["posts", "post_tags"]) {
    expect((await costsOf(query, {}, table)).map(({ rows }) => rows)).toEqual([0, 12, 0, 12]);
    const deep = await costsOf(query, posts.pageInfo, table);
    expect(Math.max(...deep.map(({ rows }) => rows))).toBe(12);
  }
});

test("estimatedCount honours the filter, and only asks the planner", async () => {
  const query = '{ posts(where: { status: { eq: "draft" } }) { estimatedCount } }';
  const statements = await statementsOf(async () => {
    const { posts } = await server.data(query);
    expect(Math.abs(posts.estimatedCount - 20_000)).toBeLessThan(2000);
  });
  expect(statements.map(({ text }) => text)).toEqual([expect.stringMatching(/^EXPLAIN \(FORMAT JSON\) SELECT/)]);
});
