import { parse } from "graphql";
import { beforeAll, describe, expect, test } from "vitest";
import type { Claims, EdgewiseOptions } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, createRole, type TestDatabase } from "../support/database.js";
import { expectValid, fieldNames, fieldTypes } from "../support/schema.js";

const stable = (head: string, body: string) => `CREATE FUNCTION ${head} LANGUAGE sql STABLE AS $$ ${body} $$;`;
const volatile = (head: string, body: string) => `CREATE FUNCTION ${head} LANGUAGE sql AS $$ ${body} $$;`;

const SQL = `
  CREATE TYPE mood AS ENUM ('calm', 'wild');
  CREATE TABLE authors (id int PRIMARY KEY, name text);
  CREATE TABLE posts (id int PRIMARY KEY, author_id int REFERENCES authors, org int, score int, title text, note text, pay int);
  CREATE TABLE calls (id serial PRIMARY KEY);
  INSERT INTO authors VALUES (1, 'Ann'), (2, 'Bo');
  INSERT INTO posts SELECT n, n % 2 + 1, n % 3, nullif(n % 4, 0), 'post ' || n, 'hidden', n FROM generate_series(1, 12) n;
  ${stable("add(a int, b int DEFAULT 10, c int DEFAULT 100) RETURNS int", "SELECT a + b + c")}
  ${stable("glue(text, text DEFAULT '!') RETURNS text", "SELECT $1 || $2")}
  ${stable("total(VARIADIC terms int[]) RETURNS bigint", "SELECT sum(t) FROM unnest(terms) t")}
  ${stable("kind(int) RETURNS text", "SELECT 'int'")}
  ${stable("kind(text) RETURNS text", "SELECT 'text'")}
  ${stable(`"odd ""name"("it's" mood) RETURNS mood`, "SELECT $1")}
  ${stable("price(amount money) RETURNS money", "SELECT amount * 2")}
  ${stable("up_to(n int) RETURNS SETOF int", "SELECT generate_series(1, n)")}
  ${stable("post_at(n int) RETURNS posts", "SELECT * FROM posts WHERE id = n")}
  ${stable("posts_from(low int) RETURNS SETOF posts", "SELECT * FROM posts WHERE id >= low")}
  COMMENT ON FUNCTION posts_from IS 'The later posts.';
  CREATE FUNCTION backwards() RETURNS SETOF posts LANGUAGE plpgsql STABLE
    AS $$ BEGIN RETURN QUERY SELECT * FROM posts ORDER BY id % 5, id DESC; END $$;
  ${stable("by_org() RETURNS TABLE (org int, n bigint)", "SELECT org, count(*) FROM posts GROUP BY 1 ORDER BY 1 DESC")}
  ${stable("squares(n int) RETURNS TABLE (id int, square int)", "SELECT i, i * i FROM generate_series(1, n) i")}
  ${stable("evens(n int) RETURNS TABLE (even int)", "SELECT generate_series(2, n, 2)")}
  ${stable("bounds(OUT low int, OUT high int)", "SELECT min(id), max(id) FROM posts")}
  ${stable("gap(post posts, target int DEFAULT 0) RETURNS int", "SELECT abs(post.id - target)")}
  ${stable("shout(posts) RETURNS text", "SELECT upper($1.title)")}
  ${stable("words(post posts) RETURNS SETOF text", "SELECT regexp_split_to_table(post.title, ' ')")}
  ${stable("best(author authors) RETURNS posts", "SELECT * FROM posts WHERE author_id = author.id ORDER BY id DESC LIMIT 1")}
  ${stable("above(author authors, low int) RETURNS SETOF posts", "SELECT * FROM posts WHERE author_id = author.id AND id > low")}
  ${volatile("ring() RETURNS int", "INSERT INTO calls DEFAULT VALUES RETURNING id")}
  ${volatile("ping() RETURNS void", "INSERT INTO calls DEFAULT VALUES")}
  ${volatile("add_post(id int, org int DEFAULT 1) RETURNS posts", "INSERT INTO posts (id, author_id, org) VALUES (id, 1, org) RETURNING *")}
  ${volatile("drop_posts(low int) RETURNS SETOF posts", "DELETE FROM posts WHERE id >= low RETURNING *")}
  CREATE FUNCTION refuse() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE EXCEPTION 'The month is closed'; END $$;`;

const PLAIN = `add glue total kind(text) price up_to post_at posts_from by_org evens bounds gap shout words best above
  ring ping add_post drop_posts refuse`;
const functions: EdgewiseOptions["functions"] = {
  ...Object.fromEntries(PLAIN.split(/\s+/).map((name) => [name, true])),
  'odd "name': { name: "echo" },
  backwards: { ordered: true },
  squares: { key: ["id"] },
};

let database: TestDatabase;
let server: TestServer;
beforeAll(async () => {
  database = await createDatabase(SQL);
  server = await serve(database, { functions, limits: { maxPageSize: 50, maxRows: 5000 } });
});

