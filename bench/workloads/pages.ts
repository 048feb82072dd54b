import { ask } from "../load/graphql-request.js";
import type { Contender } from "../load/rounds.js";
import type { Server } from "../servers/server.js";
import { memberToken } from "../servers/token.js";
import { type Dialect, dialectOf, type Order } from "./dialects.js";

export interface Workload {
  name: string;
  /** Also picks the floor's hand-written answer. */
  operationName: string;
  selection(dialect: Dialect): string;
  needsToken?: boolean;
  /** One such request keeps a core busy in PostgreSQL, so more connections would only queue. */
  scansTable?: boolean;
  /** Each request has another cursor in `$after`, so nothing that is kept for repeated arguments helps. */
  scrolls?: boolean;
}

const NEWEST_FIRST: Order = [["createdAt", "DESC"]];

export const postFields = (dialect: Dialect) => `id ${dialect.databaseId} title status score createdAt`;

/** What Relay's pagination hook asks for. */
const relayPage = (nodeFields: string) => `edges { cursor node { ${nodeFields} } } pageInfo { hasNextPage endCursor }`;

function newestPosts(dialect: Dialect, args: string, selection = relayPage(postFields(dialect))): string {
  return `${dialect.connection("posts")}(${args}, ${dialect.orderBy(NEWEST_FIRST)}) { ${selection} }`;
}

export function authorsWithPosts(dialect: Dialect, authorCount: number): string {
  const args = `first: 5, ${dialect.orderBy(NEWEST_FIRST)}`;
  const posts = `${dialect.postsOfAuthor}(${args}) { ${relayPage(postFields(dialect))} }`;
  return `${dialect.connection("authors")}(first: ${authorCount}) { nodes { id ${dialect.databaseId} name ${posts} } }`;
}

export const commonPages: Workload[] = [
  { name: "page of 20", operationName: "Page20", selection: (dialect) => newestPosts(dialect, "first: 20") },
  { name: "page of 100", operationName: "Page100", selection: (dialect) => newestPosts(dialect, "first: 100") },
  {
    name: "20 with a to-one",
    operationName: "ToOne",
    selection: (dialect) =>
      newestPosts(dialect, "first: 20", relayPage(`${postFields(dialect)} ${dialect.author} { id name }`)),
  },
  { name: "nested, 20 × 5", operationName: "Nested", selection: (dialect) => authorsWithPosts(dialect, 20) },
];

export const otherPages: Workload[] = [
  {
    name: "scrolling, 20 at a time",
    operationName: "Scroll",
    scrolls: true,
    selection: (dialect) => newestPosts(dialect, "first: 20, after: $after"),
  },
  {
    name: "filtered",
    operationName: "Filtered",
    selection: (dialect) => newestPosts(dialect, `first: 20, ${dialect.where({ status: "published" })}`),
  },
  {
    name: "with totalCount",
    operationName: "TotalCount",
    scansTable: true,
    selection: (dialect) => newestPosts(dialect, "first: 20", `${relayPage(postFields(dialect))} totalCount`),
  },
  {
    name: "JWT and row security",
    operationName: "RowSecurity",
    needsToken: true,
    selection(dialect) {
      const page = relayPage(`id ${dialect.databaseId} subject createdAt`);
      return `${dialect.connection("messages")}(first: 20, ${dialect.orderBy(NEWEST_FIRST)}) { ${page} }`;
    },
  },
  {
    name: "order with no index",
    operationName: "NoIndex",
    scansTable: true,
    selection(dialect) {
      const page = relayPage(postFields(dialect));
      return `${dialect.connection("posts")}(first: 20, ${dialect.orderBy([["title", "ASC"]])}) { ${page} }`;
    },
  },
];

/** Few, since the peer's pages slow down with depth, which another suite measures. */
const SCROLLED_PAGES = 10;

export async function contenderFor(server: Server, workload: Workload): Promise<Contender> {
  const { operationName, selection, needsToken, scrolls } = workload;
  const dialect = dialectOf(server.name);
  const query = `query ${operationName}${scrolls ? `($after: ${dialect.cursorType})` : ""} { ${selection(dialect)} }`;
  const operation = { query, operationName, token: needsToken ? memberToken : undefined };
  if (!scrolls) return { server, operation };

  const variableSets: { after: string }[] = [];
  while (variableSets.length < SCROLLED_PAGES) {
    const page = { ...operation, variables: variableSets.at(-1) };
    const { posts } = await ask<{ posts: { pageInfo: { endCursor: string } } }>(server, page);
    variableSets.push({ after: posts.pageInfo.endCursor });
  }
  return { server, operation: { ...operation, variables: variableSets.at(-1) }, variableSets };
}
