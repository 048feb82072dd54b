import fc from "fast-check";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { SCALE, SEED } from "../support/seed.js";
import { eventually } from "../support/wait.js";
import { follow, QUICK } from "./support.js";

const IDS = 24;

const ORDERS: [orderBy: object[], sql: string][] = [
  [[], "id"],
  [[{ rank: "ASC" }], "rank, id"],
  [[{ rank: "DESC" }], "rank DESC, id DESC"],
  [[{ rank: "DESC_NULLS_LAST" }, { name: "ASC" }], "rank DESC NULLS LAST, name, id"],
  [[{ name: "DESC" }, { rank: "ASC_NULLS_FIRST" }], "name DESC, rank NULLS FIRST, id"],
  [[{ shelf: { level: "ASC" } }, { rank: "DESC" }], "level, rank DESC, id DESC"],
];

const FILTERS: [where: object | null, sql: string][] = [
  [null, "true"],
  [{ rank: { gte: 2 } }, "rank >= 2"],
  [{ name: { in: ["a", "b"] } }, "name IN ('a', 'b')"],
  [{ shelf: { level: { lt: 3 } } }, "level < 3"],
];

const id = fc.integer({ min: 1, max: IDS });
const rank = fc.option(fc.nat(5), { freq: 4 }).map(String);
const name = fc.constantFrom("a", "b", "c");
const shelf = fc.integer({ min: 1, max: 3 });
const row = fc.tuple(name, rank, shelf).map(([name, rank, shelf]) => `'${name}', ${rank}, ${shelf}`);

const write = fc.oneof(
  fc.tuple(id, row).map(([id, row]) => `INSERT INTO items VALUES (${id}, ${row}) ON CONFLICT DO NOTHING`),
  id.map((id) => `DELETE FROM items WHERE id = ${id}`),
  fc.tuple(id, rank).map(([id, rank]) => `UPDATE items SET rank = ${rank} WHERE id = ${id}`),
  fc.tuple(id, row).map(([id, row]) => `UPDATE items SET (name, rank, shelf_id) = (${row}) WHERE id = ${id}`),
  fc.tuple(shelf, fc.nat(4)).map(([id, level]) => `UPDATE shelves SET level = ${level} WHERE id = ${id}`),
);

/** A transaction that writes before the others, and ends only after the subscriber has caught up with them. */
const late = fc.record({
  rows: fc.array(row, { minLength: 1, maxLength: 3 }),
  end: fc.constantFrom("COMMIT", "COMMIT", "ROLLBACK"),
});

const scenarios = fc.record({
  rows: fc.array(row, { minLength: 8, maxLength: IDS - 4, size: "max" }),
  order: fc.constantFrom(...ORDERS),
  filter: fc.constantFrom(...FILTERS),
  from: fc.option(fc.nat(9), { freq: 3 }),
  through: fc.option(fc.nat(IDS), { freq: 3 }),
  cap: fc.option(fc.tuple(fc.constantFrom("first", "last"), fc.nat(10)), { freq: 2 }),
  bursts: fc.array(fc.record({ writes: fc.array(write, { maxLength: 6 }), late: fc.option(late, { freq: 2 }) }), {
    minLength: 2,
    maxLength: 4,
  }),
});

const NODE = "node { id databaseId name rank shelf { level } }";
const PAGE = `query ($where: ItemWhere, $orderBy: [ItemOrderBy!]) {
  items(first: 100, where: $where, orderBy: $orderBy) { edges { cursor ${NODE} } } }`;
const CHANGES = `subscription ($where: ItemWhere, $orderBy: [ItemOrderBy!], $from: String, $through: String, $first: Int, $last: Int) {
  changes: itemsChanged(where: $where, orderBy: $orderBy, from: $from, through: $through, first: $first, last: $last) {
    reset removedIds edges { cursor previousId ${NODE} }
    pageInfo { hasNextPage hasPreviousPage startCursor endCursor } totalCount } }`;

let server: TestServer;
let slowWriter: pg.Client;

beforeAll(async () => {
  server = await serve(
    `CREATE TABLE shelves (id int PRIMARY KEY, level int NOT NULL);
     CREATE TABLE items (id int PRIMARY KEY, name text NOT NULL, rank int, shelf_id int NOT NULL REFERENCES shelves);
     CREATE INDEX ON items (rank, id);`,
    QUICK,
  );
  slowWriter = new pg.Client(server.database.url);
  await slowWriter.connect();
});

afterAll(() => slowWriter.end());

const fill = (rows: string[]) =>
  server.database.query(`DELETE FROM items; DELETE FROM shelves; INSERT INTO shelves VALUES (1, 1), (2, 2), (3, 3);
    INSERT INTO items VALUES ${rows.map((row, index) => `(${index + 1}, ${row})`)}`);

