import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { folderWith } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";

const COUNT = "query Count($above: Int) { notes(where: { databaseId: { gt: $above } }) { totalCount } }";
const OTHER = "{ notes { nodes { databaseId } } }";
const counted = (totalCount: number) => ({ data: { notes: { totalCount } } });

let database: TestDatabase;

beforeAll(async () => {
  database = await createDatabase("CREATE TABLE notes (id int PRIMARY KEY); INSERT INTO notes VALUES (1), (2), (3)");
});

const fileWith = (content: string) => join(folderWith({ "queries.json": content }), "queries.json");

async function post({ url }: TestServer, body: object) {
  const headers = { "content-type": "application/json" };
  return (await fetch(url, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

const refused = (code: string) => ({ errors: [{ message: expect.any(String), extensions: { code } }] });

describe.each([false, true])("persisted queries with only: %s", (only) => {
  let server: TestServer;
  let file: string;
  beforeAll(async () => {
    file = fileWith(JSON.stringify({ abc: COUNT }));
    server = await serve(database, { persistedQueries: { file, only } });
  });

  test.each([
    { doc_id: "abc" },
    { id: "abc", query: null },
    { documentId: "abc" },
    { extensions: { persistedQuery: { version: 1, sha256Hash: "abc" } } },
    { query: COUNT },
    { doc_id: "abc", query: OTHER },
  ])("%j runs the stored query", async (body) => {
    expect(await post(server, { ...body, variables: { above: 1 } })).toEqual(counted(2));
  });

  test("an id works in a GET", async () => {
    expect(await (await fetch(`${server.url}?doc_id=abc&variables={"above":2}`)).json()).toEqual(counted(1));
  });

  test.each(["xyz", "constructor", 7, {}])("the id %j is not found", async (id) => {
    expect(await post(server, { doc_id: id })).toEqual(refused("NOT_FOUND"));
  });

  test(`any other text is ${only ? "refused" : "run"}`, async () => {
    const answer = only ? refused("FORBIDDEN") : { data: expect.any(Object) };
    expect(await post(server, { query: OTHER })).toEqual(answer);
    expect(await post(server, { query: OTHER, doc_id: "xyz" })).toEqual(answer);
    expect(await post(server, { query: "{ __schema { types { name } } }" })).toEqual(answer);
    expect(await (await fetch(`${server.url}?query=${encodeURIComponent(OTHER)}`)).json()).toEqual(answer);
    const asText = { method: "POST", headers: { "content-type": "application/graphql" }, body: OTHER };
    expect(await (await fetch(server.url, asText)).json()).toEqual(answer);
  });

  test.each([[[{ query: OTHER }]], [null], ["text"]])("the body %j is a bad request", async (body) => {
    expect(await post(server, body as object)).toEqual(refused("BAD_REQUEST"));
  });

  test("a reload reads the file again", async () => {
    writeFileSync(file, JSON.stringify({ abc: COUNT, def: COUNT }));
    await server.api.reload();
    expect(await post(server, { doc_id: "def" })).toEqual(counted(3));
  });
});

test.each(["[]", '{"abc": 1}', "{"])("the persisted file %s stops the start", async (content) => {
  await expect(serve(database, { persistedQueries: { file: fileWith(content) } })).rejects.toThrow(/queries\.json/);
});

test.each([true, false])("graphiql: %s decides whether a browser gets the page", async (graphiql) => {
  const server = await serve(database, { graphiql });
  const response = await fetch(server.url, { headers: { accept: "text/html,*/*" } });
  expect(/graphiql/i.test(await response.text())).toBe(graphiql);
});

describe("with introspection: false", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await serve(database, { introspection: false });
  });

  test.each([
    "{ __schema { types { name } } }",
    '{ hidden: __type(name: "Note") { name } }',
    "{ ...All } fragment All on Query { ... { __schema { __typename } } }",
  ])("%s is forbidden", async (query) => {
    expect(await server.request(query)).toEqual(refused("FORBIDDEN"));
  });

  test("__typename still works, as clients need it", async () => {
    expect(await server.data("{ notes { __typename } }")).toEqual({ notes: { __typename: "NoteConnection" } });
  });

  test.each([
    ["{ notez { totalCount } }", {}],
    ["{ notes(where: { databaseIx: {} }) { totalCount } }", {}],
    ["query ($where: NoteWhere) { notes(where: $where) { totalCount } }", { where: { databaseIx: {} } }],
  ])("the error of %s suggests no names", async (query, variables) => {
    expect((await server.error(query, variables)).message).not.toMatch(/Did you mean/);
  });
});

test("a persisted query that cannot run gets a notice, and the rest are served", async () => {
  const file = fileWith(JSON.stringify({ abc: COUNT, cut: "{ notes {", old: "{ gone }" }));
  const server = await serve(database, { persistedQueries: { file } });
  expect(server.api.notices).toEqual([
    expect.stringMatching(/"cut" does not parse: Syntax Error/),
    expect.stringMatching(/"old" does not fit the schema: .*"gone"/),
  ]);
  expect(await post(server, { doc_id: "abc", variables: { above: 1 } })).toEqual(counted(2));
});
