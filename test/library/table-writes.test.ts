import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { type Client, type Edgewise, sql, type TableClient } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { ROWS, refusal, SCHEMA, TABLES, titles } from "./support.js";

let server: TestServer;
let api: Edgewise;
let posts: TableClient;
const stored = async () => titles(await server.database.query("SELECT title FROM posts ORDER BY id"));

beforeAll(async () => {
  server = await serve(`${SCHEMA} CREATE VIEW drafts AS SELECT * FROM posts WHERE status = 'draft'`, {
    tables: {
      ...TABLES,
      posts: { readOnlyColumns: ["published_at"] },
      drafts: { key: ["id"] },
      totals: { sql: "SELECT status, count(*) FROM posts GROUP BY 1", key: ["status"] },
    },
  });
  api = server.api;
  posts = api.table("posts");
});
beforeEach(() => server.database.query(ROWS));

test("create can be handed to `map`", async () => {
  expect(titles(await Promise.all([{ title: "x" }, { title: "y" }].map(posts.create)))).toBe("xy");
});

test("create gives one row for one, and a list for a list, with no `write` in the config", async () => {
  expect(await posts.create({ title: "x", score: undefined })).toStrictEqual({
    id: expect.any(String),
    ...{ databaseId: 10, authorId: null, title: "x", status: "DRAFT", score: 0, publishedAt: null },
  });
  expect(titles(await posts.create([{ title: "z" }, { title: "y", status: "PUBLISHED" }]))).toBe("zy");
  expect(await posts.create([])).toEqual([]);
  expect(await stored()).toBe("abcdexzy");
});

test("update keeps undefined, clears null and increments", async () => {
  const patch = { title: undefined, authorId: null };
  expect(await posts.update({ databaseId: 1 }, patch, { increment: { score: 2 } })).toMatchObject({
    title: "a",
    authorId: null,
    score: 7,
  });
});

test("delete gives the global id, and then the row is not found", async () => {
  const post = await posts.update({ databaseId: 2 }, {});
  expect(await posts.delete(post)).toBe(post.id);
  await expect(posts.delete(post)).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(posts.update(post.id, { title: "x" })).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(await stored()).toBe("acde");
});

test("updateMany and deleteMany give the number of rows", async () => {
  const where = { status: { eq: "DRAFT" } };
  expect(await posts.updateMany({ where, patch: { title: "x" }, increment: { score: 1 }, atMost: 2 })).toBe(2);
  expect(await stored()).toBe("axcdx");
  expect(await posts.deleteMany({ where, atMost: 2 })).toBe(2);
  expect(await stored()).toBe("acd");
});

test.each<[string, () => Promise<unknown>]>([
  ['Did you mean "title"?', () => posts.create({ titel: "x" })],
  ['"rows[1].score" expected a whole number', () => posts.create([{ title: "x" }, { title: "y", score: "1" }])],
  ['"values.publishedAt" is read-only', () => posts.create({ title: "x", publishedAt: new Date() })],
  ['"increment.title" is not a number', () => posts.update({ databaseId: 1 }, {}, { increment: { title: "x" } })],
  ['"atMost" is 1', () => posts.deleteMany({ where: { score: { lt: 5 } }, atMost: 1 })],
  ['"atMost" expected', () => posts.deleteMany({ where: { score: { lt: 5 } } } as never)],
  ['"where" is undefined', () => posts.deleteMany({ atMost: 9 } as never)],
  ['"where.score.gt" is undefined', () => posts.deleteMany({ where: { score: { lt: 5, gt: undefined } }, atMost: 9 })],
  ["is a query, which cannot be written to", () => api.table("totals").create({})],
])("a write is refused with: %s", async (words, write) => {
  await expect(write()).rejects.toMatchObject(refusal("INVALID_ARGUMENT", words));
  expect(await stored()).toBe("abcde");
});

test("a violated constraint has the extensions that GraphQL gives", async () => {
  await expect(posts.create([{ title: "x" }, { title: "y", authorId: 9 }])).rejects.toMatchObject({
    extensions: { code: "CONSTRAINT_VIOLATION", constraint: "posts_author_id_fkey", fields: ["authorId"] },
  });
  expect(await stored()).toBe("abcde");
});

