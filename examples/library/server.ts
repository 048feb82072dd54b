import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { createEdgewise, EdgewiseError, type PageArguments, sql } from "edgewise";
import { GraphQLError } from "graphql";
import { createSchema, createYoga, maskError } from "graphql-yoga";

// The app's own schema. Clients see nothing that edgewise generates.
const typeDefs = /* GraphQL */ `
  type Query {
    articles(first: Int, after: String, last: Int, before: String, search: String, sort: Sort! = NEWEST): ArticleConnection!
    topWriters(first: Int, after: String): WriterConnection!
  }
  enum Sort { NEWEST BEST }

  type Article { id: ID!  title: String!  score: Int! }
  type ArticleEdge { cursor: String!  node: Article! }
  type ArticleConnection { edges: [ArticleEdge!]!  pageInfo: PageInfo! }

  type Writer { name: String!  articleCount: Int! }
  type WriterEdge { cursor: String!  node: Writer! }
  type WriterConnection { edges: [WriterEdge!]!  pageInfo: PageInfo! }

  type PageInfo { hasNextPage: Boolean!  hasPreviousPage: Boolean!  startCursor: String  endCursor: String }
`;

const api = await createEdgewise({ database: process.env.DATABASE_URL, limits: { maxPageSize: 100 } });

const ORDERS = { NEWEST: { publishedAt: "DESC" }, BEST: { score: "DESC" } } as const;

type Paging = Pick<PageArguments, "first" | "after" | "last" | "before">;

// A page has the shape of a connection, so a resolver returns it as it is.
const Query = {
  articles: (_: unknown, { search, sort, ...paging }: Paging & { search?: string | null; sort: keyof typeof ORDERS }) =>
    api
      .table("posts")
      .page(
        { ...paging, where: { status: { eq: "PUBLISHED" }, title: { icontains: search } }, orderBy: ORDERS[sort] },
        { columns: ["id", "title", "score"] },
      ),

  topWriters: (_: unknown, paging: Paging) =>
    api
      .table(
        sql`SELECT a.id, a.name, count(*)::int AS article_count
            FROM authors a JOIN posts p ON p.author_id = a.id
            WHERE p.status = ${"published"} GROUP BY a.id`,
        { key: ["id"] },
      )
      .page({ ...paging, orderBy: { articleCount: "DESC" } }),
};

const yoga = createYoga({
  schema: createSchema({ typeDefs, resolvers: { Query } }),
  logging: false,
  maskedErrors: {
    // Yoga hides errors that it does not know. Those of edgewise, such as a bad cursor, are meant for the client.
    maskError: (error, message) =>
      error instanceof GraphQLError && error.originalError instanceof EdgewiseError ? error : maskError(error, message),
  },
});

const server = createServer(yoga).listen(Number(process.env.PORT ?? 4000), "127.0.0.1", () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/graphql`);
});