const ids = (...numbers: number[]) => numbers.map((databaseId) => ({ databaseId }));
const idsBySql = async (query: string) => (await database.query(query)).map(({ id }) => id);

/** Every id of a connection, two rows at a time. */
async function walk(field: string, args: string, backward: boolean) {
  const window = backward ? "last: 2, before: $cursor" : "first: 2, after: $cursor";
  const query = `query ($cursor: String) { page: ${field}(${window}, ${args}) {
    nodes { databaseId } pageInfo { startCursor endCursor hasNextPage hasPreviousPage } } }`;
  const pages: number[][] = [];
  for (let cursor: string | null = null, more = true; more; ) {
    const { nodes, pageInfo } = (await server.data(query, { cursor })).page;
    pages.push(nodes.map((node: { databaseId: number }) => node.databaseId));
    [cursor, more] = backward
      ? [pageInfo.startCursor, pageInfo.hasPreviousPage]
      : [pageInfo.endCursor, pageInfo.hasNextPage];
  }
  return (backward ? pages.reverse() : pages).flat();
}

test("the schema is valid, and has the functions' comments and types", () => {
  expectValid(server.api.schema);
  expect(server.api.schema.getQueryType()?.getFields().postsFrom.description).toContain("The later posts.");
  expect(fieldTypes(server, "Query")).toMatchObject({ add: "Int", postAt: "Post", bounds: "BoundsResult" });
  expect(fieldNames(server, "SquaresResult")).toEqual(["databaseId", "square"]);
});

test.each<[string, unknown]>([
  ["add(a: 1)", 111],
  ["add(a: 1, c: 2)", 13],
  ["add(a: 1, b: null)", null],
  [`glue(arg1: "'); --")`, "'); --!"],
  ['glue(arg1: "a", arg2: "b")', "ab"],
  ["total(terms: [1, 2, 3])", "6"],
  ['kind(arg1: "1")', "text"],
  ["echo(itS: WILD)", "WILD"],
  ['price(amount: "1.25")', "2.50"],
  ["upTo(n: 3)", [1, 2, 3]],
  ["upTo(n: 0)", []],
  ["postAt(n: 3) { title author { name } }", { title: "post 3", author: { name: "Bo" } }],
  ["postAt(n: 99) { title }", null],
  ["bounds { low high }", { low: 1, high: 12 }],
  ["byOrg { org }", [{ org: 2 }, { org: 1 }, { org: 0 }]],
  ["evens(n: 4) { even }", [{ even: 2 }, { even: 4 }]],
  [
    "postsFrom(low: 10) { totalCount aggregate { max { score } } }",
    { totalCount: 3, aggregate: { max: { score: 3 } } },
  ],
  ["squares(n: 5, where: { square: { gt: 10 } }) { totalCount }", { totalCount: 2 }],
  [
    "post(databaseId: 3) { a: gap b: gap(target: 10) shout words }",
    { a: 3, b: 7, shout: "POST 3", words: ["post", "3"] },
  ],
  ["posts(where: { gap: { args: { target: 5 }, lt: 2 } }) { nodes { databaseId } }", { nodes: ids(4, 5, 6) }],
  ['posts(where: { shout: { eq: "POST 2" } }) { nodes { databaseId } }', { nodes: ids(2) }],
  [
    "authors { nodes { best { databaseId } above(low: 6, first: 2) { totalCount nodes { databaseId } } } }",
    {
      nodes: [
        { best: { databaseId: 12 }, above: { totalCount: 3, nodes: ids(8, 10) } },
        { best: { databaseId: 11 }, above: { totalCount: 3, nodes: ids(7, 9) } },
      ],
    },
  ],
])("%s", async (field, answer) => {
  expect(await server.data(`{ answer: ${field} }`)).toEqual({ answer });
});

test("a variable that is not set leaves an argument at its default", async () => {
  const query = "query ($b: Int) { add(a: 1, b: $b) }";
  expect([await server.data(query, { b: 2 }), await server.data(query, {})]).toEqual([{ add: 103 }, { add: 111 }]);
});

test.each([
  ["postsFrom", "low: 3, orderBy: { score: DESC }", "SELECT id FROM posts_from(3) ORDER BY score DESC, id DESC"],
  ["postsFrom", "low: 1, where: { org: { eq: 1 } }", "SELECT id FROM posts WHERE org = 1 ORDER BY id"],
  ["backwards", "where: { org: { neq: 1 } }", "SELECT id FROM backwards() WHERE org <> 1"],
  ["backwards", "orderBy: { score: ASC }", "SELECT id FROM posts ORDER BY score, id"],
  ["squares", "n: 5, orderBy: { square: DESC }", "SELECT id FROM squares(5) ORDER BY square DESC"],
  [
    "posts",
    "orderBy: { gap: { args: { target: 6 }, direction: ASC } }",
    "SELECT id FROM posts ORDER BY abs(id - 6), id",
  ],
])("%s(%s) pages as plain SQL does, in both directions", async (field, args, sql) => {
  const expected = await idsBySql(sql);
  expect([await walk(field, args, false), await walk(field, args, true)]).toEqual([expected, expected]);
});

