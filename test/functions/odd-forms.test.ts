import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, createRole, loggedInAs } from "../support/database.js";
import { expectValid } from "../support/schema.js";

/** By the entry in the config: the function's head and its body. */
const FUNCTIONS: Record<string, [string, string]> = {
  "which(positive)": ["which(n positive) RETURNS text", "SELECT 'domain'"],
  staged: ["staged(stage private.stage) RETURNS SETOF items", "SELECT * FROM items WHERE items.stage = $1"],
  pair_of: ["pair_of(n int) RETURNS pair", "SELECT n, 'x' WHERE n > 0"],
  blank: ["blank() RETURNS items", "SELECT NULL::items"],
  holes: ["holes() RETURNS SETOF int", "VALUES (1), (NULL::int)"],
  gaps: ["gaps() RETURNS SETOF items", "SELECT items FROM items WHERE id = 1 UNION ALL SELECT NULL"],
  grid: ["grid() RETURNS SETOF int[]", "VALUES (ARRAY[1, 2]), (ARRAY[3])"],
  doubled: ["doubled() RETURNS SETOF items", "SELECT items.* FROM items, generate_series(1, 2)"],
  renamed: ["renamed() RETURNS SETOF items", "SELECT id + 10, stage, 'new' FROM items"],
  mixed: ["mixed(int, b int DEFAULT 2, c int DEFAULT 3) RETURNS int", "SELECT $1 * 100 + b * 10 + c"],
  bare: ["bare(int DEFAULT 1, int DEFAULT 2) RETURNS int", "SELECT $1 * 10 + $2"],
  many: ["many(a int DEFAULT 1, VARIADIC rest int[] DEFAULT '{}') RETURNS int", "SELECT a + cardinality(rest)"],
  doc: ["doc(value jsonb) RETURNS jsonb", "SELECT value -> 'a'"],
  label: ["label(item named, prefix text DEFAULT '#') RETURNS text", "SELECT prefix || item.name"],
  ordinal: ["ordinal() RETURNS TABLE (ordinality int, n int)", "VALUES (5, 2), (4, 1)"],
  lone: ["lone() RETURNS TABLE (id int)", "VALUES (2), (1)"],
  stats: ["stats(item items, OUT low int, OUT high int)", "SELECT item.id, item.id + 1"],
  bump: [
    "bump(n int) RETURNS TABLE (id int, name text) VOLATILE",
    "UPDATE items SET name = name WHERE id = n RETURNING id, name",
  ],
};

let server: TestServer;
beforeAll(async () => {
  const role = await createRole();
  const created = Object.values(FUNCTIONS).map(
    ([head, body]) =>
      `CREATE FUNCTION ${head} ${head.endsWith("VOLATILE") ? "" : "STABLE"} LANGUAGE sql AS $$ ${body} $$;`,
  );
  const database = await createDatabase(`
    CREATE SCHEMA private; CREATE TYPE private.stage AS ENUM ('open', 'done');
    CREATE DOMAIN positive AS int CHECK (VALUE > 0);
    CREATE TYPE pair AS (a int, b text);
    CREATE TABLE items (id int PRIMARY KEY, gone int, stage private.stage, name text); ALTER TABLE items DROP gone;
    CREATE VIEW named AS SELECT id, name FROM items;
    INSERT INTO items VALUES (1, 'open', 'a'), (2, 'done', 'b');
    GRANT ALL ON items, named TO ${role};
    CREATE FUNCTION which(n int) RETURNS text STABLE LANGUAGE sql AS $$ SELECT 'int' $$;
    ${created.join("\n")}`);
  server = await serve(loggedInAs(database, role), {
    tables: { named: { name: "Named", key: ["id"] }, items: { computed: { loud: "upper(items.name)" } } },
    functions: {
      ...Object.fromEntries(Object.keys(FUNCTIONS).map((entry) => [entry, true])),
      ordinal: { key: ["n"], ordered: true },
      lone: { key: ["id"] },
    },
  });
  expectValid(server.api.schema);
});

test.each<[string, unknown]>([
  ["which(n: 1)", "domain"],
  ["staged(stage: DONE) { nodes { loud } }", { nodes: [{ loud: "B" }] }],
  ["pairOf(n: 1) { a b }", { a: 1, b: "x" }],
  ["pairOf(n: 0) { a b }", null],
  ["blank { databaseId }", null],
  ["holes", [1, null]],
  ["gaps { totalCount nodes { databaseId } }", { totalCount: 1, nodes: [{ databaseId: 1 }] }],
  ["grid", [[1, 2], [3]]],
  ["doubled { totalCount }", { totalCount: 4 }],
  ["renamed(first: 1) { nodes { databaseId loud } }", { nodes: [{ databaseId: 11, loud: "NEW" }] }],
  ["mixed(arg1: 1, c: 9)", 129],
  ["bare(arg1: 5)", 52],
  ["many(a: 1, rest: [7, 8])", 3],
  ["many(a: 5)", 5],
  ["doc(value: { a: [1] })", [1]],
  ['nameds(first: 1) { nodes { label other: label(prefix: "!") } }', { nodes: [{ label: "#a", other: "!a" }] }],
  ["ordinal { nodes { ordinality } }", { nodes: [{ ordinality: 5 }, { ordinality: 4 }] }],
  ["lone { nodes { databaseId } }", { nodes: [{ databaseId: 1 }, { databaseId: 2 }] }],
  ["items { nodes { stats { high } } }", { nodes: [{ stats: { high: 2 } }, { stats: { high: 3 } }] }],
])("%s", async (field, answer) => {
  expect(await server.data(`{ answer: ${field} }`)).toEqual({ answer });
});

test("a mutation may return rows of its own", async () => {
  expect(await server.data("mutation { bump(input: { n: 1 }) { result { databaseId name } } }")).toEqual({
    bump: { result: [{ databaseId: 1, name: "a" }] },
  });
});

test.each([
  ["which(n: 0)", "n"],
  ["bare(arg2: 5)", "arg1"],
  ["many(rest: [7])", "a"],
])("%s is refused, and names %s", async (field, argument) => {
  expect(await server.error(`{ ${field} }`)).toEqual({
    code: "INVALID_ARGUMENT",
    message: expect.stringMatching(new RegExp(`\\b${argument}\\b`)),
  });
});
