import { buildClientSchema, getIntrospectionQuery } from "graphql";
import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { demoSql } from "../support/database.js";
import { statementsOf } from "../support/statements.js";
import { refusalOf, repeat } from "./refusal.js";

let server: TestServer;

beforeAll(async () => {
  server = await serve(demoSql);
});

const FILTERED = "query ($where: PostWhere) { posts(where: $where) { totalCount } }";
const eachPost = (fields: string) => `{ posts(first: 1000) { nodes { ${fields} } } }`;

describe("the default limits refuse", () => {
  test.each([
    ["text nested too deeply to parse", `${"{ a ".repeat(40_000)}${"}".repeat(40_000)}`, /nested/],
    ["a deep literal", `{ posts(where: ${"{ not: ".repeat(600)}{}${"}".repeat(600)}) { totalCount } }`, /nested/],
    ["a long chain of fragments", `{ ...F0 } ${repeat(900, (n) => `fragment F${n} on Query { ...F${n + 1} }`)}`, /./],
    [
      "fragments that fan out",
      `{ category(databaseId: 1) { ...F0 } } fragment F40 on Category { id }
       ${repeat(40, (n) => `fragment F${n} on Category { a: parent { ...F${n + 1} } b: parent { ...F${n + 1} } }`)}`,
      /too many fields/,
    ],
    ["one field repeated thousands of times", `{ ${repeat(5000, () => "__typename")} }`, /too many fields/],
    [
      "repeats that validation gives up on",
      `{ ${repeat(100, (n) => `post(databaseId: 1) { ${repeat(200, (m) => `a${n}x${m}: id`)} }`)} }`,
      /too many fields/,
    ],
    ["a thousand aliased counts", `{ ${repeat(1000, (n) => `c${n}: posts { totalCount }`)} }`, /maxStatements/],
    ["a thousand aliases of one count", `{ posts { ${repeat(1000, (n) => `c${n}: totalCount`)} } }`, /maxStatements/],
    ["a column under thousands of aliases", eachPost(repeat(5000, (n) => `b${n}: body`)), /maxRows/],
    ["many long aliases", eachPost(repeat(500, (n) => `${"b".repeat(250)}${n}: id`)), /maxRows/],
    ["one very long alias", eachPost(`${"b".repeat(257)}: id`), /alias/],
    ["empty pages in each row", eachPost(repeat(100, (n) => `c${n}: comments(first: 0) { __typename }`)), /maxRows/],
    ["errors in each row", eachPost(repeat(20, (n) => `c${n}: comments(first: -1) { totalCount }`)), /maxRows/],
    ["a huge literal", `{ posts(where: { score: { in: [${"1 ".repeat(100_000)}] } }) { totalCount } }`, /tokens/],
    [
      "aliased introspection",
      `{ ${repeat(100, (n) => `s${n}: __schema { types { name fields { name args { name } } } }`)} }`,
      /introspects/,
    ],
    [
      "introspection whose lists multiply",
      `{ __schema { types { inputFields { ${repeat(8, (n) => `t${n}: type { inputFields { ...Value } }`)} } } } }
       fragment Value on __InputValue { type { ${repeat(20, (n) => `d${n}: description`)} } }`,
      /introspects/,
    ],
  ])("%s", async (_, query, message) => {
    expect(await refusalOf(server, query)).toMatch(message);
  });

  test("deep variables", async () => {
    const where = JSON.parse(`${'{"not":'.repeat(600)}{}${"}".repeat(600)}`);
    expect(await refusalOf(server, FILTERED, { where })).toMatch(/variable is nested/);
  });

  test("a variable of countless empty objects", async () => {
    expect(await refusalOf(server, FILTERED, { where: { or: Array(150_000).fill({}) } })).toMatch(/too many values/);
  });

  test("a large variable that is used many times over", async () => {
    const query = `query ($text: String!) { posts(where: { title: { in: [${"$text ".repeat(1000)}] } }) { totalCount } }`;
    expect(await refusalOf(server, query, { text: "x".repeat(100_000) })).toMatch(/too many values/);
  });
});

describe("the default limits pass", () => {
  test("the standard introspection query, with every option and a __typename in each object", async () => {
    const options = { specifiedByUrl: true, directiveIsRepeatable: true, inputValueDeprecation: true, oneOf: true };
    const query = getIntrospectionQuery({ ...options, schemaDescription: true }).replace(/\{$/gm, "{ __typename");
    expect(buildClientSchema(await server.data(query)).getType("PostConnection")).toBeDefined();
  });

  test("a Relay screen of 300 fragments that repeat each other's fields", async () => {
    const query = `query Screen($count: Int = 20, $wide: Boolean = true) {
        posts(first: $count) {
          edges { cursor node { id __typename ${repeat(20, (n) => `...Card${n}`)} } }
          pageInfo { endCursor hasNextPage }
        }
      }
      ${repeat(20, (n) => `fragment Card${n} on Post { id title ${repeat(9, (m) => `...Part${n * 9 + m}`)} }`)}
      ${repeat(
        180,
        (n) => `fragment Part${n} on Post {
          id score createdAt @include(if: $wide)
          ${n % 3 === 0 ? `author { id ...Person${n / 3} }` : ""}
          ${n % 9 === 0 ? `comments(first: 5) { totalCount edges { node { id author { id ...Person${60 + n / 9} } } } }` : ""}
        }`,
      )}
      ${repeat(80, (n) => `fragment Person${n} on Author { id name ...Avatar${n % 20} }`)}
      ${repeat(20, (n) => `fragment Avatar${n} on Author { id name country }`)}`;
    expect((await server.data(query)).posts.edges).toHaveLength(20);
  });

  test("a list of 20,000 values that three connections use", async () => {
    const query = `query ($ids: [Int!]) { ${repeat(3, (n) => `t${n}: tags(where: { databaseId: { in: $ids } }) { totalCount }`)} }`;
    const ids = Array.from({ length: 20_000 }, (_, place) => 1 - place);
    expect((await server.data(query, { ids })).t2).toEqual({ totalCount: 1 });
  });
});

test("malformed ids cannot multiply the statements of `nodes`", async () => {
  const ids = Array.from({ length: 2000 }, (_, place) => Buffer.from(`1posts\0x${place}`).toString("base64url"));
  const statements = await statementsOf(async () => {
    const { nodes } = await server.data("query ($ids: [ID!]!) { nodes(ids: $ids) { id } }", { ids });
    expect(nodes).toEqual(ids.map(() => null));
  });
  expect(statements.length).toBeLessThanOrEqual(100);
});

test("an error has a location, except in a text so long that finding it would be slow", async () => {
  const errorAfter = async (lines: number) =>
    (await server.request(`${"\n".repeat(lines)}{ posts(first: -1) { totalCount } }`)).errors?.[0];
  expect(await errorAfter(2)).toMatchObject({ path: ["posts"], locations: [{ line: 3, column: 3 }] });
  expect(await errorAfter(5000)).toEqual({
    message: expect.stringContaining('"first"'),
    path: ["posts"],
    extensions: { code: "INVALID_ARGUMENT" },
  });
});

test("a result carries at most 1000 errors", async () => {
  const { errors } = await server.request(eachPost(repeat(2, (n) => `c${n}: comments(first: -1) { totalCount }`)));
  expect(errors).toHaveLength(1000);
});
