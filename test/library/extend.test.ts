import { GraphQLError, GraphQLScalarType } from "graphql";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { type EdgewiseOptions, type ResolverContext, sql } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { ROWS, SCHEMA, TABLES, titles } from "./support.js";

const PAGING = "first: Int, after: String, last: Int, before: String, where: PostWhere, orderBy: [PostOrderBy!]";

const typeDefs = `
  scalar Upper
  enum Level { LOW HIGH }
  type Banner { text: String! }
  type Digest { size: Int!  best: Post  rest: PostConnection }
  type Published { post: Post!  edge: PostEdge }
  union Hit = Post | Author | Banner
  extend type Author {
    published(${PAGING}): PostConnection
    featured: PostConnection
    forgetful: PostConnection
    latest: Post
    seen: JSON
    senior: Boolean
  }
  extend type Post { everything: JSON }
  type Query {
    ranked(above: Int!, ${PAGING}): PostConnection
    greedy: PostConnection
    allNotes: NoteConnection
    someNotes: [Note!]!
    picked: [Post]
    search: [Hit!]!
    digest: Digest!
    echo(text: Upper, level: Level): [Upper]
    moment: DateTime
    fail(how: String!): Int
  }
  type Mutation { publish(id: ID!, refuse: Boolean): Published }`;

const posts = ({ edgewise }: ResolverContext) => edgewise.table("posts");
const published = { status: { eq: "PUBLISHED" } };

const FAILURES: Record<string, (context: ResolverContext) => unknown> = {
  privately: () => Promise.reject(new Error("password=hunter2")),
  openly: () => Promise.reject(new GraphQLError("Not today.", { extensions: { code: "CLOSED" } })),
  writing: (context) => posts(context).create({ title: "x" }),
  "writing SQL": ({ edgewise }) => edgewise.query(sql`DELETE FROM notes`),
  async looping(context) {
    for (;;) await posts(context).count();
  },
};

const resolvers: NonNullable<EdgewiseOptions["extend"]>["resolvers"] = {
  Upper: new GraphQLScalarType({
    name: "Upper",
    serialize: (text) => `${text}!`,
    parseValue: (text) => `${text}`.toUpperCase(),
  }),
  Level: { LOW: 1, HIGH: 9 },
  Hit: { __resolveType: (hit) => ("text" in hit ? "Banner" : "Author") },
  Author: {
    published: {
      columns: [],
      resolve: (author, args, context) =>
        posts(context).connection(args, { where: { authorId: { eq: author.databaseId }, ...published } }),
    },
    featured: (_, args, context) => posts(context).connection(args, { where: { score: { gt: 4 } } }),
    forgetful: {
      columns: [],
      resolve: (author, args, context) => posts(context).connection(args, { where: { title: { eq: author.name } } }),
    },
    latest: (author, _, context) => posts(context).find({ databaseId: author.databaseId + 2 }),
    seen: { columns: ["email"], resolve: (author) => Object.keys(author).sort() },
    senior: { columns: ["salary"], resolve: (author) => author.salary > 60 },
  },
  Post: { everything: (post) => Object.keys(post).sort() },
  Query: {
    ranked: (_, args, context) => posts(context).connection(args, { where: { score: { gt: args.above } } }),
    greedy: (_, __, context) => posts(context).connection({ first: 900 }),
    allNotes: (_, args, { edgewise }) => edgewise.table("notes").connection(args),
    someNotes: (_, __, { edgewise }) => edgewise.query(sql`SELECT id AS "databaseId" FROM notes ORDER BY id`),
    picked: async (_, __, context) => [
      (await posts(context).find({ databaseId: 1 }))?.id,
      posts(context).find({ databaseId: 9 }),
      Promise.reject(new GraphQLError("Not this one.")),
      { databaseId: 3 },
    ],
    search: async (_, __, context) => [
      await posts(context).find({ databaseId: 1 }),
      { databaseId: 2 },
      { __typename: "Post", databaseId: 3 },
      { text: "Hello" },
    ],
    digest: (_, __, context) => ({ size: 2, best: { databaseId: 3 }, rest: posts(context).connection({ first: 2 }) }),
    echo: (_, { text, level }) => [text, level],
    moment: () => new Date(0),
    fail: (_, { how }, context) => FAILURES[how](context),
  },
  Mutation: {
    async publish(_, { id, refuse }, context) {
      const post = await posts(context).update(id, { status: "PUBLISHED" });
      if (refuse) throw new GraphQLError("On second thoughts, no.");
      const { edges } = await posts(context).page({ where: { databaseId: { eq: post.databaseId } } });
      return { post, edge: edges[0] };
    },
  },
};

