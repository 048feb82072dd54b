import { parse } from "graphql";
import { beforeAll, expect, test } from "vitest";
import { createEdgewise } from "../../src/index.js";
import { serve } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { ROWS, SCHEMA } from "./support.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(SCHEMA + ROWS);
});

test("typeDefs may be several strings and documents, and may bring the only mutations", async () => {
  const server = await serve(database, {
    extend: {
      typeDefs: [
        "scalar UUID  extend type Query { one: UUID }  extend type Mutation { two: Int }",
        parse("type Query { three: Int }  type Mutation { four: Int }"),
      ],
      resolvers: { Query: { one: () => "1", three: () => 3 }, Mutation: { two: () => 2, four: { resolve: () => 4 } } },
    },
  });
  expect(await server.data("{ one three }")).toEqual({ one: "1", three: 3 });
  expect(await server.data("mutation { two four }")).toEqual({ two: 2, four: 4 });
});

test("a table's type may take on an interface, and an own type may be a Node", async () => {
  const server = await serve(database, {
    extend: {
      typeDefs: `interface Named { name: String! }  extend type Author implements Named
        type Robot implements Named & Node { id: ID!  name: String! }  type Query { named: [Named]  any: [Node] }`,
      resolvers: {
        Robot: { __isTypeOf: (value) => value.beeps },
        Query: Object.fromEntries(
          ["named", "any"].map((field) => [
            field,
            (_, __, { edgewise }) => [
              edgewise.table("authors").find({ databaseId: 1 }),
              { id: "r", name: "R", beeps: true },
            ],
          ]),
        ),
      },
    },
  });
  expect(await server.data("{ named { name } any { __typename } }")).toEqual({
    named: [{ name: "Ann" }, { name: "R" }],
    any: [{ __typename: "Author" }, { __typename: "Robot" }],
  });
});

test("a resolver that hangs is cut off, and its writes are taken back", async () => {
  const server = await serve(database, {
    limits: { timeoutMs: 1500 },
    extend: {
      typeDefs: "type Mutation { hang: Int }",
      resolvers: {
        Mutation: {
          hang: (_, __, { edgewise }) =>
            edgewise
              .table("notes")
              .create({ databaseId: 3, tenant: 1 })
              .then(() => new Promise(() => {})),
        },
      },
    },
  });
  expect(await server.error("mutation { hang }")).toMatchObject({ code: "TIMEOUT" });
  // This would wait for ever if the resolver's row were still locked.
  await database.query("INSERT INTO notes VALUES (3, 1)");
});

const resolve = () => 1;
const EXCERPT = "extend type Post { excerpt: String }";

test.each([
  ["type Query {", {}, '"extend.typeDefs": Syntax Error'],
  [{ Query: {} }, {}, '"extend.typeDefs": expected GraphQL type definitions'],
  ["type Query { a: Pots }", {}, 'Unknown type "Pots". Did you mean "Post"'],
  ["type Post { a: Int }", {}, 'Type "Post" already exists'],
  ["extend type Post { title: Int }", {}, 'Field "Post.title" already exists'],
  ["type Own implements Node { a: Int }", {}, "Node.id"],
  ["type Subscription { a: Int }", {}, "expected { subscribe, resolve }"],
  ["extend input PostWhere { mine: Boolean }", {}, "PostWhere is generated"],
  ["extend type PostConnection { size: Int }", {}, "PostConnection is generated"],
  ["extend enum PostStatus { GONE }", {}, "PostStatus is generated"],
  [EXCERPT, {}, '"extend.resolvers.Post": the field "excerpt" needs a resolver'],
  [EXCERPT, { Pots: { excerpt: resolve } }, 'there is no type "Pots". Did you mean "Post"?'],
  [EXCERPT, { Post: { exerpt: resolve } }, 'typeDefs adds no field "exerpt". Did you mean "excerpt"?'],
  [EXCERPT, { Post: { excerpt: resolve, title: resolve } }, 'typeDefs adds no field "title"'],
  [EXCERPT, { Post: { excerpt: "text" } }, '"extend.resolvers.Post.excerpt": expected a function'],
  [EXCERPT, { Post: { excerpt: { resolve, colums: ["title"] } } }, "expected a function, or { resolve, columns }"],
  [EXCERPT, { Post: { excerpt: { resolve, columns: "title" } } }, "expected a function, or { resolve, columns }"],
  [EXCERPT, { Post: { excerpt: { resolve, columns: ["titel"] } } }, 'there is no field "titel". Did you mean "title"?'],
  ["type Query { a: Int }", { Query: { a: { resolve, columns: ["title"] } } }, "Query is not a table's type"],
  ["type Query { a: Int }", { Query: resolve }, '"extend.resolvers.Query": expected an object'],
])("%j with %j stops the start", async (typeDefs, resolvers, words) => {
  await expect(createEdgewise({ database: database.url, extend: { typeDefs, resolvers } })).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringContaining(words),
  });
});
