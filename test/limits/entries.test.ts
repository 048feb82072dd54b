import { request } from "node:http";
import { beforeAll, describe, expect, test } from "vitest";
import { validateConfig } from "../../src/config/validate.js";
import { serve, type TestServer } from "../support/api.js";
import { demoSql } from "../support/database.js";
import { codeBlocks, readPage } from "../support/docs.js";
import { statementsOf } from "../support/statements.js";
import { refusalOf, repeat } from "./refusal.js";

let server: TestServer;

beforeAll(async () => {
  server = await serve(demoSql, {
    tables: { tags: { write: ["create"] } },
    limits: {
      defaultPageSize: 3,
      maxPageSize: 10,
      maxOffset: 5,
      maxDepth: 2,
      maxRows: 60,
      maxStatements: 6,
      maxFilterNodes: 4,
      maxBodyBytes: 2000,
    },
  });
});

const parents = (depth: number, leaf: string) => `${"parent { ".repeat(depth)}${leaf}${" }".repeat(depth)}`;
const parentFilter = (depth: number) => `${"{ parent: ".repeat(depth)}{ name: { eq: "x" } }${" }".repeat(depth)}`;
const nested = (inner: number | string) => `posts(first: 10) { nodes { comments(first: ${inner}) { nodes { id } } } }`;

/** For each case: the limit, the largest query that passes, and the smallest that does not. */
const CASES: [string, string, (size: number) => string, number][] = [
  ["maxPageSize", "first", (size) => `{ posts(first: ${size}) { nodes { id } } }`, 10],
  ["maxPageSize", "last", (size) => `{ posts(last: ${size}) { nodes { id } } }`, 10],
  ["maxPageSize", "a nested page", (size) => `{ tag(databaseId: 1) { posts(first: ${size}) { nodes { id } } } }`, 10],
  ["maxPageSize", "groups", (size) => `{ posts { groups(by: [STATUS], first: ${size}) { nodes { count } } } }`, 10],
  ["maxOffset", "offset", (size) => `{ posts(offset: ${size}) { nodes { id } } }`, 5],
  ["maxDepth", "fields", (size) => `{ categories { nodes { ${parents(size, "id")} } } }`, 2],
  ["maxDepth", "a filter", (size) => `{ categories(where: ${parentFilter(size)}) { totalCount } }`, 2],
  ["maxRows", "page sizes multiplied", (size) => `{ ${nested(size)} }`, 5],
  ["maxRows", "aliases summed", (size) => `{ a: ${nested(2)} b: ${nested(size)} }`, 2],
  [
    "maxRows",
    "variables and fragments resolved",
    (size) => `query ($size: Int = ${size}) { ...Posts } fragment Posts on Query { ${nested("$size")} }`,
    5,
  ],
  [
    "maxRows",
    "one page under several aliases",
    (size) => `{ posts(first: 10) { ${repeat(size, (n) => `n${n}: nodes { id }`)} } }`,
    6,
  ],
  ["maxStatements", "counts", (size) => `{ ${repeat(size, (n) => `c${n}: posts { totalCount }`)} }`, 6],
  [
    "maxStatements",
    "writes",
    (size) =>
      `mutation { ${repeat(size, (n) => `t${n}: createTag(input: { tag: { name: "${size}.${n}" } }) { __typename }`)} }`,
    6,
  ],
  [
    "maxFilterNodes",
    "conditions",
    (size) => `{ posts(where: { or: [${repeat(size, (n) => `{ score: { eq: ${n} } }`)}] }) { totalCount } }`,
    3,
  ],
];

describe.each(CASES)("%s, for %s", (limit, _, query, largest) => {
  test("lets the largest allowed request pass", async () => {
    const statements = await statementsOf(() => server.data(query(largest)));
    expect(statements.length).toBeGreaterThan(0);
    expect(statements.length).toBeLessThanOrEqual(6);
  });

  test("refuses one more before any SQL runs", async () => {
    expect(await refusalOf(server, query(largest + 1))).toContain(`limits.${limit}`);
  });
});

test("a page without a size has defaultPageSize rows", async () => {
  expect((await server.data("{ posts { nodes { id } } }")).posts.nodes).toHaveLength(3);
});

test("the docs give each limit's default, and the true weight of their example", async () => {
  for (const [key, value] of Object.entries(validateConfig({}).limits)) {
    expect(readPage("docs/production.md").replace(/ +/g, " ")).toContain(
      `| \`${key}\` | ${value.toLocaleString("en").replace(/^1,000$/, "1000")} |`,
    );
  }
  const example = codeBlocks("docs/production.md").find(({ info }) => info === "graphql")?.code ?? "";
  expect(await refusalOf(await serve(server.database, { limits: { maxRows: 599 } }), example)).toContain("600 rows");
});

test("a limit in one field refuses the whole request", async () => {
  await refusalOf(server, "{ tags { totalCount } posts(first: 11) { totalCount } }");
});

test("a skipped field weighs nothing", async () => {
  const query =
    "query ($all: Boolean!) { tags { totalCount } posts(first: 11) @include(if: $all) { nodes { title } } }";
  expect(await server.data(query, { all: false })).toEqual({ tags: { totalCount: expect.any(Number) } });
  await refusalOf(server, query, { all: true });
});

test("each id of `nodes` counts as a row", async () => {
  const { id } = (await server.data("{ tag(databaseId: 1) { id } }")).tag;
  const query = "query ($ids: [ID!]!) { nodes(ids: $ids) { id } }";
  expect((await server.data(query, { ids: Array(60).fill(id) })).nodes).toHaveLength(60);
  expect(await refusalOf(server, query, { ids: Array(61).fill(id) })).toContain("limits.maxRows");
});

describe.each(["content-length", "chunks"])("maxBodyBytes, for a body sent with %s", (framing) => {
  const post = (bytes: number) =>
    new Promise<{ status?: number; text: string }>((resolve, reject) => {
      const body = '{"query":"{ tags { totalCount } }"}'.padEnd(bytes);
      const headers = { "content-type": "application/json", ...(framing !== "chunks" && { "content-length": bytes }) };
      const sending = request(server.url, { method: "POST", headers }, async (response) =>
        resolve({ status: response.statusCode, text: (await response.toArray()).join("") }),
      );
      sending.on("error", reject).write(body.slice(0, 1500));
      sending.end(body.slice(1500));
    });

  test("lets the largest allowed body pass", async () => {
    expect(await post(2000)).toEqual({ status: 200, text: expect.stringContaining("totalCount") });
  });

  test("refuses one more byte before any SQL runs", async () => {
    const refused = { status: 413, text: expect.stringMatching(/limits\.maxBodyBytes.*LIMIT_EXCEEDED/) };
    expect(await statementsOf(async () => expect(await post(2001)).toEqual(refused))).toEqual([]);
  });
});