let server: TestServer;
beforeAll(async () => {
  server = await serve(SCHEMA, {
    tables: { ...TABLES, posts: { write: ["create"] } },
    limits: { maxRows: 800, maxStatements: 12 },
    extend: { typeDefs, resolvers },
    plugins: [
      {
        onContextBuilding: ({ context, extendContext }) =>
          extendContext({ claims: { tenant: context.request.headers.get("tenant") } }),
      },
    ],
  });
});
beforeEach(() => server.database.query(ROWS));

/** The data of a query, and how many statements it took. */
async function measured(query: string) {
  let data: Awaited<ReturnType<TestServer["data"]>>;
  const { length } = await statementsOf(async () => (data = await server.data(query)));
  return { data, statements: length };
}

describe("a connection", () => {
  test("pages with the resolver's filter and the client's together", async () => {
    const query = `query ($after: String) {
      ranked(above: 2, first: 2, after: $after, where: { title: { neq: "c" } }, orderBy: { score: DESC }) {
        totalCount nodes { title author { name } } pageInfo { hasNextPage endCursor } aggregate { sum { score } } } }`;
    const { ranked } = await server.data(query);
    expect(ranked).toMatchObject({
      totalCount: 3,
      nodes: [
        { title: "a", author: { name: "Ann" } },
        { title: "e", author: null },
      ],
      aggregate: { sum: { score: "12" } },
    });
    expect((await server.data(query, { after: ranked.pageInfo.endCursor })).ranked).toMatchObject({
      nodes: [{ title: "b" }],
      pageInfo: { hasNextPage: false },
    });
  });

  test("takes a client's unset variable as absent", async () => {
    const query = "query ($title: String) { ranked(above: 4, where: { title: { eq: $title } }) { totalCount } }";
    expect(await server.data(query, { title: null })).toEqual({ ranked: { totalCount: 2 } });
  });

  test("is read for all parents in one statement", async () => {
    const { data, statements } = await measured(
      "{ authors { nodes { published(last: 5) { nodes { title } } featured { nodes { title } } } } }",
    );
    expect(data.authors.nodes.map((author) => [titles(author.published.nodes), titles(author.featured.nodes)])).toEqual(
      [
        ["ad", "ac"],
        ["c", "ac"],
        ["", "ac"],
      ],
    );
    expect(statements).toBe(3);
  });

  test("counts and groups within its parent", async () => {
    const { authors } = await server.data(
      "{ authors(first: 2) { nodes { published { totalCount groups(by: SCORE) { nodes { key { score } } } } } } }",
    );
    expect(authors.nodes.map(({ published }) => [published.totalCount, published.groups.nodes])).toEqual([
      [2, [{ key: { score: 1 } }, { key: { score: 5 } }]],
      [1, [{ key: { score: 5 } }]],
    ]);
  });

  test("fails, and does not give every row, if its filter uses a column that was not read", async () => {
    expect(await server.error("{ author(databaseId: 1) { forgetful { totalCount } } }")).toMatchObject({
      message: expect.stringContaining("list it in `columns`"),
    });
  });
});

describe("a row that a resolver returns", () => {
  test("is found for all parents together, and has the relations that the query asks for", async () => {
    const { data, statements } = await measured("{ authors { nodes { latest { title author { name } } } } }");
    expect(data.authors.nodes.map(({ latest }) => latest)).toEqual([
      { title: "c", author: { name: "Bo" } },
      { title: "d", author: { name: "Ann" } },
      { title: "e", author: null },
    ]);
    expect(statements).toBe(3);
  });

  test("may be an id or a key, and a list keeps its nulls and fails item by item", async () => {
    expect(await server.request("{ picked { title } }")).toMatchObject({
      data: { picked: [{ title: "a" }, null, null, { title: "c" }] },
      errors: [{ message: "Not this one.", path: ["picked", 2] }],
    });
  });

  test("may be a member of a union", async () => {
    const query =
      "{ search { __typename ... on Post { title } ... on Author { name posts { totalCount } } ... on Banner { text } } }";
    expect((await server.data(query)).search).toEqual([
      { __typename: "Post", title: "a" },
      { __typename: "Author", name: "Bo", posts: { totalCount: 1 } },
      { __typename: "Post", title: "c" },
      { __typename: "Banner", text: "Hello" },
    ]);
  });

  test("may stand inside an object of the application's own", async () => {
    expect(await server.data("{ digest { size best { title } rest { nodes { title } } } }")).toEqual({
      digest: { size: 2, best: { title: "c" }, rest: { nodes: [{ title: "a" }, { title: "b" }] } },
    });
  });
});

