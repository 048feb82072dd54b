import { expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { demoSql } from "../support/database.js";

const visit = ({ url }: TestServer) => fetch(url, { headers: { accept: "text/html" } });

async function openingQuery(server: TestServer): Promise<string> {
  const page = await (await visit(server)).text();
  return JSON.parse(page.slice(page.lastIndexOf('{"title":"edgewise"')).split("\n")[0].replace(/,$/, "")).query;
}

test("the opening query pages the table that most others relate to", async () => {
  const demo = await serve(demoSql);
  const query = await openingQuery(demo);
  const first = (await demo.data(query)).posts;
  const second = (await demo.data(query, { after: first.pageInfo.endCursor })).posts;
  const nodes = [...first.edges, ...second.edges].map(({ node }) => node);
  expect(nodes.map(({ databaseId }) => databaseId)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
  expect(nodes[0]).toHaveProperty("title");
});

test.for([
  [
    "a hidden column",
    "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 2)",
    { columns: { n: false } },
  ],
  ["a key of two columns", "CREATE TABLE t (a text, b date, PRIMARY KEY (b, a)); INSERT INTO t VALUES ('', now())", {}],
  ["markup in its names", `CREATE TABLE t ("</script><b>" int PRIMARY KEY); INSERT INTO t VALUES (1)`, {}],
  ["a view's declared key", "CREATE VIEW t AS SELECT 1 AS n", { key: ["n"] }],
] as const)("the opening query runs on a table with %s", async ([, sql, t]) => {
  const server = await serve(sql, { tables: { t } });
  const query = await openingQuery(server);
  expect(query).not.toContain("<");
  expect(Object.values(await server.data(query))[0].edges).toHaveLength(1);
});

test("the opening query keeps within a small page limit", async () => {
  const limits = { defaultPageSize: 2, maxPageSize: 2 };
  const server = await serve(
    "CREATE TABLE notes AS SELECT generate_series(1, 9) id; ALTER TABLE notes ADD PRIMARY KEY (id)",
    { limits },
  );
  expect((await server.data(await openingQuery(server))).notes.edges).toHaveLength(2);
});

test("the opening query prefers a table that has rows", async () => {
  const server = await serve(`
    CREATE TABLE archives (id int PRIMARY KEY);
    CREATE TABLE notes (id int PRIMARY KEY);
    INSERT INTO notes VALUES (1);
    ANALYZE`);
  expect((await server.data(await openingQuery(server))).notes.edges).toHaveLength(1);
});

test.for([
  ["auth", { auth: { secret: "a secret that is long enough to sign with" } }],
  ["no introspection", { introspection: false }],
] as const)("with %s, the page names no table", async ([, options]) => {
  const server = await serve("CREATE TABLE payslips (id int PRIMARY KEY)", options);
  const response = await visit(server);
  expect(response.status).toBe(200);
  expect(/payslip/i.test(await response.text())).toBe(false);
});

test("graphiql: false serves no page", async () => {
  const response = await visit(await serve("CREATE TABLE notes (id int PRIMARY KEY)", { graphiql: false }));
  expect(response.headers.get("content-type") ?? "").not.toContain("html");
});
