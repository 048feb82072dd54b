import { ApolloClient, CombinedGraphQLErrors, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { relayStylePagination } from "@apollo/client/utilities";
import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { demoSql } from "../support/database.js";

let demo: TestServer;
beforeAll(async () => {
  demo = await serve(demoSql);
});

const query = gql`
  query Posts($first: Int, $after: String, $last: Int, $before: String, $where: PostWhere, $orderBy: [PostOrderBy!]) {
    posts(first: $first, after: $after, last: $last, before: $before, where: $where, orderBy: $orderBy) {
      edges { cursor node { id databaseId } }
      pageInfo { hasNextPage hasPreviousPage startCursor endCursor }
    }
  }
`;

const connect = () =>
  new ApolloClient({
    link: new HttpLink({ uri: demo.url }),
    cache: new InMemoryCache({
      typePolicies: { Query: { fields: { posts: relayStylePagination(["where", "orderBy"]) } } },
    }),
  });

/** Fetches more at either end for as long as the cached flags say that there is more. */
async function loadAll(client: ApolloClient, view: object, start: object) {
  const variables = { ...view, ...start };
  await client.query({ query, variables });
  const cached = () => client.readQuery({ query, variables }).posts;
  const more = (page: object) => client.watchQuery({ query, variables: view }).fetchMore({ variables: page });
  while (cached().pageInfo.hasNextPage) await more({ first: 170, after: cached().pageInfo.endCursor });
  while (cached().pageInfo.hasPreviousPage) await more({ last: 170, before: cached().pageInfo.startCursor });
  return cached().edges.map(({ node }) => node.databaseId);
}

const idsOf = async (clauses: string) =>
  (await demo.database.query(`SELECT id FROM posts ${clauses}`)).map(({ id }) => id);

const byRating = { orderBy: [{ rating: "DESC" }, { status: "ASC" }] };
const BY_RATING = "ORDER BY rating DESC, status, id";

test.for([
  ["forward", { first: 170 }],
  ["backward", { last: 170 }],
] as const)("pages %s through NULLs and ties to every row, once and in order", async ([, start]) => {
  expect(await loadAll(connect(), byRating, start)).toEqual(await idsOf(BY_RATING));
});

test("pages both ways from a cursor in the middle", async () => {
  const { posts } = await demo.data(
    "query ($orderBy: [PostOrderBy!]) { posts(first: 600, orderBy: $orderBy) { pageInfo { endCursor } } }",
    byRating,
  );
  const start = { first: 10, after: posts.pageInfo.endCursor };
  expect(await loadAll(connect(), byRating, start)).toEqual(await idsOf(BY_RATING));
});

test("keeps a list for each filter and order", async () => {
  const client = connect();
  const drafts = { where: { status: { eq: "DRAFT" } }, orderBy: [{ title: "DESC" }] };
  await loadAll(client, byRating, { first: 170 });
  expect(await loadAll(client, drafts, { first: 50 })).toEqual(
    await idsOf("WHERE status = 'draft' ORDER BY title DESC"),
  );
  expect(client.readQuery({ query, variables: byRating }).posts.edges).toHaveLength(1200);
});

test("hands an error's code to the application", async () => {
  const error = await connect()
    .query({ query, variables: { after: "damaged" } })
    .catch((thrown) => thrown);
  expect(CombinedGraphQLErrors.is(error) && error.errors[0].extensions?.code).toBe("INVALID_CURSOR");
});
