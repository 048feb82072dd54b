import { queryColumn, queryNumber } from "../data/query.js";
import { ask } from "../load/graphql-request.js";
import type { Contender } from "../load/rounds.js";
import type { Server } from "../servers/server.js";
import { dialectOf, type Equalities, type Order, snakeCase } from "./dialects.js";
import { postFields } from "./pages.js";

/** A way through the posts: an order, perhaps a filter, and the end to start from. */
export interface Walk {
  name: string;
  order: Order;
  filter?: Equalities;
  isBackward: boolean;
}

/** A page as plain SQL finds it. */
export interface Position {
  walk: Walk;
  depth: number;
  /** The row just behind the page; none for the first page. */
  cursorId: number | undefined;
  pageIds: number[];
}

interface PostsData {
  posts: { edges: { cursor: string; node: { databaseId: number } }[] };
}

export class WrongRowsError extends Error {}

const PAGE_SIZE = 20;

const ORDERS: Omit<Walk, "isBackward">[] = [
  { name: "one direction", order: [["createdAt", "ASC"]] },
  {
    name: "mixed",
    order: [
      ["status", "ASC"],
      ["score", "DESC"],
    ],
  },
  { name: "nullable", order: [["publishedAt", "ASC"]] },
  { name: "pinned by the filter", order: [["status", "ASC"]], filter: { status: "draft" } },
];

export const walks: Walk[] = ORDERS.flatMap((order) => [
  { ...order, name: `${order.name}, forward`, isBackward: false },
  { ...order, name: `${order.name}, backward`, isBackward: true },
]);

/** The page that lies `share` of the way through the walk's rows. */
export async function locate(databaseUrl: string, walk: Walk, share: number): Promise<Position> {
  const conditions = Object.entries(walk.filter ?? {}).map(([field, value]) => `${snakeCase(field)} = '${value}'`);
  const source = `posts WHERE ${["true", ...conditions].join(" AND ")}`;
  const depth =
    share === 0 ? 0 : Math.round(share * (await queryNumber(databaseUrl, `SELECT count(*) FROM ${source}`)));

  const ids = await queryColumn<number>(
    databaseUrl,
    `SELECT id FROM ${source} ORDER BY ${sqlOrder(walk)} OFFSET ${Math.max(depth - 1, 0)} LIMIT ${PAGE_SIZE + 1}`,
  );
  const cursorId = depth > 0 ? ids.shift() : undefined;
  const pageIds = ids.slice(0, PAGE_SIZE);
  return { walk, depth, cursorId, pageIds: walk.isBackward ? pageIds.reverse() : pageIds };
}

function sqlOrder({ order, isBackward }: Walk): string {
  const keys: Order = [...order, ["id", order.at(-1)?.[1] ?? "ASC"]];
  return keys
    .map(([field, direction]) => `${snakeCase(field)} ${(direction === "ASC") !== isBackward ? "ASC" : "DESC"}`)
    .join(", ");
}

/** The request for that page, checked to give the rows that plain SQL gives. */
export async function pageAt(server: Server, { walk, depth, cursorId, pageIds }: Position): Promise<Contender> {
  const dialect = dialectOf(server.name);
  const args = [
    walk.isBackward ? `last: ${PAGE_SIZE}` : `first: ${PAGE_SIZE}`,
    dialect.orderBy(walk.order),
    ...(walk.filter ? [dialect.where(walk.filter)] : []),
  ];
  // Written out, not a variable, so that the query needs no name for each server's cursor type.
  if (cursorId !== undefined) {
    args.push(`${walk.isBackward ? "before" : "after"}: ${JSON.stringify(await cursorOf(server, walk, cursorId))}`);
  }
  const query = `{ ${dialect.connection("posts")}(${args.join(", ")}) {
    edges { cursor node { ${postFields(dialect)} } }
    pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`;

  const { posts } = await ask<PostsData>(server, { query });
  const ids = posts.edges.map((edge) => edge.node.databaseId);
  if (ids.join() !== pageIds.join()) {
    throw new WrongRowsError(
      `${server.name}, ${walk.name}, ${depth} rows deep: expected posts ${pageIds}, got ${ids}.`,
    );
  }
  return { server, operation: { query } };
}

/** The same request without the flag that looks behind the cursor, which takes a statement of its own. */
export function withoutLookBehind({ server, operation }: Contender, { isBackward }: Walk): Contender {
  return { server, operation: { query: operation.query.replace(isBackward ? "hasNextPage" : "hasPreviousPage", "") } };
}

/** A cursor is bound to its order but not to the filter, so one row's can be had without walking there. */
async function cursorOf(server: Server, walk: Walk, databaseId: number): Promise<string | undefined> {
  const dialect = dialectOf(server.name);
  const args = `first: 1, ${dialect.orderBy(walk.order)}, ${dialect.where({ databaseId })}`;
  const query = `{ ${dialect.connection("posts")}(${args}) { edges { cursor } } }`;
  return (await ask<PostsData>(server, { query })).posts.edges[0]?.cursor;
}
