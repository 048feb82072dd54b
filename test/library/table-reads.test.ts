import { beforeAll, describe, expect, test } from "vitest";
import type { TableClient } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { ROWS, refusal, SCHEMA, TABLES, titles } from "./support.js";

const FIELDS = "id databaseId authorId title status score publishedAt";
const orderBy = [{ score: "DESC" }, { publishedAt: "ASC" }];

let server: TestServer;
let posts: TableClient;
beforeAll(async () => {
  server = await serve(SCHEMA + ROWS, { tables: TABLES, limits: { maxPageSize: 4 } });
  posts = server.api.table("posts");
});

test("table takes a name with or without its schema, and offers the nearest", async () => {
  expect(await server.api.table("public.posts").count()).toBe(5);
  expect(() => server.api.table("post")).toThrow('is "post", which is not served. Did you mean "posts"?');
});

describe("page", () => {
  test("gives the rows, cursors and flags that GraphQL gives", async () => {
    const { endCursor } = (await posts.page({ first: 1, orderBy })).pageInfo;
    const where = { author: { name: { in: ["Ann", "Bo"] } } };
    for (const window of [{ first: 2, after: endCursor }, { last: 2, offset: 1 }, { before: endCursor }]) {
      const args = { ...window, where, orderBy };
      const answer = await server.data(
        `query ($first: Int, $after: String, $last: Int, $before: String, $offset: Int, $where: PostWhere, $orderBy: [PostOrderBy!]) {
          posts(first: $first, after: $after, last: $last, before: $before, offset: $offset, where: $where, orderBy: $orderBy) {
            nodes { ${FIELDS} } edges { cursor node { ${FIELDS} } } totalCount
            pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`,
        args,
      );
      expect(await posts.page(args, { totalCount: true })).toStrictEqual(answer.posts);
    }
    expect(titles((await posts.page({ first: 2, after: endCursor, where, orderBy })).nodes)).toBe("cb");
  });

  test("reads only the columns asked for, and counts only on request", async () => {
    const statements = await statementsOf(async () => {
      const page = await posts.page({ first: 1 }, { columns: ["title"] });
      expect(page.nodes).toStrictEqual([{ title: "a" }]);
      expect(page).not.toHaveProperty("totalCount");
    });
    expect(statements.map(({ text }) => text)).toEqual([expect.not.stringMatching(/score|count/)]);
  });

  test("takes a Date, and passes over what is null or undefined", async () => {
    const where = { publishedAt: { gt: new Date("2024-01-15Z") }, title: { contains: undefined }, score: null };
    expect(titles((await posts.page({ after: null, where })).nodes)).toBe("d");
  });

  test.each([
    [{ frist: 1 }, {}, "INVALID_ARGUMENT", 'Did you mean "first"?'],
    [{ first: "2" }, {}, "INVALID_ARGUMENT", '"first"'],
    [{ first: 5 }, {}, "LIMIT_EXCEEDED", "maxPageSize"],
    [{ after: "nonsense" }, {}, "INVALID_CURSOR", '"after"'],
    [{ where: { author_id: { eq: 1 } } }, {}, "INVALID_ARGUMENT", 'Did you mean "authorId"?'],
    [{ where: { title: "a" } }, {}, "INVALID_ARGUMENT", '"where.title" expected an object'],
    [{ where: { authorId: { eq: null } } }, {}, "INVALID_ARGUMENT", "isNull"],
    [{ orderBy: { title: "up" } }, {}, "INVALID_ARGUMENT", "orderBy"],
    [{}, { columns: ["titel"] }, "INVALID_ARGUMENT", 'Did you mean "title"?'],
    [{}, { total: true }, "INVALID_ARGUMENT", 'has no field "total"'],
  ])("refuses %j, %j", async (args, options, code, words) => {
    await expect(posts.page(args as object, options as object)).rejects.toMatchObject(refusal(code, words));
  });

  test("keeps a hidden column hidden", async () => {
    const authors = server.api.table("authors");
    expect(Object.keys((await authors.page()).nodes[0])).toEqual(["id", "databaseId", "name", "email"]);
    await expect(authors.page({}, { columns: ["salary"] })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });
});

test("toSQL runs nothing, and shows what page then runs", async () => {
  const { endCursor } = (await posts.page({ first: 1, orderBy })).pageInfo;
  const args = { first: 2, after: endCursor, orderBy, where: { title: { neq: "'; --" } } };
  let shown: unknown;
  expect(await statementsOf(async () => (shown = await posts.toSQL(args, { totalCount: true })))).toEqual([]);
  const ran = await statementsOf(() => posts.page(args, { totalCount: true }));
  expect(shown).toStrictEqual(ran.map(({ text, values }) => ({ text, values })));
  for (const { text, values } of ran) expect([text.includes("'; --"), values.includes("'; --")]).toEqual([false, true]);
});

describe("chunks", () => {
  async function chunksOf(options?: Parameters<TableClient["chunks"]>[0]) {
    const chunks = [];
    for await (const rows of posts.chunks(options)) chunks.push(titles(rows));
    return chunks;
  }

  test("gives every row once, and never an empty chunk", async () => {
    expect(await chunksOf({ size: 2, orderBy })).toEqual(["ac", "eb", "d"]);
    expect(await chunksOf({ size: 1, where: { status: { eq: "DRAFT" } }, columns: ["title"] })).toEqual(["b", "e"]);
    expect(await chunksOf({ where: { score: { gt: 9 } } })).toEqual([]);
  });

  test("is not held to maxPageSize", async () => {
    expect(await chunksOf()).toEqual(["abcde"]);
  });

  test("starts after a page's cursor", async () => {
    const { endCursor } = (await posts.page({ first: 2, orderBy })).pageInfo;
    expect(await chunksOf({ size: 2, orderBy, after: endCursor })).toEqual(["eb", "d"]);
  });

  test("stops reading when the loop is left", async () => {
    const statements = await statementsOf(async () => {
      for await (const _ of posts.chunks({ size: 1 })) break;
    });
    expect(statements.length).toBeLessThanOrEqual(2);
  });

  test.each([0, -1, 1.5])("refuses the size %d", async (size) => {
    await expect(chunksOf({ size })).rejects.toMatchObject(refusal("INVALID_ARGUMENT", '"size"'));
  });
});

describe("find", () => {
  test("takes a key, a unique key, a global id or a row", async () => {
    const authors = server.api.table("authors");
    const bo = await authors.find({ databaseId: 2 });
    expect(bo).toStrictEqual({ id: expect.any(String), databaseId: 2, name: "Bo", email: "bo@example.com" });
    for (const reference of [{ email: bo?.email }, { databaseId: undefined, email: bo?.email }, bo?.id, bo])
      expect(await authors.find(reference)).toStrictEqual(bo);
    expect(await authors.find({ databaseId: 9 })).toBeNull();
  });

  test.each([[1], [{ id: 1 }], [{ title: "a" }], [{ databaseId: null }], [undefined]])(
    "says what it takes in place of %j",
    async (reference) => {
      await expect(posts.find(reference as object)).rejects.toMatchObject(
        refusal("INVALID_ARGUMENT", "names no Post. Give its global id, or { databaseId }."),
      );
    },
  );
});

test("count takes a filter", async () => {
  expect(await posts.count({ where: { author: { name: { eq: "Ann" } } } })).toBe(3);
  await expect(posts.count({ score: { eq: 5 } } as object)).rejects.toMatchObject(refusal("INVALID_ARGUMENT", "where"));
});
