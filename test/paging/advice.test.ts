import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { explain, POSTS_SQL } from "./plans.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(`${POSTS_SQL} CREATE VIEW viewed_posts AS SELECT * FROM posts;`, {
    tables: {
      viewed_posts: { key: ["id"] },
      posts: { computed: { size: "length(body)", lag: "extract(epoch FROM now()) - score" } },
    },
  });
});

async function pageOf(query: string) {
  const statement = (await statementsOf(() => server.data(query))).at(-1);
  return { advice: statement.advice?.createIndex, sorts: (await explain(server.database, statement, "posts")).sorts };
}

async function withIndex(createIndex: string, work: () => Promise<void>) {
  await server.database.query(createIndex.replace(/INDEX ON/, "INDEX tried ON"));
  try {
    await server.api.reload();
    await work();
  } finally {
    await server.database.query("DROP INDEX tried");
    await server.api.reload();
  }
}

const root = (args: string) => (size: string) => `{ posts(${size}: 5, ${args}) { nodes { body } } }`;
const nested = (args: string) => (size: string) =>
  `{ authors { nodes { posts(${size}: 5, ${args}) { nodes { body } } } } }`;

test.for([
  {
    name: "mixed",
    query: root("orderBy: [{ status: DESC }, { score: ASC }]"),
    columns: '"status", "score" DESC, "id" DESC',
  },
  { name: "nullable", query: root("orderBy: { rating: DESC_NULLS_LAST }"), columns: '"rating" NULLS FIRST, "id"' },
  { name: "domain-over-enum", query: root("orderBy: { stage: ASC }"), columns: '"stage", "id"' },
  {
    name: "filtered",
    query: root('where: { status: { eq: "draft" }, score: { gt: 0 } }, orderBy: { score: DESC_NULLS_LAST }'),
    columns: '"status", "score", "id"',
  },
  {
    name: "NULL-filtered",
    query: root("where: { rating: { isNull: true } }, orderBy: { score: DESC }"),
    columns: '"rating", "score", "id"',
  },
  {
    name: "nested",
    query: nested("orderBy: [{ score: DESC }, { rating: ASC }]"),
    columns: '"author_id", "score", "rating" DESC, "id" DESC',
  },
])("the index advised for a $name order ends the sort and the advice, both ways", async ({ query, columns }) => {
  const advice = `CREATE INDEX ON "public"."posts" (${columns});`;
  expect(await pageOf(query("first"))).toEqual({ advice, sorts: true });
  expect(await pageOf(query("last"))).toEqual({ advice, sorts: true });
  await withIndex(advice, async () => {
    expect(await pageOf(query("first"))).toEqual({ advice: undefined, sorts: false });
    expect(await pageOf(query("last"))).toEqual({ advice: undefined, sorts: false });
  });
});

test.for([
  ["CREATE INDEX ON posts (score DESC, id DESC, rating)", "orderBy: { score: ASC }"],
  ["CREATE UNIQUE INDEX ON posts (slug)", "orderBy: { slug: DESC }"],
  ["CREATE UNIQUE INDEX ON posts (slug)", 'where: { slug: { eq: "post-1" } }, orderBy: { score: ASC }'],
  [
    "CREATE INDEX ON posts (score, id) WHERE status = 'draft'",
    'where: { status: { eq: "draft" } }, orderBy: { score: ASC }',
  ],
])("there is no advice beside %s for %s", ([index, args]) =>
  withIndex(index, async () => expect((await pageOf(root(args)("first"))).advice).toBeUndefined()),
);

test.for([
  ["CREATE INDEX ON posts (rating, id)", "orderBy: { rating: ASC_NULLS_FIRST }", '"rating" NULLS FIRST, "id"'],
  ['CREATE INDEX ON posts (slug COLLATE "POSIX", id)', "orderBy: { slug: ASC }", '"slug", "id"'],
  ["CREATE INDEX ON posts (score, id) WHERE status = 'draft'", "orderBy: { score: ASC }", '"score", "id"'],
])("%s does not serve %s", ([index, args, columns]) =>
  withIndex(index, async () => {
    const advice = `CREATE INDEX ON "public"."posts" (${columns});`;
    expect(await pageOf(root(args)("first"))).toEqual({ advice, sorts: true });
  }),
);

test.for([
  "{ posts(last: 5) { nodes { body } } }",
  "{ posts(orderBy: { author: { name: ASC } }) { nodes { body } } }",
  "{ posts(orderBy: { lag: ASC }) { nodes { body } } }",
  "{ posts { groups(by: [STATUS]) { nodes { count } } } }",
  "{ viewedPosts(orderBy: { score: ASC }) { nodes { body } } }",
])("there is no advice where the key serves or no plain index could: %s", async (query) => {
  expect((await pageOf(query)).advice).toBeUndefined();
});

test("an order by a computed field is advised an expression index, until there is one", async () => {
  const adviceFor = async () =>
    (await statementsOf(() => server.data(root("orderBy: { size: DESC }")("first"))))[0].advice?.createIndex;
  const advice = await adviceFor();
  expect(advice).toBe('CREATE INDEX ON "public"."posts" ((length(body)), "id");');
  await server.database.query(advice);
  await server.api.reload();
  expect(await adviceFor()).toBeUndefined();
});