test("a cursor belongs to its arguments", async () => {
  const query =
    "query ($low: Int!, $after: String) { postsFrom(low: $low, first: 1, after: $after) { pageInfo { endCursor } } }";
  const after = (await server.data(query, { low: 1 })).postsFrom.pageInfo.endCursor;
  expect(await server.error(query, { low: 2, after })).toMatchObject({ code: "INVALID_CURSOR" });
});

test.each(["upTo(n: 6000)", "evens(n: 12000) { even }"])("%s is refused, not cut off", async (field) => {
  expect(await server.error(`{ ${field} }`)).toMatchObject({ code: "LIMIT_EXCEEDED" });
});

test("a bad value names its argument", async () => {
  expect(await server.error(String.raw`{ glue(arg1: "\u0000") }`)).toEqual({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining("arg1"),
  });
});

describe("mutations", () => {
  const calls = async () => (await idsBySql("SELECT id FROM calls")).length;

  test("each call runs once, whether or not its result is asked for", async () => {
    const before = await calls();
    const answer = await server.data(`mutation {
      a: ring(input: {}) { result again: result }
      b: ring(input: { clientMutationId: "x" }) { clientMutationId }
      ping(input: {}) { result } }`);
    expect(answer.a.again).toBe(answer.a.result);
    expect(answer.b).toEqual({ clientMutationId: "x" });
    expect(answer.ping).toEqual({ result: null });
    expect(await calls()).toBe(before + 3);
  });

  test("a failure undoes the whole request, and its text reaches the client", async () => {
    const before = await calls();
    const { message } = await server.error("mutation { ring(input: {}) { result } refuse(input: {}) { result } }");
    expect(message).toContain("The month is closed");
    expect(await calls()).toBe(before);
  });

  test("a result shows the function's own writes, and rows that it deleted", async () => {
    const added = await server.data(
      "mutation { addPost(input: { id: 50 }) { result { org gap author { best { databaseId } } } } }",
    );
    expect(added.addPost.result).toEqual({ org: 1, gap: 50, author: { best: { databaseId: 50 } } });
    const dropped = await server.data("mutation { dropPosts(input: { low: 50 }) { result { databaseId } } }");
    expect(dropped.dropPosts.result).toEqual(ids(50));
  });
});

describe("for a user", () => {
  let guarded: TestServer;
  let member: string;
  let visitor: string;
  beforeAll(async () => {
    [member, visitor] = [await createRole(), await createRole()];
    const own = await createDatabase(`${SQL}
      GRANT ALL ON posts, authors TO ${member}, ${visitor};
      REVOKE EXECUTE ON FUNCTION posts_from FROM PUBLIC; GRANT EXECUTE ON FUNCTION posts_from TO ${member};
      ALTER TABLE posts ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON posts USING (id <> 10)`);
    guarded = await serve(own, {
      functions,
      auth: { roles: [member, visitor] },
      tables: {
        posts: {
          scope: ({ claims }) => ({ org: { eq: claims.org } }),
          columns: { note: false, pay: { visible: ({ claims }) => ({ author_id: { eq: claims.sub } }) } },
        },
      },
    });
  });
  const ask = (query: string, claims: Claims = { role: member, org: 1, sub: 1 }) =>
    guarded.api.execute({ schema: guarded.api.schema, document: parse(query), contextValue: { claims } });

  test("row security, the scope and masks hold for the rows that a function returns", async () => {
    expect(fieldNames(guarded, "Post")).not.toContain("note");
    expect(
      await ask(`{
        postsFrom(low: 2) { totalCount nodes { databaseId pay } }
        masked: postsFrom(low: 1, where: { pay: { eq: 7 } }) { totalCount }
        backwards { nodes { databaseId } }
        postAt(n: 2) { title }
        authors { nodes { best { title } } } }`),
    ).toEqual({
      data: {
        postsFrom: {
          totalCount: 2,
          nodes: [
            { databaseId: 4, pay: 4 },
            { databaseId: 7, pay: null },
          ],
        },
        masked: { totalCount: 0 },
        backwards: { nodes: ids(1, 7, 4) },
        postAt: null,
        authors: { nodes: [{ best: null }, { best: null }] },
      },
    });
  });

  test("a mutation's result is under the scope too, though its write is not", async () => {
    const answer = await ask("mutation { addPost(input: { id: 60, org: 2 }) { result { databaseId } } }");
    expect(answer).toEqual({ data: { addPost: { result: null } } });
    expect(await guarded.database.query("SELECT org FROM posts WHERE id = 60")).toEqual([{ org: 2 }]);
  });

  test("a role without EXECUTE is refused, even after another has run the same query", async () => {
    const query = "{ postsFrom(low: 1) { totalCount } }";
    for (let run = 0; run < 7; run++) expect((await ask(query)).errors).toBeUndefined();
    const { errors } = await ask(query, { role: visitor, org: 1, sub: 1 });
    expect(errors?.[0].extensions?.code).toBe("FORBIDDEN");
  });
});
