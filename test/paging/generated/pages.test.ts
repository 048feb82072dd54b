import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import type { TestServer } from "../../support/api.js";
import { createDatabase, type TestDatabase } from "../../support/database.js";
import { statementsOf } from "../../support/statements.js";
import { relayPage } from "../relay-spec.js";
import { type Order, pageArgumentsOf, type Window } from "./arguments.js";
import { TYPES_SQL } from "./types.js";
import { generateWorlds, inWorld, SEED, type Table } from "./world.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(TYPES_SQL);
  await database.query(`
    ALTER DATABASE ${database.name} SET TimeZone = 'Europe/Amsterdam';
    ALTER DATABASE ${database.name} SET DateStyle = 'SQL, DMY';
    ALTER DATABASE ${database.name} SET IntervalStyle = 'sql_standard';
    ALTER DATABASE ${database.name} SET extra_float_digits = -10;`);
});

const typeOf = ({ name }: Table) => name[0].toUpperCase() + name.slice(1, -1);
const variablesOf = (table: Table) => `$first: Int, $last: Int, $after: String, $before: String, $offset: Int,
  $where: ${typeOf(table)}Where, $orderBy: [${typeOf(table)}OrderBy!]`;
const PAGE = `(first: $first, last: $last, after: $after, before: $before, offset: $offset, where: $where, orderBy: $orderBy) {
  edges { cursor node { n } } totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }`;

const numbers = async (sql: string) => (await database.query(sql)).map(({ n }) => n as number);

/** All rows of a table in an order, as PostgreSQL sorts them, and the pages that the specification cuts from them. */
async function reference(server: TestServer, table: Table, { orderBy, sql }: Order) {
  const ordered = await numbers(`SELECT n FROM ${table.name} t ORDER BY ${sql("t")}`);
  const { all } = await server.data(
    `query($orderBy: [${typeOf(table)}OrderBy!]) { all: ${table.name}(first: 99, orderBy: $orderBy) { edges { cursor node { n } } } }`,
    { orderBy },
  );
  expect(all.edges.map(({ node }) => node.n)).toEqual(ordered);

  const edgeAt = (place: number | null) => (place === null ? null : all.edges[place % ordered.length]);
  return {
    variables: (window: Window) => ({
      ...window,
      after: edgeAt(window.after)?.cursor,
      before: edgeAt(window.before)?.cursor,
      orderBy,
    }),
    page(window: Window, matching: number[]) {
      const { rows, totalCount, ...flags } = relayPage(
        all.edges,
        all.edges.filter(({ node }) => matching.includes(node.n)),
        { ...window, after: edgeAt(window.after), before: edgeAt(window.before) },
      );
      const pageInfo = { ...flags, startCursor: rows[0]?.cursor ?? null, endCursor: rows.at(-1)?.cursor ?? null };
      return { edges: rows, totalCount, pageInfo };
    },
  };
}

async function checkRootPages(server: TestServer, table: Table, seed: number) {
  const query = `query(${variablesOf(table)}) { page: ${table.name}${PAGE} }`;
  const property = fc.asyncProperty(pageArgumentsOf(table), async ({ order, filter, windows }) => {
    const expected = await reference(server, table, order);
    const matching = await numbers(`SELECT n FROM ${table.name} t WHERE ${filter.sql("t")}`);
    for (const window of windows) {
      const { page } = await server.data(query, { ...expected.variables(window), where: filter.where });
      expect(page).toEqual(expected.page(window, matching));
    }
  });
  await fc.assert(property, { seed, numRuns: 20, endOnFailure: true });
}

async function checkNestedPages(server: TestServer, parent: Table, seed: number) {
  const [{ field, target, on }] = parent.relations.filter(({ many }) => many);
  // One parent and several take different SQL.
  const query = `query($parents: Int, ${variablesOf(target)}) {
    parents: ${parent.name}(first: $parents) { nodes { n page: ${field}${PAGE} } } }`;
  const property = fc.asyncProperty(pageArgumentsOf(target), async ({ order, filter, windows }) => {
    const expected = await reference(server, target, order);
    const parents = await database.query(`
      SELECT n, ARRAY(SELECT n FROM ${target.name} t WHERE ${on("p", "t")} AND ${filter.sql("t")}) AS matching
      FROM ${parent.name} p ORDER BY ${parent.key.map(({ name }) => name)}`);
    for (const [place, window] of windows.entries()) {
      const count = place === 0 ? 1 : 99;
      const data = await server.data(query, { ...expected.variables(window), where: filter.where, parents: count });
      expect(data.parents.nodes).toEqual(
        parents.slice(0, count).map(({ n, matching }) => ({ n, page: expected.page(window, matching) })),
      );
    }
  });
  await fc.assert(property, { seed, numRuns: 7, endOnFailure: true });
}

test.for(generateWorlds(6, 0).map((world, number) => ({ world, number })))(
  "pages in world $number are the specification's slices of a plain ORDER BY",
  { timeout: 120_000 },
  ({ world, number }) =>
    inWorld(database, world, async (server) => {
      const seed = SEED * 1000 + number;
      const statements = await statementsOf(async () => {
        await checkRootPages(server, world.items, seed);
        await checkNestedPages(server, world.owners, seed);
        await checkNestedPages(server, number % 2 === 0 ? world.tags : world.items, seed);
      });
      // Both forms of the seek were put to the test.
      expect(statements.some(({ text }) => text.includes(" UNION ALL "))).toBe(true);
      expect(statements.some(({ text }) => / OR \S+ = \$\d+/.test(text))).toBe(true);
    }),
);
