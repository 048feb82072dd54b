import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import type { TestServer } from "../../support/api.js";
import { createDatabase, type TestDatabase } from "../../support/database.js";
import { relayPage } from "../relay-spec.js";
import { type Filter, type Order, pageArgumentsOf, type Window } from "./arguments.js";
import { TYPES_SQL } from "./types.js";
import { DIRECTIONS, evenly, generateWorlds, inWorld, SEED, type Table } from "./world.js";

// Orders and filters with arguments, functions as sources, and `around`, each against plain SQL.

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(TYPES_SQL);
});

/** Thirds have no exact float, the remainder makes ties, and `hole` makes NULLs. */
const rankSql = (n: string, modulus: string | number, hole: string | number) =>
  `(nullif(${n} % ${modulus}, ${hole}) / 3.0)::float4`;
const computed = { rank: { args: { modulus: "int", hole: "int" }, sql: rankSql("n", "args.modulus", "args.hole") } };

const FUNCTIONS_SQL = `
  CREATE FUNCTION inlined(skip int) RETURNS SETOF items LANGUAGE sql STABLE AS 'SELECT * FROM world.items WHERE n % 5 <> skip';
  CREATE FUNCTION opaque(skip int) RETURNS SETOF items LANGUAGE plpgsql STABLE AS
    'BEGIN RETURN QUERY SELECT * FROM world.items WHERE n % 5 <> skip; END';`;

const OPTIONS = { tables: { items: { computed }, owners: { computed } }, functions: { inlined: true, opaque: true } };

const rankArguments = fc.record({ modulus: evenly([2, 3, 7]), hole: evenly([0, 1, 9]) });

/** Puts a rank, the item's own or its owner's, in front of an order. */
function rankedOrder(items: Table, order: Order): fc.Arbitrary<Order> {
  const [{ on }] = items.relations;
  return fc.tuple(rankArguments, evenly(DIRECTIONS), fc.boolean()).map(([args, direction, ofOwner]) => {
    const item = { rank: { args, direction } };
    const value = (alias: string) =>
      ofOwner
        ? `(SELECT ${rankSql("o.n", args.modulus, args.hole)} FROM owners o WHERE ${on(alias, "o")})`
        : rankSql(`${alias}.n`, args.modulus, args.hole);
    // The key breaks ties in the direction of the last item.
    const keyDirection = direction.startsWith("DESC") ? "DESC" : "ASC";
    const rest = (alias: string) =>
      order.orderBy.length > 0
        ? order.sql(alias)
        : items.key.map(({ name }) => `${alias}.${name} ${keyDirection}`).join();
    return {
      ...order,
      orderBy: [ofOwner ? { owner: item } : item, ...order.orderBy],
      sql: (alias) => `${value(alias)} ${direction.replaceAll("_", " ")}, ${rest(alias)}`,
    };
  });
}

function rankedFilter(filter: Filter): fc.Arbitrary<Filter> {
  const tests = [
    [{ gt: 1 / 3 }, "> (1 / 3.0)::float4"],
    [{ eq: 1 / 3 }, "= (1 / 3.0)::float4"],
    [{ isNull: true }, "IS NULL"],
  ] as const;
  return fc.tuple(rankArguments, evenly(tests)).map(([args, [test, sql]]) => ({
    where: { and: [{ rank: { args, ...test } }, filter.where ?? {}] },
    sql: (alias) => `${rankSql(`${alias}.n`, args.modulus, args.hole)} ${sql} AND ${filter.sql(alias)}`,
  }));
}

const casesOf = (items: Table) =>
  pageArgumentsOf(items).chain(({ order, filter, windows }) =>
    fc.record({
      order: fc.oneof(rankedOrder(items, order), fc.constant(order)),
      filter: fc.oneof(rankedFilter(filter), fc.constant(filter), fc.constant({ where: null, sql: () => "true" })),
      windows: fc.constant(windows),
      source: evenly(["items", "inlined", "opaque"]),
      skip: evenly([0, 1, 7]),
      target: fc.noBias(fc.nat(99)),
      size: fc.noBias(fc.integer({ min: 1, max: 8 })),
    }),
  );

const VARIABLES = `$first: Int, $last: Int, $after: String, $before: String, $offset: Int, $around: ID, $where: ItemWhere,
  $orderBy: [ItemOrderBy!]`;
const ARGUMENTS =
  "first: $first, last: $last, after: $after, before: $before, offset: $offset, around: $around, where: $where, orderBy: $orderBy";
const FIELDS =
  "edges { cursor node { id n } } totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor }";

const numbers = async (sql: string) => (await database.query(sql)).map(({ n }) => n as number);