test("a resolver's parent has the key and its `columns`, or without them every visible column", async () => {
  expect(await server.data("{ author(databaseId: 1) { seen } post(databaseId: 1) { everything } }")).toEqual({
    author: { seen: ["databaseId", "email", "id"] },
    post: { everything: ["authorId", "databaseId", "id", "publishedAt", "score", "status", "title"] },
  });
});

test("`columns` can name a hidden column, which clients still cannot ask for", async () => {
  expect(await server.data("{ authors(first: 2) { nodes { senior } } }")).toEqual({
    authors: { nodes: [{ senior: true }, { senior: false }] },
  });
  expect((await server.error("{ authors { nodes { salary } } }")).message).toContain('Cannot query field "salary"');
});

test("scalars and enums of the application's own convert once each way", async () => {
  const query = "query ($text: Upper, $level: Level) { echo(text: $text, level: $level) moment }";
  expect(await server.data(query, { text: "hi", level: "HIGH" })).toEqual({
    echo: ["HI!", "9!"],
    moment: "1970-01-01T00:00:00.000Z",
  });
});

test("the scope holds for a connection, and for rows that came from SQL", async () => {
  const query = "{ allNotes { nodes { body } } someNotes { body } }";
  expect(await server.data(query, {}, { tenant: "2" })).toEqual({
    allNotes: { nodes: [{ body: "theirs" }] },
    someNotes: [{ body: "theirs" }],
  });
  expect(await server.error(query)).toMatchObject({ code: "FORBIDDEN" });
});

test.each([
  ["{ ranked(above: 0, first: 1001) { totalCount } }", "LIMIT_EXCEEDED", "maxPageSize"],
  ["{ authors(first: 30) { nodes { published(first: 30) { nodes { id } } } } }", "LIMIT_EXCEEDED", "maxRows"],
  ["{ greedy { nodes { id } } }", "LIMIT_EXCEEDED", "maxRows"],
  [`{ post(databaseId: 1) ${"{ author { latest ".repeat(5)} { id } ${"} }".repeat(5)} }`, "LIMIT_EXCEEDED", "maxDepth"],
  ['{ fail(how: "looping") }', "LIMIT_EXCEEDED", "maxStatements"],
  ['{ fail(how: "writing") }', "FORBIDDEN", "Use a mutation."],
  ['{ fail(how: "writing SQL") }', "FORBIDDEN", "may not write"],
  ['{ fail(how: "openly") }', "CLOSED", "Not today."],
  ['{ fail(how: "privately") }', "INTERNAL_SERVER_ERROR", "Unexpected error."],
])("%s is %s", async (query, code, words) => {
  expect(await server.error(query)).toEqual({ code, message: expect.stringContaining(words) });
});

describe("a mutation", () => {
  const text = `mutation ($id: ID!, $refuse: Boolean) {
    createPost(input: { post: { title: "x", authorId: 1, status: PUBLISHED } }) { clientMutationId }
    publish(id: $id, refuse: $refuse) { post { author { published { nodes { title } } } } edge { cursor node { title } } } }`;
  const draft = async () =>
    (await server.data("{ posts(offset: 1, first: 1) { edges { cursor node { id } } } }")).posts.edges[0];

  test("shares the transaction of the generated ones, and its result shows the writes", async () => {
    const { cursor, node } = await draft();
    const { post, edge } = (await server.data(text, { id: node.id })).publish;
    expect(titles(post.author.published.nodes)).toBe("abdx");
    expect(edge).toEqual({ cursor, node: { title: "b" } });
  });

  test("that throws takes all of them back", async () => {
    expect(await server.request(text, { id: (await draft()).node.id, refuse: true })).toMatchObject({
      data: null,
      errors: [{ message: "On second thoughts, no." }],
    });
    expect(await server.api.table("posts").count({ where: published })).toBe(3);
  });
});