test("a write that would leave its view is taken back, since it has no row to give", async () => {
  const drafts = api.table("drafts");
  const outside = { title: "x", status: "PUBLISHED" };
  await expect(drafts.create(outside)).rejects.toMatchObject(refusal("FORBIDDEN", 'not be visible in "drafts"'));
  await expect(drafts.update({ databaseId: 2 }, outside)).rejects.toMatchObject({ code: "FORBIDDEN" });
  expect(await stored()).toBe("abcde");
});

describe("transaction", () => {
  const create = (client: Client, title: string) => client.table("posts").create({ title });

  test("shows its writes to itself at once, and to others when it resolves", async () => {
    const seen = await api.transaction(async (tx) => {
      const { databaseId } = await create(tx, "x");
      await tx.query(sql`UPDATE posts SET title = ${"y"} WHERE id = ${databaseId}`);
      return [titles((await tx.table("posts").page()).nodes), await stored()];
    });
    expect([...seen, await stored()]).toEqual(["abcdey", "abcde", "abcdey"]);
  });

  test("rolls back, and passes on what was thrown", async () => {
    const thrown = new RangeError("no");
    const work = async (tx: Client) => {
      await create(tx, "x");
      throw thrown;
    };
    await expect(api.transaction(work)).rejects.toBe(thrown);
    await expect(api.transaction((tx) => tx.transaction(work).catch(() => {}))).rejects.toBe(thrown);
    expect(await stored()).toBe("abcde");
  });

  test("inside another is part of it", async () => {
    const outer = api.transaction(async (tx) => {
      await tx.transaction((inner) => create(inner, "x"));
      throw new Error("later");
    });
    await expect(outer).rejects.toThrow("later");
    expect(await stored()).toBe("abcde");
  });

  test.each<[string, (tx: Client) => Promise<unknown>]>([
    ["CONSTRAINT_VIOLATION", (tx) => tx.table("posts").create({ databaseId: 1, title: "y" })],
    ["CONSTRAINT_VIOLATION", (tx) => tx.query(sql`UPDATE posts SET title = NULL`)],
    ["INVALID_ARGUMENT", (tx) => tx.table("posts").deleteMany({ where: { score: { lt: 5 } }, atMost: 1 })],
  ])("cannot commit after a %s, even a caught one", async (code, failing) => {
    const outcome = api.transaction(async (tx) => {
      await create(tx, "x");
      await failing(tx).catch(() => {});
    });
    await expect(outcome).rejects.toMatchObject({ code });
    expect(await stored()).toBe("abcde");
  });

  test("goes on after a caught NOT_FOUND", async () => {
    await api.transaction(async (tx) => {
      await tx
        .table("posts")
        .update({ databaseId: 9 }, { title: "x" })
        .catch(() => create(tx, "x"));
    });
    expect(await stored()).toBe("abcdex");
  });

  test("does not commit a write that was not awaited, whose scope check has yet to run", async () => {
    const outcome = api.as({ claims: { tenant: 1 } }).transaction((tx) => {
      tx.table("notes")
        .create({ databaseId: 3 })
        .catch(() => {});
    });
    await expect(outcome).rejects.toMatchObject(refusal("INVALID_ARGUMENT", "Await each call"));
    expect(await server.database.query("SELECT FROM notes")).toHaveLength(2);
  });

  test("may take longer than timeoutMs, as long as no statement does", async () => {
    const hurried = await serve(server.database, { limits: { timeoutMs: 1500 } });
    await hurried.api.transaction(async (tx) => {
      await create(tx, "x");
      await sleep(1600);
      await create(tx, "y");
    });
    await expect(hurried.api.transaction((tx) => tx.query(sql`SELECT pg_sleep(60)`))).rejects.toMatchObject({
      code: "TIMEOUT",
    });
    expect(await stored()).toBe("abcdexy");
  });

  test("leaves its client unusable", async () => {
    const kept = await api.transaction((tx) => tx);
    await expect(create(kept, "x")).rejects.toMatchObject(refusal("INVALID_ARGUMENT", "has ended"));
    await expect(kept.table("posts").count()).rejects.toMatchObject(refusal("INVALID_ARGUMENT", "has ended"));
  });

  test("whose connection is killed leaves no half write", async () => {
    const outcome = api.transaction(async (tx) => {
      await create(tx, "x");
      const [{ pid }] = await tx.query(sql`SELECT pg_backend_pid() AS pid`);
      await server.database.query("SELECT pg_terminate_backend($1, 20000)", [pid]);
      await create(tx, "y");
    });
    await expect(outcome).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(await stored()).toBe("abcde");
  });
});