function pageOf({ rows, totalCount, ...flags }) {
  return {
    edges: rows,
    totalCount,
    pageInfo: { ...flags, startCursor: rows[0]?.cursor ?? null, endCursor: rows.at(-1)?.cursor ?? null },
  };
}

/** The page of `size` edges with `target` in its middle, moved to fit the list. */
function pageAround<Edge>(list: Edge[], target: Edge, size: number) {
  const start = Math.max(0, Math.min(list.indexOf(target) - Math.floor((size - 1) / 2), list.length - size));
  const flags = { hasPreviousPage: start > 0, hasNextPage: start + size < list.length };
  return pageOf({ rows: list.slice(start, start + size), totalCount: list.length, ...flags });
}

async function checkPages(server: TestServer, items: Table, seed: number) {
  const seen = { around: 0, notFound: 0 };
  const property = fc.asyncProperty(casesOf(items), async ({ order, filter, windows, source, skip, target, size }) => {
    const own = source === "items" ? "" : `skip: ${skip}, `;
    const query = `query(${VARIABLES}) { page: ${source}(${own}${ARGUMENTS}) { ${FIELDS} } }`;
    const inSource = source === "items" ? "true" : `n % 5 <> ${skip}`;
    const { orderBy } = order;
    const all = (await server.data(query, { first: 99, orderBy })).page.edges;
    expect(all.map(({ node }) => node.n)).toEqual(
      await numbers(`SELECT n FROM items t WHERE ${inSource} ORDER BY ${order.sql("t")}`),
    );
    const matching = await numbers(`SELECT n FROM items t WHERE ${filter.sql("t")}`);
    const list = all.filter(({ node }) => matching.includes(node.n));
    const edgeAt = (index: number | null) => (index === null ? null : all[index % all.length]);

    for (const window of windows as Window[]) {
      const [after, before] = [edgeAt(window.after), edgeAt(window.before)];
      const { page } = await server.data(query, {
        ...window,
        after: after?.cursor,
        before: before?.cursor,
        orderBy,
        where: filter.where,
      });
      expect(page).toEqual(pageOf(relayPage(all, list, { ...window, after, before })));
    }

    const edge = edgeAt(target);
    const variables = { first: size, around: edge.node.id, orderBy, where: filter.where };
    if (list.includes(edge)) {
      expect((await server.data(query, variables)).page).toEqual(pageAround(list, edge, size));
      seen.around++;
    } else {
      expect((await server.error(query, variables)).code).toBe("NOT_FOUND");
      seen.notFound++;
    }
  });
  await fc.assert(property, { seed, numRuns: 30, endOnFailure: true });
  expect(Math.min(seen.around, seen.notFound)).toBeGreaterThan(0);
}

async function checkNestedAround(server: TestServer, parent: Table, seed: number) {
  const [{ field, target: items, on }] = parent.relations;
  const query = `query(${VARIABLES}) { parents: ${parent.name} { nodes { n page: ${field}(${ARGUMENTS}) { ${FIELDS} } } } }`;
  const property = fc.asyncProperty(casesOf(items), async ({ order: { orderBy }, target, size }) => {
    const all = (await server.data(`query(${VARIABLES}) { items(${ARGUMENTS}) { ${FIELDS} } }`, { first: 99, orderBy }))
      .items.edges;
    const edge = all[target % all.length];
    const { data, errors = [] } = await server.request(query, { first: size, around: edge.node.id, orderBy });
    for (const { n, page } of data.parents.nodes) {
      const children = await numbers(`SELECT t.n FROM items t, ${parent.name} p WHERE p.n = ${n} AND ${on("p", "t")}`);
      const list = all.filter(({ node }) => children.includes(node.n));
      expect(page).toEqual(list.includes(edge) ? pageAround(list, edge, size) : null);
    }
    expect(errors.map(({ extensions }) => extensions.code)).toEqual(
      data.parents.nodes.filter(({ page }) => !page).map(() => "NOT_FOUND"),
    );
  });
  await fc.assert(property, { seed, numRuns: 5, endOnFailure: true });
}

test.for(generateWorlds(3, 40).map((world, number) => ({ world, number })))(
  "ranks, functions and jumps in world $number agree with plain SQL",
  { timeout: 120_000 },
  ({ world, number }) =>
    inWorld(
      database,
      { ...world, sql: world.sql + FUNCTIONS_SQL },
      async (server) => {
        const seed = SEED * 1000 + number;
        await checkPages(server, world.items, seed);
        await checkNestedAround(server, world.owners, seed);
        await checkNestedAround(server, world.tags, seed);
      },
      OPTIONS,
    ),
);
