import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../../support/database.js";
import { orderOf } from "./arguments.js";
import { TYPES_SQL } from "./types.js";
import { generateWorlds, inWorld, SEED } from "./world.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(TYPES_SQL);
});

const QUERY = `query($first: Int, $after: String, $last: Int, $before: String, $orderBy: [ItemOrderBy!]) {
  items(first: $first, after: $after, last: $last, before: $before, orderBy: $orderBy) {
    nodes { n } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`;

const someRows = (maxLength: number) => fc.array(fc.noBias(fc.integer({ min: 1, max: 30 })), { maxLength });
const change = fc.record({ insert: someRows(3), remove: someRows(2), removeCursorRow: fc.boolean() });

test.for(generateWorlds(3, 1).map((world, number) => ({ world, number })))(
  "in world $number, a walk through inserts and deletes gives each lasting row once, in order",
  { timeout: 120_000 },
  ({ world, number }) =>
    inWorld(database, world, async (server) => {
      await database.query("DELETE FROM links; CREATE TABLE pool AS TABLE items");
      const numbers = async (sql: string, values?: unknown[]) => (await database.query(sql, values)).map(({ n }) => n);

      const walks = fc.record({
        // A row whose sort value changes may be met twice, and these changes would alter an owner's count.
        order: orderOf(world.items).filter(({ orderBy }) => !JSON.stringify(orderBy).includes('"items"')),
        size: fc.integer({ min: 1, max: 4 }),
        backward: fc.boolean(),
        absent: someRows(12),
        changes: fc.array(change, { minLength: 30, maxLength: 30 }),
      });
      const property = fc.asyncProperty(walks, async ({ order, size, backward, absent, changes }) => {
        await database.query(`DELETE FROM items; INSERT INTO items SELECT * FROM pool WHERE n <> ALL ('{${absent}}')`);
        const lasting = new Set(await numbers("SELECT n FROM items"));
        const seen: number[] = [];
        let cursor = null;
        for (const { insert, remove, removeCursorRow } of changes) {
          const window = backward ? { last: size, before: cursor } : { first: size, after: cursor };
          const { nodes, pageInfo } = (await server.data(QUERY, { ...window, orderBy: order.orderBy })).items;
          seen.push(...(backward ? nodes.toReversed() : nodes).map(({ n }) => n));
          if (!(backward ? pageInfo.hasPreviousPage : pageInfo.hasNextPage)) break;
          cursor = backward ? pageInfo.startCursor : pageInfo.endCursor;

          const removed = removeCursorRow ? [...remove, seen.at(-1)] : remove;
          for (const n of removed) lasting.delete(n);
          await database.query(`
            INSERT INTO items SELECT * FROM pool WHERE n = ANY ('{${insert}}') ON CONFLICT DO NOTHING;
            DELETE FROM items WHERE n = ANY ('{${removed}}')`);
        }

        const ordered = await numbers(`SELECT n FROM pool t ORDER BY ${order.sql("t")}`);
        const expected = ordered.filter((n) => lasting.has(n) || seen.includes(n));
        expect(backward ? seen.toReversed() : seen).toEqual(expected);
      });
      await fc.assert(property, { seed: SEED * 1000 + number, numRuns: 8, endOnFailure: true });
    }),
);
