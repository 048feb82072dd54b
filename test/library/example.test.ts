import { spawn } from "node:child_process";
import { once } from "node:events";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type GraphQLClient, graphqlClient } from "../support/api.js";
import { createDatabase, demoSql, type TestDatabase } from "../support/database.js";
import { codeBlocks, readPage } from "../support/docs.js";
import { projectWith } from "../support/typescript.js";

let database: TestDatabase;
let app: GraphQLClient;
let stop = () => {};

beforeAll(async () => {
  database = await createDatabase(demoSql);
  const child = spawn(process.execPath, ["--import", "tsx", "server.ts"], {
    cwd: projectWith({ "server.ts": readPage("examples/library/server.ts") }),
    env: { ...process.env, DATABASE_URL: database.url, PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  stop = () => void child.kill();
  const [printed] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  app = graphqlClient(String(printed).trim());
});
afterAll(() => stop());

test("the README's query gives the rows that SQL gives", async () => {
  const query = codeBlocks("examples/library/README.md").find(({ info }) => info === "graphql")?.code as string;
  const { articles, topWriters } = await app.data(query);
  expect(articles.edges.map(({ node }) => node)).toEqual(
    await database.query(`SELECT title, score FROM posts WHERE status = 'published' AND title ILIKE '%pagination%'
                          ORDER BY score DESC, id DESC LIMIT 3`),
  );
  expect(topWriters.edges.map(({ node }) => node)).toEqual(
    await database.query(`SELECT name, count(*)::int AS "articleCount" FROM authors a JOIN posts ON author_id = a.id
                          WHERE status = 'published' GROUP BY a.id ORDER BY 2 DESC, a.id DESC LIMIT 3`),
  );
});

test("following the cursors gives every published article once, newest first", async () => {
  const query = `query ($after: String, $search: String) {
    articles(first: 100, after: $after, search: $search) { edges { node { title } } pageInfo { hasNextPage endCursor } } }`;
  const seen = [];
  for (let pageInfo = { hasNextPage: true, endCursor: null }; pageInfo.hasNextPage; ) {
    const { articles } = await app.data(query, { after: pageInfo.endCursor, search: null });
    seen.push(...articles.edges.map(({ node }) => node));
    pageInfo = articles.pageInfo;
  }
  expect(seen).toEqual(
    await database.query("SELECT title FROM posts WHERE status = 'published' ORDER BY published_at DESC, id DESC"),
  );
});

test("a bad cursor and a page too large reach the client with their codes", async () => {
  const ask = (args: string) => app.error(`{ articles(${args}) { edges { cursor } } }`);
  expect(await ask('after: "x"')).toMatchObject({ code: "INVALID_CURSOR" });
  expect(await ask("first: 101")).toMatchObject({ code: "LIMIT_EXCEEDED" });
});
