import { beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { BLOG, BLOG_ROWS, mutate, mutation, WRITABLE } from "./support.js";

const WIDE = Array.from({ length: 12 }, (_, place) => `c${place}`);

let server: TestServer;
const scores = async () => (await server.database.query("SELECT score FROM posts ORDER BY id")).map((row) => row.score);
const UNTOUCHED = [5, 3, 5, 1];

beforeAll(async () => {
  server = await serve(
    `${BLOG} CREATE TABLE cells (id serial PRIMARY KEY, ${WIDE.map((name) => `${name} int DEFAULT -1`).join(", ")})`,
    { tables: { posts: WRITABLE, cells: WRITABLE }, limits: { maxBodyBytes: 5_000_000, timeoutMs: 30_000 } },
  );
});
beforeEach(() => server.database.query(`${BLOG_ROWS} TRUNCATE cells RESTART IDENTITY`));

test("updates and deletes the rows that match, through relations too", async () => {
  const where = { author: { name: { eq: "Ann" } } };
  expect(await mutate(server, "updatePosts", { where, increment: { score: 1 }, atMost: 2 }, "count")).toEqual({
    count: 2,
  });
  expect(await scores()).toEqual([6, 4, 5, 1]);
  expect(await mutate(server, "deletePosts", { where, atMost: 9 }, "count")).toEqual({ count: 2 });
  expect(await mutate(server, "deletePosts", { where, atMost: 0 }, "count")).toEqual({ count: 0 });
  expect(await mutate(server, "deletePosts", { where: { score: { in: [] } }, atMost: 9 }, "count")).toEqual({
    count: 0,
  });
  expect(await scores()).toEqual([5, 1]);
});

describe.each([
  ["updatePosts", "patch: { score: 0 }", { patch: { score: 0 } }],
  ["deletePosts", "", {}],
])("%s changes nothing", (name, changeText, change) => {
  const high = { score: { eq: 5 } };

  test.each([1, 0, -1])("with two rows and atMost %i", async (atMost) => {
    expect(await server.error(mutation(name), { input: { where: high, atMost, ...change } })).toEqual({
      code: "INVALID_ARGUMENT",
      message: expect.stringContaining('"input.atMost"'),
    });
    expect(await scores()).toEqual(UNTOUCHED);
  });

  test.each([
    [{}, "where"],
    [{ ...high, title: null }, "where.title"],
    [{ ...high, title: {} }, "where.title"],
    [{ ...high, title: { eq: null } }, "where.title.eq"],
    [{ ...high, title: { icontains: null } }, "where.title.icontains"],
    [{ ...high, title: { notIn: [] } }, "where.title.notIn"],
    [{ ...high, note: { isNull: null } }, "where.note.isNull"],
    [{ score: { between: { from: 5, to: null } } }, "where.score.between.to"],
    [{ ...high, and: [] }, "where.and"],
    [{ ...high, or: [] }, "where.or"],
    [{ ...high, not: {} }, "where.not"],
    [{ or: [high, {}] }, "where.or[1]"],
    [{ and: [high, { not: { or: [{ title: { gt: null } }] } }] }, "where.and[1].not.or[0].title.gt"],
    [{ ...high, author: {} }, "where.author"],
    [{ ...high, author: { posts: { some: {} } } }, "where.author.posts.some"],
    [{ ...high, author: { posts: { none: { title: null } } } }, "where.author.posts.none.title"],
    [{ ...high, keywords: { length: {} } }, "where.keywords.length"],
    [{ ...high, meta: { at: { path: ["a"] } } }, "where.meta.at"],
    [{ title: { contains: "" } }, "where"],
    [{ title: { like: "%" } }, "where"],
    [{ title: { isNull: false } }, "where"],
    [{ not: { score: { in: [] } } }, "where"],
    [{ or: [high, { title: { startsWith: "" } }] }, "where"],
  ])("with the filter %j", async (where, path) => {
    expect(await server.error(mutation(name), { input: { where, atMost: 9, ...change } })).toEqual({
      code: "INVALID_ARGUMENT",
      message: expect.stringContaining(`"input.${path}"`),
    });
    expect(await scores()).toEqual(UNTOUCHED);
  });

  test.each([
    ["String", 'title: { gte: "a", eq: $unsent }'],
    ["StringFilter", "title: $unsent"],
    ["PostWhere", "not: $unsent"],
    ["[PostWhere!]", "and: $unsent"],
    ["Int", "and: [{ author: { posts: { some: { score: { between: { from: 0, to: $unsent } } } } } }]"],
    ["JSON", "not: { meta: { contains: { a: 1, b: $unsent } } }"],
  ])("with an unsent %s in %s", async (type, condition) => {
    const text = `mutation ($unsent: ${type}) { ...Write }
      fragment Write on Mutation { ${name}(input: { where: { score: { eq: 5 }, ${condition} }, atMost: 9 ${changeText} }) { count } }`;
    expect(await server.error(text)).toEqual({
      code: "INVALID_ARGUMENT",
      message: expect.stringContaining("is $unsent, which was not sent"),
    });
    expect(await scores()).toEqual(UNTOUCHED);
  });
});

test("a bulk update needs something to change", async () => {
  const input = { where: { score: { eq: 5 } }, atMost: 9, patch: {} };
  expect(await server.error(mutation("updatePosts"), { input })).toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("atMost holds for rows that come between the count and the write", async () => {
  const { query } = server.database;
  // This lock lets the count through and holds the delete back.
  await query("BEGIN; LOCK posts IN EXCLUSIVE MODE");
  const refusal = server.error(mutation("deletePosts"), { input: { where: { score: { eq: 5 } }, atMost: 2 } });
  const waiting = "SELECT FROM pg_locks WHERE relation = 'posts'::regclass AND NOT granted";
  await vi.waitFor(async () => expect(await query(waiting)).toHaveLength(1), 20_000);
  await query("UPDATE posts SET score = 5 WHERE id = 4; COMMIT");
  expect(await refusal).toMatchObject({ message: expect.stringContaining("more rows match") });
  expect(await scores()).toEqual([5, 3, 5, 5]);
});

test.each([
  ["name the same fields", (place: number) => place, 1],
  ["leave different fields to their defaults", (place: number) => (place % 2 ? place : undefined), 2],
])("10,000 wide rows that %s take few statements", async (_, last, inserts) => {
  const cells = Array.from({ length: 10_000 }, (_, place) => ({
    ...Object.fromEntries(WIDE.map((name) => [name, 1])),
    c11: last(place),
  }));
  const statements = await statementsOf(async () => {
    expect(await mutate(server, "createCells", { cells }, "cells { databaseId c11 }")).toEqual({
      cells: cells.map(({ c11 = -1 }, place) => ({ databaseId: place + 1, c11 })),
    });
  });
  expect(statements.map(({ text }) => text.split(" ")[0])).toEqual([...Array(inserts).fill("INSERT"), "SELECT"]);
});

test("a test at a path of a document narrows, even where it asks for an empty object", async () => {
  await server.database.query(`UPDATE posts SET meta = '{"a": {"b": 1}}' WHERE id = 1`);
  const where = { meta: { at: { path: ["a"], contains: {} } } };
  expect(await mutate(server, "deletePosts", { where, atMost: 1 }, "count")).toEqual({ count: 1 });
});
