import { beforeAll, expect, test } from "vitest";
import { explain as explainCommand } from "../../src/cli/explain.js";
import { folderWith, runCli } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { inProcess } from "./in-process.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE authors (id int PRIMARY KEY);
    CREATE TABLE posts (id int PRIMARY KEY, author_id int NOT NULL REFERENCES authors, topic int NOT NULL,
                        score int NOT NULL, rating int);
    INSERT INTO authors SELECT generate_series(0, 2);
    INSERT INTO posts SELECT n, n % 3, n % 5, n % 101, nullif(n % 7, 0) FROM generate_series(1, 9000) n;
    ANALYZE`);
});

function explain(query: string, args: string[] = [], posts = '{ write: ["delete"] }') {
  const cwd = folderWith({
    "q.graphql": query,
    "edgewise.config.mjs": `export default { tables: { posts: ${posts} } }`,
  });
  return runCli(["explain", "q.graphql", "--database", database.url, ...args], { cwd });
}

const explainHere = (query: string | Buffer, flags = {}) =>
  inProcess(folderWith({ "q.graphql": query }), () =>
    explainCommand("q.graphql", { database: database.url, ...flags }),
  );

const adviceIn = (output: string) => output.match(/^CREATE INDEX.*/gm) ?? [];

test("it advises an index for each order that sorts, and with them the sorts and the advice are gone", async () => {
  const query = `query ($topic: Int) {
    mixed: posts(orderBy: [{ topic: ASC }, { score: DESC }]) { nodes { id } }
    nullable: posts(orderBy: { rating: DESC_NULLS_LAST }) { nodes { id } }
    filtered: posts(where: { topic: { eq: $topic } }, last: 5, orderBy: { rating: ASC }) { nodes { id } }
    authors { nodes { posts(first: 2, orderBy: { score: DESC }) { nodes { id } } } } }`;
  const sortsOfPosts = (output: string) => output.match(/Sort Key: (_\d+\.)?(topic|rating|score)/g) ?? [];

  const before = await explain(query, ["--variables", '{"topic":2}']);
  expect([before.code, before.stdout.match(/^-- Statement \d of 5\nSELECT /gm)?.length]).toEqual([0, 5]);
  expect(adviceIn(before.stdout).sort()).toEqual([
    'CREATE INDEX ON "public"."posts" ("author_id", "score", "id");',
    'CREATE INDEX ON "public"."posts" ("rating" NULLS FIRST, "id");',
    'CREATE INDEX ON "public"."posts" ("topic", "rating", "id");',
    'CREATE INDEX ON "public"."posts" ("topic", "score" DESC, "id" DESC);',
  ]);
  expect(sortsOfPosts(before.stdout).length).toBeGreaterThanOrEqual(4);

  await database.query(adviceIn(before.stdout).join(""));
  const after = await explainHere(query, { variables: '{"topic":2}' });
  expect([after.code, adviceIn(after.stdout), sortsOfPosts(after.stdout)]).toEqual([0, [], []]);
}, 60_000);

test("it is silent where an index serves backward, and reads a file as Windows saves it", async () => {
  const query = "\ufeff{\r\n posts(orderBy: { databaseId: DESC }) { estimatedCount nodes { id } }\r\n}";
  const { code, stdout } = await explainHere(Buffer.from(query, "utf16le"));
  expect([code, adviceIn(stdout)]).toEqual([0, []]);
  expect(stdout).toContain("Index Only Scan Backward using posts_pkey");
});

test("it advises an index on the expression of a computed field, which then serves", async () => {
  const advise = () =>
    explain("{ posts(orderBy: { weight: DESC }) { nodes { id } } }", [], '{ computed: { weight: "score * topic" } }');
  const advice = adviceIn((await advise()).stdout);
  expect(advice).toEqual(['CREATE INDEX ON "public"."posts" ((score * topic), "id");']);
  await database.query(advice.join(""));
  expect((await advise()).stdout).not.toMatch(/CREATE INDEX|Sort/);
}, 60_000);

const DELETE = "mutation Drop { deletePosts(input: { where: { score: { gte: 0 } }, atMost: 9000 }) { count } }";

test("--operation, --claims and --analyze run one query of a file as one user", async () => {
  const posts = '{ write: ["delete"], scope: ({ claims }) => ({ topic: { eq: claims.topic } }) }';
  const args = ["--operation", "Count", "--claims", '{"topic":3}', "--analyze"];
  const { code, stdout } = await explain(`${DELETE} query Count { posts { totalCount } }`, args, posts);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/actual .*rows=1800\b.*topic = 3/s)]);
});

test("where every request needs a token, it asks for --claims", async () => {
  const config = JSON.stringify({ auth: { secret: "s".repeat(32) } });
  const cwd = folderWith({ "q.graphql": "{ posts { totalCount } }", "edgewise.config.json": config });
  expect(await inProcess(cwd, () => explainCommand("q.graphql", { database: database.url }))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("say who asks with --claims"),
  });
});

test("it never runs a mutation", async () => {
  expect(await explain(DELETE)).toEqual({
    code: 1,
    stdout: "",
    stderr: "q.graphql holds a mutation, which explain never runs: give it a query.\n",
  });
  expect(await database.query("SELECT count(*)::int FROM posts")).toEqual([{ count: 9000 }]);
});

test.each([
  ["{ posts {", {}, "q.graphql:1:10: Syntax Error"],
  ["{\n  psts { totalCount } }", {}, 'q.graphql:2:3: Cannot query field "psts"'],
  ["query A { __typename } query B { __typename }", {}, "name one with --operation"],
  ["query ($n: Int!) { posts(first: $n) { totalCount } }", {}, 'Variable "$n"'],
  ["{ __typename }", { variables: "{n:1}" }, "--variables takes a JSON object"],
])("%j %j fails with its cause", async (query, flags, problem) => {
  expect(await explainHere(query, flags)).toEqual({ code: 1, stdout: "", stderr: expect.stringContaining(problem) });
});