/** Plain SQL sorts the rows together with a marker for each end, which holds the values that its cursor does. */
async function rangeBySql(order: string, filter: string, from, through): Promise<[start: number, end: number]> {
  const marker = (edge, side: number) => {
    const { databaseId, name, rank, shelf } = edge?.node ?? {};
    return edge ? `UNION ALL SELECT ${databaseId}, '${name}', ${rank}::int, ${shelf.level}, ${side}` : "";
  };
  const sides = (
    await server.database.query(`SELECT side FROM (
      SELECT items.id, name, rank, level, 0 AS side FROM items JOIN shelves ON shelves.id = shelf_id WHERE ${filter}
      ${marker(from, -1)} ${marker(through, 1)}) marked ORDER BY ${order}, side`)
  ).map(({ side }) => side);
  const rowsBefore = (index: number) => sides.slice(0, index).filter((side) => side === 0).length;
  return [from ? rowsBefore(sides.indexOf(-1)) : 0, rowsBefore(through ? sides.indexOf(1) : sides.length)];
}

test("after each pause, the events add up to a fresh query", { timeout: 120_000 * SCALE }, async () => {
  const property = fc.asyncProperty(scenarios, async ({ rows, order, filter, cap, bursts, ...ends }) => {
    await fill(rows);
    const view = { orderBy: order[0], where: filter[0] };
    // The cursors come from the unfiltered list, so an end need not be a row of the range.
    const { edges } = (await server.data(PAGE, { orderBy: order[0] })).items;
    const from = ends.from === null ? undefined : edges[ends.from % edges.length];
    const through =
      ends.through === null ? undefined : edges[Math.min(edges.length - 1, edges.indexOf(from) + 1 + ends.through)];
    const variables = { ...view, from: from?.cursor, through: through?.cursor, ...(cap && { [cap[0]]: cap[1] }) };
    const live = await follow(server.api, CHANGES, { variables });

    async function pause() {
      const all = (await server.data(PAGE, view)).items.edges;
      let [start, end] = await rangeBySql(order[1], filter[1], from, through);
      if (cap?.[0] === "first") end = Math.min(end, start + cap[1]);
      if (cap?.[0] === "last") start = Math.max(start, end - cap[1]);
      const expected = all.slice(start, end);
      await eventually(() => {
        expect(live.edges()).toEqual(expected);
        expect(live.results.at(-1)?.data.changes).toMatchObject({
          totalCount: all.length,
          pageInfo: {
            hasPreviousPage: start > 0,
            hasNextPage: end < all.length,
            startCursor: expected[0]?.cursor ?? null,
            endCursor: expected.at(-1)?.cursor ?? null,
          },
        });
      });
    }

    let lateId = IDS;
    for (const { writes, late } of bursts) {
      // Its rows are its own, so that no other write waits for it.
      if (late) {
        await slowWriter.query(`BEGIN;
          DELETE FROM items WHERE id = ${lateId - 1} AND id > ${IDS};
          UPDATE items SET rank = 5 - rank WHERE id = ${lateId} AND id > ${IDS};
          INSERT INTO items VALUES ${late.rows.map((row) => `(${++lateId}, ${row})`)}`);
      }
      try {
        for (const text of writes) await server.database.query(text);
        await pause();
      } finally {
        if (late) await slowWriter.query(late.end);
      }
      await pause();
    }
    expect(live.results.map(({ data }) => data.changes.reset).lastIndexOf(true)).toBe(0);
    await live.stop();
  });
  await fc.assert(property, { seed: SEED, numRuns: 50 * SCALE, endOnFailure: true });
});

test("one changed row sends one edge, wherever it moves", { timeout: 60_000 * SCALE }, async () => {
  await fill(Array.from({ length: IDS }, (_, index) => `'a', ${index % 6}, 1`));
  // Without the rank or the cursor selected, a row that moves looks just as it did.
  const bare = `subscription ($orderBy: [ItemOrderBy!]) {
    changes: itemsChanged(orderBy: $orderBy) { reset removedIds edges { previousId node { id } } } }`;
  const variables = { orderBy: [{ rank: "DESC" }] };
  const lists = [await follow(server.api, CHANGES, { variables }), await follow(server.api, bare, { variables })];

  for (const [databaseId, value] of fc.sample(fc.tuple(id, rank), { seed: SEED, numRuns: 30 * SCALE })) {
    await server.database.query(`UPDATE items SET rank = ${value} WHERE id = ${databaseId}`);
    const { edges } = (await server.data(PAGE, variables)).items;
    await eventually(() => {
      expect(lists[0].edges()).toEqual(edges);
      expect(lists[1].edges()).toEqual(edges.map(({ node: { id } }) => ({ node: { id } })));
    });
  }
  for (const { results } of lists) {
    expect(results.length).toBeGreaterThan(10);
    for (const { data } of results.slice(1)) expect(data.changes).toMatchObject({ removedIds: [], edges: [{}] });
  }
});
