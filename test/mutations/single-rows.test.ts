import { beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { Lease } from "../../src/db/lease.js";
import { serve, type TestServer } from "../support/api.js";
import { BLOG, BLOG_ROWS, mutate, mutation, WRITABLE } from "./support.js";

let server: TestServer;
let id: string;
const stored = async () => (await server.database.query("SELECT title, note, score FROM posts WHERE id = 1"))[0];

beforeAll(async () => {
  server = await serve(BLOG, { tables: { authors: WRITABLE, posts: WRITABLE } });
});
beforeEach(async () => {
  await server.database.query(BLOG_ROWS);
  ({ id } = (await server.data("{ post(databaseId: 1) { id } }")).post);
});

describe("create", () => {
  test("a field that is left out takes its default, and null is NULL", async () => {
    const posts = [{ title: "x" }, { title: "y", note: null }, { title: "z", note: "mine", score: 2 }];
    expect(await mutate(server, "createPosts", { posts }, "posts { databaseId title note score }")).toEqual({
      posts: [
        { databaseId: 10, title: "x", note: "none", score: 0 },
        { databaseId: 11, title: "y", note: null, score: 0 },
        { databaseId: 12, title: "z", note: "mine", score: 2 },
      ],
    });
  });

  test("a field whose variable was not sent takes its default", async () => {
    const text = `mutation ($note: String) { createPost(input: { post: { title: "x", note: $note } }) { post { note } } }`;
    expect(await server.data(text)).toEqual({ createPost: { post: { note: "none" } } });
  });

  test("an empty list creates nothing", async () => {
    expect(await mutate(server, "createPosts", { posts: [] }, "posts { id }")).toEqual({ posts: [] });
  });
});

describe("a patch", () => {
  test("keeps what is absent and clears what is null", async () => {
    await mutate(server, "updatePost", { id, patch: { note: null } });
    expect(await stored()).toEqual({ title: "a", note: null, score: 5 });
  });

  test("keeps a field whose variable was not sent, however often the operation has run", async () => {
    const text = `mutation ($id: ID!, $title: String, $note: String) {
      updatePost(input: { id: $id, patch: { title: $title, note: $note } }) { post { title note } } }`;
    const update = async (variables: object) => (await server.data(text, { id, ...variables })).updatePost.post;
    expect(await update({ title: "x" })).toEqual({ title: "x", note: "first" });
    expect(await update({ note: null })).toEqual({ title: "x", note: null });
    expect(await update({ note: "again" })).toEqual({ title: "x", note: "again" });
    expect(await update({})).toEqual({ title: "x", note: "again" });
  });

  test("that is empty, or was not sent, gives the row as it is", async () => {
    const text = `mutation ($id: ID!, $patch: PostPatchValues) { updatePost(input: { id: $id, patch: $patch }) { post { title } } }`;
    for (const patch of [undefined, null, {}])
      expect(await server.data(text, { id, patch })).toEqual({ updatePost: { post: { title: "a" } } });
  });

  test("may change the key, and the payload follows the row", async () => {
    const { post } = await mutate(server, "updatePost", { id, patch: { databaseId: 7 } }, "post { id databaseId }");
    expect(post).toEqual((await server.data("{ post(databaseId: 7) { id databaseId } }")).post);
  });
});

describe("increment", () => {
  test("adds beside a patch, and null adds nothing", async () => {
    await mutate(server, "updatePost", { id, patch: { title: "x" }, increment: { score: -2, authorId: null } });
    expect(await stored()).toEqual({ title: "x", note: "first", score: 3 });
  });

  test("refuses a field that the patch sets too", async () => {
    const input = { id, patch: { score: 1 }, increment: { score: 1 } };
    expect(await server.error(mutation("updatePost"), { input })).toEqual({
      code: "INVALID_ARGUMENT",
      message: 'Argument "input.increment.score" is also in the patch. Keep one of the two.',
    });
  });

  test("refuses to overflow", async () => {
    const input = { id, increment: { score: 2 ** 31 - 1 } };
    expect(await server.error(mutation("updatePost"), { input })).toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test("50 at once lose nothing", async () => {
    const payloads = await Promise.all(
      Array.from({ length: 50 }, () => mutate(server, "updatePost", { id, increment: { score: 1 } }, "post { score }")),
    );
    expect(payloads.map(({ post }) => post.score).sort((a, b) => a - b)).toEqual(
      Array.from({ length: 50 }, (_, place) => 6 + place),
    );
    expect(await stored()).toMatchObject({ score: 55 });
  });
});

describe("the id", () => {
  test("of a row that is gone is NOT_FOUND", async () => {
    expect(await mutate(server, "deletePost", { id }, "deletedId")).toEqual({ deletedId: id });
    for (const [name, input] of [
      ["deletePost", { id }],
      ["updatePost", { id }],
      ["updatePost", { id, patch: { title: "x" } }],
    ] as const) {
      expect(await server.error(mutation(name), { input })).toMatchObject({ code: "NOT_FOUND" });
    }
  });

  test("of another table's row, or a bare key, is refused", async () => {
    const { author } = await server.data("{ author(databaseId: 1) { id } }");
    for (const wrong of [author.id, "1", ""]) {
      expect(await server.error(mutation("deletePost"), { input: { id: wrong } })).toEqual({
        code: "INVALID_ARGUMENT",
        message: `Argument "input.id" expected the global id of one Post, but got "${wrong}".`,
      });
    }
    expect(await stored()).toBeDefined();
  });
});

describe("a payload", () => {
  test("gives back clientMutationId", async () => {
    const where = { databaseId: { eq: 4 } };
    for (const [name, input] of Object.entries({
      createPost: { post: { title: "x" } },
      createPosts: { posts: [] },
      updatePost: { id },
      deletePost: { id },
      updatePosts: { where, atMost: 1, patch: { score: 0 } },
      deletePosts: { where, atMost: 1 },
    })) {
      expect(await mutate(server, name, { ...input, clientMutationId: name })).toEqual({ clientMutationId: name });
    }
  });

  test.each([
    [undefined],
    [[{ score: "DESC" }, { title: "ASC" }]],
    [[{ note: "ASC_NULLS_FIRST" }]],
    [[{ databaseId: "DESC" }]],
    [[{ author: { name: "DESC" } }]],
  ])("has the edge that a connection gives in the order %j", async (orderBy) => {
    const edge = "{ cursor node { id title } }";
    const written = await server.data(
      `mutation ($id: ID!, $orderBy: [PostOrderBy!]) {
        created: createPost(input: { post: { title: "x", authorId: 1, score: 4 } }) { postEdge(orderBy: $orderBy) ${edge} }
        updated: updatePost(input: { id: $id, patch: { note: null } }) { postEdge(orderBy: $orderBy) ${edge} } }`,
      { id, orderBy },
    );
    const { posts, author } = await server.data(
      `query ($orderBy: [PostOrderBy!]) {
        posts(orderBy: $orderBy) { edges ${edge} }
        author(databaseId: 1) { posts(orderBy: $orderBy) { edges ${edge} } } }`,
      { orderBy },
    );
    for (const { edges } of [posts, author.posts])
      expect(edges).toEqual(expect.arrayContaining([written.created.postEdge, written.updated.postEdge]));
  });

  test("shows its own write in its relations, not an earlier or a later one", async () => {
    const author = "post { author { name posts { totalCount nodes { title } } } }";
    const { before, after } = await server.data(
      `mutation ($id: ID!, $author: ID!) {
        before: updatePost(input: { id: $id, patch: { title: "x" } }) { ${author} }
        updateAuthor(input: { id: $author, patch: { name: "Anna" } }) { clientMutationId }
        after: createPost(input: { post: { title: "y", authorId: 1 } }) { ${author} } }`,
      { id, author: (await server.data("{ author(databaseId: 1) { id } }")).author.id },
    );
    const nodes = [{ title: "x" }, { title: "b" }];
    expect(before.post.author).toEqual({ name: "Ann", posts: { totalCount: 2, nodes } });
    expect(after.post.author).toEqual({ name: "Anna", posts: { totalCount: 3, nodes: [...nodes, { title: "y" }] } });
  });
});

test("an update and the read of its payload share a round trip", async () => {
  const { id } = (await server.data("{ post(databaseId: 1) { id } }")).post;
  const exchanges = vi.spyOn(Lease.prototype, "send");
  const { post } = await mutate(server, "updatePost", { id, patch: { title: "x" } }, "post { title author { name } }");
  const trips = exchanges.mock.calls.length;
  exchanges.mockRestore();
  expect(post).toEqual({ title: "x", author: { name: "Ann" } });
  // The other is the commit.
  expect(trips).toBe(2);
});
