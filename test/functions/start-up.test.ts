import { beforeAll, expect, test } from "vitest";
import type { Routine } from "../../src/model/types.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { modelOf, refusalOf, tableOf } from "../support/model.js";

let database: TestDatabase;
beforeAll(async () => {
  const stable = (head: string, body: string) => `CREATE FUNCTION ${head} LANGUAGE sql STABLE AS $$ ${body} $$;`;
  const volatile = (head: string, body: string) => `CREATE FUNCTION ${head} LANGUAGE sql AS $$ ${body} $$;`;
  database = await createDatabase(`
    CREATE TABLE posts (id int PRIMARY KEY, title text);
    CREATE TABLE close_month_inputs (id int PRIMARY KEY);
    CREATE TYPE pair AS (a int, b text);
    CREATE SCHEMA billing;
    ${stable("search(query text, first int DEFAULT 1) RETURNS SETOF posts", "SELECT * FROM posts")}
    COMMENT ON FUNCTION search IS 'Finds posts.';
    ${stable("twice(int) RETURNS int", "SELECT $1 * 2")}
    ${stable("twice(numeric, character varying) RETURNS text", "SELECT ''")}
    ${stable("totals(since date) RETURNS TABLE (day date, n bigint)", "SELECT since, 1::int8")}
    ${stable("bounds(INOUT low int, OUT int)", "SELECT 1, 2")}
    ${stable("one_out(OUT int)", "SELECT 1")}
    ${stable("pairs() RETURNS SETOF pair", "SELECT 1, ''")}
    ${stable("total(VARIADIC terms int[]) RETURNS int", "SELECT 1")}
    ${stable("excerpt(post posts, size int) RETURNS text", "SELECT ''")}
    ${stable("title(posts) RETURNS text", "SELECT ''")}
    ${stable("words(posts) RETURNS SETOF text", "SELECT ''")}
    ${stable("post() RETURNS int", "SELECT 1")}
    ${stable("same(anyelement) RETURNS anyelement", "SELECT $1")}
    ${stable("anything() RETURNS record", "SELECT 1, 2")}
    ${stable("all_posts() RETURNS posts[]", "SELECT array_agg(posts) FROM posts")}
    ${stable("ranked() RETURNS TABLE (post posts, rank int)", "SELECT posts, 1 FROM posts")}
    ${volatile("touch(posts) RETURNS int", "SELECT 1")}
    ${volatile("create_post() RETURNS void", "")}
    ${volatile("billing.close_month() RETURNS void SECURITY DEFINER", "")}
    CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
    CREATE PROCEDURE tidy() LANGUAGE sql AS '';`);
});

function shapeOf({ field, args, returns, parent, volatile }: Routine) {
  const inputs = args.map((each) => `${each.field}${each.optional ? "?" : ""}`).join(", ");
  const result =
    returns.kind === "void"
      ? "void"
      : `${returns.kind === "value" ? returns.type.scalar : returns.table.names.type}${returns.many ? "[]" : ""}`;
  const columns = returns.kind === "rows" && returns.own ? ` { ${[...returns.table.fields.keys()].join(" ")} }` : "";
  return `${parent?.names.type ?? (volatile ? "Mutation" : "Query")}.${field}(${inputs}): ${result}${columns}`;
}

test("no function is served unless it is listed", async () => {
  expect((await modelOf(database)).routines).toEqual([]);
  expect((await modelOf(database, { functions: { search: false } })).routines).toEqual([]);
});

test.each([
  ["search", "Query.search(query, first_2?): Post[]"],
  ["twice(int)", "Query.twice(arg1): Int"],
  ["public.twice( int4 )", "Query.twice(arg1): Int"],
  ["twice(decimal(6, 2), varchar)", "Query.twice(arg1, arg2): String"],
  ["totals", "Query.totals(since): TotalsResult[] { day n }"],
  ["bounds", "Query.bounds(low): BoundsResult { low column2 }"],
  ["one_out()", "Query.oneOut(): Int"],
  ["pairs", "Query.pairs(): PairsResult[] { a b }"],
  ["total", "Query.total(terms): Int"],
  ["words", "Post.words(): String[]"],
  ["create_post", "Mutation.createPost(): void"],
  ["pg_catalog.upper(text)", "Query.upper(arg1): String"],
])("%s becomes %s", async (entry, shape) => {
  expect((await modelOf(database, { functions: { [entry]: true } })).routines.map(shapeOf)).toEqual([shape]);
});

test("a function that gives one value for a row is a column", async () => {
  const model = await modelOf(database, { functions: { excerpt: true } });
  expect(model.routines).toEqual([]);
  expect(tableOf(model, "posts").fields.get("excerpt")).toMatchObject({ kind: "column", args: [{ field: "size" }] });
});

test("a function gives way to the names of tables, columns and mutations, with a notice", async () => {
  const { notices } = await modelOf(database, {
    tables: { posts: { write: ["create"] } },
    functions: { post: true, title: true, create_post: true, "billing.close_month": true },
  });
  expect(notices.flatMap((notice) => /served as (\w+)/.exec(notice)?.[1] ?? [])).toEqual([
    "post_2",
    "title_2",
    "createPost_2",
    "closeMonth_2",
  ]);
  expect(notices).toContainEqual(expect.stringContaining('"billing.close_month" is SECURITY DEFINER'));
});

test.each([
  [{ serch: true }, 'no function "serch" in the served schemas. Did you mean "search"?'],
  [{ close_month: true }, 'In other schemas there is "billing.close_month()"'],
  [{ twice: true }, 'Write one of "twice(integer)", "twice(numeric, character varying)"'],
  [{ "twice(text)": true }, 'There is "twice(integer)", "twice(numeric, character varying)"'],
  [{ "twice(x int')": true }, 'There is "twice(integer)"'],
  [{ search: true, "search(text, int)": true }, '"search" is the same function'],
  [{ same: true }, "same(anyelement) cannot be served: it uses the pseudo-type anyelement"],
  [{ stamp: true }, "the pseudo-type trigger"],
  [{ anything: true }, "RETURNS TABLE"],
  [{ tidy: true }, "it is a procedure"],
  [{ touch: true }, "Mark it STABLE"],
  [{ all_posts: true }, "a table's rows inside other values"],
  [{ ranked: true }, "a table's rows inside other values"],
  [{ totals: { key: ["dy"] } }, '"functions.totals.key": there is no column "dy". Did you mean "day"?'],
  [{ search: { key: ["id"] } }, '"functions.search.key"'],
  [{ total: { ordered: true } }, "does not return a set"],
  [{ search: { name: "posts" } }, 'the name "posts" is taken'],
  [{ search: { nme: "x" } }, 'Did you mean "name"?'],
])("%j stops the start", async (functions, problem) => {
  const refusal = await refusalOf(database, { functions });
  expect(refusal).toMatch(/^SetupError: Config entry "functions\./);
  expect(refusal).toContain(problem);
});

test.each(["search", "excerpt"])("%s cannot bring back a hidden table", async (entry) => {
  const config = { tables: { posts: false }, functions: { [entry]: true } };
  expect(await refusalOf(database, config)).toContain("the row of a table that is not served");
});

test("a function that is named as a generated mutation would be keeps plain names while there is none", async () => {
  expect((await modelOf(database, { functions: { create_post: true } })).notices).toEqual([]);
});
