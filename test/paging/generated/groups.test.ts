import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../support/database.js";
import { relayPage } from "../relay-spec.js";
import { columnSql, filterOf, windows } from "./arguments.js";
import { TYPES_SQL } from "./types.js";
import { type Column, DIRECTIONS, evenly, generateWorlds, inWorld, SEED, type Table } from "./world.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(TYPES_SQL);
});

// A group is known by its lowest `n`.
const QUERY = `query($where: ItemWhere, $by: [ItemAggregateGroupBy!]!, $having: ItemAggregateGroupWhere,
    $orderBy: [ItemAggregateGroupOrderBy!], $first: Int, $last: Int, $after: String, $before: String, $nested: Boolean!) {
  items(where: $where) @skip(if: $nested) { ...Groups }
  owners(orderBy: { n: ASC }) @include(if: $nested) { nodes { items(where: $where) { ...Groups } } }
}
fragment Groups on ItemConnection {
  groups(by: $by, having: $having, orderBy: $orderBy, first: $first, last: $last, after: $after, before: $before) {
    edges { cursor node { count min { n } } } totalCount pageInfo { hasNextPage hasPreviousPage } }
}`;

const sortable = (by: Column[], table: Table) => [
  { item: (count: string) => ({ count }), sql: "count(*)" },
  ...by.map((column) => ({
    item: (direction: string) => ({ key: { [column.name]: direction } }),
    sql: `t.${column.name}`,
  })),
  ...table.columns.flatMap((column) =>
    (column.type.aggregates ?? []).map((name) => ({
      item: (direction: string) => ({ [name]: { [column.name]: direction } }),
      sql: `${name}(${columnSql("t", column)})`,
    })),
  ),
];

const havingOf = (by: Column[], table: Table) =>
  fc.oneof(
    fc.constant({ having: null, sql: "true" }),
    fc.nat(2).map((gt) => ({ having: { count: { gt } }, sql: `count(*) > ${gt}` })),
    fc.nat(2).map((eq) => ({ having: { count: { eq } }, sql: `count(*) = ${eq}` })),
    fc.nat(40).map((lt) => ({ having: { not: { sum: { n: { lt } } } }, sql: `sum(n) >= ${lt}` })),
    filterOf({ ...table, columns: by, relations: [] }, by)
      .filter(({ where }) => where !== null && by.some(({ name }) => name in where))
      .map(({ where, sql }) => ({ having: { key: where }, sql: sql("t") })),
  );

const argumentsOf = (table: Table) =>
  fc.uniqueArray(evenly(table.columns.slice(1)), { minLength: 1, maxLength: 2 }).chain((by) =>
    fc.record({
      by: fc.constant(by),
      filter: filterOf(table, []),
      having: havingOf(by, table),
      steps: fc.uniqueArray(fc.tuple(evenly(sortable(by, table)), evenly(DIRECTIONS)), {
        maxLength: 2,
        selector: ([{ sql }]) => sql,
      }),
      windows: fc.array(windows, { minLength: 2, maxLength: 2 }),
    }),
  );

test.for(generateWorlds(3, 2).map((world, number) => ({ world, number })))(
  "pages of groups in world $number are slices of a plain GROUP BY",
  { timeout: 120_000 },
  ({ world, number }) =>
    inWorld(database, world, async (server) => {
      const { on } = world.owners.relations[0];
      const owners = await database.query("SELECT n FROM owners ORDER BY n");

      const property = fc.asyncProperty(argumentsOf(world.items), async ({ by, filter, having, steps, windows }) => {
        const last = steps.at(-1)?.[1].startsWith("DESC") ? "DESC" : "ASC";
        const order = [
          ...steps.map(([{ sql }, direction]) => `${sql} ${direction.replaceAll("_", " ")}`),
          ...by.map(({ name }) => `t.${name} ${last}`),
        ];
        const groupsIn = (rows: string) =>
          database.query(`
            SELECT count(*)::int, min(n), ${having.sql} AS matches FROM items t WHERE ${rows} AND ${filter.sql("t")}
            GROUP BY ${by.map(({ name }) => `t.${name}`)} ORDER BY ${order}`);
        const variables = {
          where: filter.where,
          by: by.map(({ name }) => name.toUpperCase()),
          orderBy: steps.map(([{ item }, direction]) => item(direction)),
        };

        // The root's groups, then those of one owner among all.
        for (const [place, { offset, ...window }] of windows.entries()) {
          const nested = place === 1;
          const owner = (offset ?? 0) % owners.length;
          const ask = async (more: object) => {
            const data = await server.data(QUERY, { ...variables, ...more, nested });
            return (nested ? data.owners.nodes[owner] : data).items.groups;
          };
          const groups = await groupsIn(
            nested ? `EXISTS (SELECT FROM owners o WHERE o.n = ${owners[owner].n} AND ${on("o", "t")})` : "true",
          );
          const { edges } = await ask({ first: 99 });
          expect(edges.map(({ node }) => node)).toEqual(groups.map(({ count, min }) => ({ count, min: { n: min } })));

          const [after, before] = [window.after, window.before].map((at) =>
            at === null ? null : edges[at % edges.length],
          );
          const matching = edges.filter((_, at: number) => groups[at].matches);
          const { rows, totalCount, ...pageInfo } = relayPage(edges, matching, { ...window, after, before });
          const page = await ask({ ...window, after: after?.cursor, before: before?.cursor, having: having.having });
          // Of equal values such as 1.0 and 1.00, either may stand in a group's cursor.
          expect({ ...page, edges: page.edges.map(({ node }) => node) }).toEqual({
            edges: rows.map(({ node }) => node),
            totalCount,
            pageInfo,
          });
        }
      });
      await fc.assert(property, { seed: SEED * 1000 + number, numRuns: 20, endOnFailure: true });
    }),
);
