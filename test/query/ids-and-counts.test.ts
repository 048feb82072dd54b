import { beforeAll, expect, test, vi } from "vitest";
import { Lease } from "../../src/db/lease.js";
import { Runtime } from "../../src/engine/runtime.js";
import { serve, type TestServer } from "../support/api.js";

let server: TestServer;
let post: string[];
let votes: string[];
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE posts (id int PRIMARY KEY, hidden bool NOT NULL DEFAULT false);
    CREATE TABLE votes (post_id int REFERENCES posts, voter text, spam bool NOT NULL DEFAULT false, PRIMARY KEY (post_id, voter));
    CREATE VIEW voters AS SELECT voter FROM votes;
    INSERT INTO posts VALUES (1), (2), (3); INSERT INTO posts VALUES (4, true);
    INSERT INTO votes VALUES (1, 'a'), (1, 'b,"'), (2, 'a'), (4, 'a'); INSERT INTO votes VALUES (2, 'x', true), (2, 'y', true);`,
    {
      tables: {
        posts: { scope: { hidden: { eq: false } } },
        votes: { scope: { spam: { eq: false } } },
        voters: { key: ["voter"] },
      },
    },
  );
  const data = await server.data("{ posts { nodes { id } } votes { nodes { id } } }");
  [post, votes] = [data.posts, data.votes].map(({ nodes }) => nodes.map(({ id }) => id));
});

async function matching(table: "Post" | "Vote", where: object) {
  const { page } = await server.data(
    `query($where: ${table}Where) { page: ${table.toLowerCase()}s(where: $where) { nodes { id } } }`,
    { where },
  );
  return page.nodes.map(({ id }) => id);
}

test("a filter by global id takes one or several, also of a key with two columns", async () => {
  expect(await matching("Post", { id: { eq: post[1] } })).toEqual([post[1]]);
  expect(await matching("Post", { id: { neq: post[1] } })).toEqual([post[0], post[2]]);
  expect(await matching("Vote", { id: { in: [votes[2], votes[1]] } })).toEqual([votes[1], votes[2]]);
  expect(await matching("Vote", { id: { notIn: [votes[2], votes[1]] } })).toEqual([votes[0], votes[3]]);
  expect(await matching("Vote", { post: { id: { in: [post[1], post[2]] } } })).toEqual([votes[2]]);
  expect(await matching("Post", { id: { eq: null } })).toEqual(post);
});

test("an id of another table matches nothing, and text that is no id is refused", async () => {
  expect(await matching("Post", { id: { in: [votes[0], post[0]] } })).toEqual([post[0]]);
  expect(await matching("Post", { id: { eq: votes[0] } })).toEqual([]);
  expect(await matching("Post", { id: { neq: votes[0] } })).toEqual(post);
  expect(await server.error("{ posts(where: { id: { eq: 1 } }) { totalCount } }")).toEqual({
    code: "INVALID_ARGUMENT",
    message: 'Argument "where.id.eq" expected a global id, but got "1". Did you mean "databaseId"?',
  });
});

test("a filter by related count counts only the rows that the user may see", async () => {
  expect(await matching("Post", { votes: { count: { gt: 1 } } })).toEqual([post[0]]);
  expect(await matching("Post", { votes: { count: { between: { from: 0, to: 1 } } } })).toEqual([post[1], post[2]]);
  expect(
    await server.api
      .as({ claims: {} })
      .table("posts")
      .count({ where: { votes: { count: { eq: 0 } } } }),
  ).toBe(1);
});

test("each alias of totalCount stops where it is told to", async () => {
  const query =
    "query($n: Int) { posts { all: totalCount some: totalCount(upTo: $n) nodes { votes { totalCount(upTo: 1) } } } }";
  const { posts } = await server.data(query, { n: 2 });
  expect([posts.all, posts.some, ...posts.nodes.map(({ votes }) => votes.totalCount)]).toEqual([3, 2, 1, 1, 0]);
  expect((await server.data(query, { n: 0 })).posts.some).toBe(0);
  expect((await server.data(query, { n: null })).posts.some).toBe(3);
  expect((await server.error(query, { n: -1 })).message).toContain('Argument "upTo"');
  const table = server.api.as({ claims: {} }).table("posts");
  expect([await table.count({ upTo: 2 }), (await table.page({}, { totalCount: { upTo: 1 } })).totalCount]).toEqual([
    2, 1,
  ]);
});

test("around is ignored once a cursor is given, and finds no row that is hidden or of another table", async () => {
  const query =
    "query($id: ID, $after: String) { posts(first: 1, around: $id, after: $after) { nodes { id } pageInfo { endCursor } } }";
  const { posts } = await server.data(query, { id: post[1] });
  expect(posts.nodes).toEqual([{ id: post[1] }]);
  expect((await server.data(query, { id: post[1], after: posts.pageInfo.endCursor })).posts.nodes).toEqual([
    { id: post[2] },
  ]);
  for (const id of [Buffer.from("1posts\u00004").toString("base64url"), votes[0]])
    expect((await server.error(query, { id })).code).toBe("NOT_FOUND");
  expect((await server.error(query, { id: "2" })).code).toBe("INVALID_ARGUMENT");
});

test("a look-up, its counts and its pages take one round trip, and a hidden row shows nothing", async () => {
  const fields = "votes(first: 1) { totalCount nodes { voter } }";
  const query = `query($n: Int!, $id: ID!) { post(databaseId: $n) { ${fields} } node(id: $id) { ... on Post { ${fields} } } }`;
  const send = vi.spyOn(Lease.prototype, "send");
  const data = await server.data(query, { n: 1, id: post[1] });
  expect(send).toHaveBeenCalledTimes(1);
  send.mockRestore();
  expect(data).toEqual({
    post: { votes: { totalCount: 2, nodes: [{ voter: "a" }] } },
    node: { votes: { totalCount: 1, nodes: [{ voter: "a" }] } },
  });
  expect(await server.data(query, { n: 4, id: "none" })).toEqual({ post: null, node: null });
});

test("a page that meets a declared key twice is reported", async () => {
  const warn = vi.spyOn(Runtime.prototype, "warnOfRepeatedKey");
  await server.data('{ voters(where: { voter: { gt: "a" } }) { nodes { __typename } } }');
  expect(warn).not.toHaveBeenCalled();
  await server.data("{ voters { nodes { __typename } } }");
  expect(warn.mock.calls.map(([table]) => table.entry)).toEqual(["voters"]);
});
