import { DRAFTS } from "../data/datasets.js";
import { ask, type Operation } from "../load/graphql-request.js";
import type { Contender, Variation } from "../load/rounds.js";
import type { Server, Setup } from "../servers/server.js";
import { memberTokens } from "../servers/token.js";
import { type Dialect, dialectOf, type Order } from "./dialects.js";

export interface Workload {
  name: string;
  /** Also picks the floor's hand-written answer. */
  operationName: string;
  /** The operation's text after its name. */
  text(dialect: Dialect): string;
  /** What differs from one request to the next. */
  vary?(server: Server, operation: Operation): Variation[] | Promise<Variation[]>;
  /** Neighbouring workloads with the same setup run on the same processes. */
  setup?: Setup;
  isMutation?: boolean;
  /** One such request keeps a core busy in PostgreSQL, so more connections would only queue. */
  scansTable?: boolean;
}

const NEWEST_FIRST: Order = [["createdAt", "DESC"]];
const CURSORS = 100;
const AUTHORS = 500;

export const postFields = (dialect: Dialect) => `id ${dialect.databaseId} title status score createdAt`;

/** What Relay's pagination hook asks for. */
const relayPage = (nodeFields: string) => `edges { cursor node { ${nodeFields} } } pageInfo { hasNextPage endCursor }`;

function newestPosts(dialect: Dialect, args: string, selection = relayPage(postFields(dialect))): string {
  return `${dialect.connection("posts")}(${args}, ${dialect.orderBy(NEWEST_FIRST)}) { ${selection} }`;
}

function postsOfAuthor(dialect: Dialect, size: number, more = ""): string {
  const args = `first: ${size}, ${dialect.orderBy(NEWEST_FIRST)}`;
  return `${dialect.postsOfAuthor}(${args}) { ${more} ${relayPage(postFields(dialect))} }`;
}

export function authorsWithPosts(dialect: Dialect, args: string): string {
  const nodes = `nodes { id ${dialect.databaseId} name ${postsOfAuthor(dialect, 5)} }`;
  return `${dialect.connection("authors")}(${args}) { ${nodes} pageInfo { endCursor } }`;
}

function ownMessages(dialect: Dialect): string {
  const page = relayPage(`id ${dialect.databaseId} subject createdAt`);
  return `{ ${dialect.connection("messages")}(first: 20, ${dialect.orderBy(NEWEST_FIRST)}) { ${page} } }`;
}

const eachAuthor = () => Array.from({ length: AUTHORS }, (_, index) => ({ variables: { author: index + 1 } }));
const eachMember = () => memberTokens.map((token) => ({ token }));

async function eachCursor(server: Server, operation: Operation): Promise<Variation[]> {
  const variations: Variation[] = [];
  while (variations.length < CURSORS) {
    const request = { ...operation, ...variations.at(-1) };
    const [page] = Object.values(await ask<Record<string, { pageInfo: { endCursor: string } }>>(server, request));
    variations.push({ variables: { after: page?.pageInfo.endCursor } });
  }
  return variations;
}

/** Each draft gets two titles in turn, so that every update changes its row. */
async function eachDraft(server: Server): Promise<Variation[]> {
  const query = `query Drafts { ${dialectOf(server.name).connection("drafts")}(first: ${DRAFTS}) { nodes { id } } }`;
  const { drafts } = await ask<{ drafts: { nodes: { id: string }[] } }>(server, { query, operationName: "Drafts" });
  return ["Early", "Late"].flatMap((word) =>
    drafts.nodes.map(({ id }, index) => ({ variables: { id, title: `${word} thoughts ${index}` } })),
  );
}

function scrolling(name: string, operationName: string, selection: (dialect: Dialect) => string): Workload {
  const text = (dialect: Dialect) => `($after: ${dialect.cursorType}) { ${selection(dialect)} }`;
  return { name, operationName, text, vary: eachCursor };
}

export const nextPage = scrolling("next page of 20", "NextPage", (dialect) =>
  newestPosts(dialect, "first: 20, after: $after"),
);

/** The workloads that need no token and no config. */
export const publicPages: Workload[] = [
  nextPage,
  scrolling("the same with a to-one", "ToOne", (dialect) =>
    newestPosts(dialect, "first: 20, after: $after", relayPage(`${postFields(dialect)} ${dialect.author} { id name }`)),
  ),
  scrolling("20 authors × 5 posts", "Nested", (dialect) => authorsWithPosts(dialect, "first: 20, after: $after")),
  {
    name: "posts filtered by author",
    operationName: "Filtered",
    text: (dialect) =>
      `($author: Int!) { ${newestPosts(dialect, `first: 20, ${dialect.where({ authorId: "$author" })}`)} }`,
    vary: eachAuthor,
  },
  {
    name: "an author, a count and a page of 10",
    operationName: "LookUp",
    text: (dialect) =>
      `($author: Int!) { ${dialect.authorByKey("$author")} { id name ${postsOfAuthor(dialect, 10, "totalCount")} } }`,
    vary: eachAuthor,
  },
];

export const headlineWorkloads: Workload[] = [
  ...publicPages,
  { name: "row security", operationName: "RowSecurity", text: ownMessages, vary: eachMember, setup: { auth: "roles" } },
  {
    name: "a scope",
    operationName: "Scope",
    text: ownMessages,
    vary: eachMember,
    // edgewise stays the table's owner, whom the policy does not bind. The peer has no scopes, and uses the policy.
    setup: {
      auth: "claims",
      config: "tables: { messages: { scope: ({ claims }) => ({ recipient: { eq: Number(claims.sub) } }) } }",
    },
  },
];

/** Wraps each execution, as a plugin for timing or tracing does. */
const TIMING_PLUGIN = `{
  onExecute() {
    const startedAt = performance.now();
    return { onExecuteDone: () => void (globalThis.lastExecutionMs = performance.now() - startedAt) };
  },
}`;

export const otherWorkloads: Workload[] = [
  {
    name: "update of one row",
    operationName: "Update",
    isMutation: true,
    text: (dialect) => `($id: ID!, $title: String!) {
      updateDraft(input: { id: $id, ${dialect.draftPatch}: { title: $title } }) { draft { id title } } }`,
    vary: eachDraft,
    setup: { updates: true, config: 'tables: { drafts: { write: ["update"] } }' },
  },
  { ...nextPage, name: "next page of 20, with a plugin", setup: { config: `plugins: [${TIMING_PLUGIN}]` } },
  scrolling("next page of 100", "Page100", (dialect) => newestPosts(dialect, "first: 100, after: $after")),
  {
    name: "a page and the table's totalCount",
    operationName: "TotalCount",
    scansTable: true,
    text: (dialect) => `{ ${newestPosts(dialect, "first: 20", `${relayPage(postFields(dialect))} totalCount`)} }`,
  },
  {
    name: "an order with no index",
    operationName: "NoIndex",
    scansTable: true,
    text(dialect) {
      const page = relayPage(postFields(dialect));
      return `{ ${dialect.connection("posts")}(first: 20, ${dialect.orderBy([["title", "ASC"]])}) { ${page} } }`;
    },
  },
];

export async function contenderFor(server: Server, workload: Workload): Promise<Contender> {
  const { operationName, isMutation } = workload;
  const query = `${isMutation ? "mutation" : "query"} ${operationName}${workload.text(dialectOf(server.name))}`;
  const variations = await workload.vary?.(server, { query, operationName });
  return { server, operation: { query, operationName, ...variations?.[0] }, variations };
}
