import { expect, onTestFinished, test } from "vitest";
import { serve } from "../support/api.js";
import type { TestDatabase } from "../support/database.js";
import { openGate, shutGate, untilWaiting, WAITING } from "../support/gate.js";
import { connectionTo, startPostgres } from "../support/postgres.js";
import { eventually } from "../support/wait.js";
import { changesOf, follow, ITEMS_SQL, itemNames, NAMES, QUICK } from "./support.js";

const GATED_SQL = `${ITEMS_SQL}
  CREATE VIEW gates AS SELECT id, name FROM items, (SELECT pg_advisory_xact_lock_shared(1) OFFSET 0) passage;`;
const tables = { gates: { key: ["id"] } };
const gated = (args = "") => changesOf(args).replace("itemsChanged", "gatesChanged");

test("when PostgreSQL crashes, subscriptions stay open, send no error and catch up", async () => {
  const postgres = await startPostgres();
  const database = connectionTo(postgres.url);
  await database.query(ITEMS_SQL);
  const server = await serve({ url: postgres.url } as TestDatabase, QUICK);
  onTestFinished(() => server.close().then(database.end).then(postgres.stop));
  const before = await follow(server.api, changesOf());

  await postgres.kill();
  const meanwhile = follow(server.api, NAMES);
  expect((await server.error("{ items { totalCount } }")).code).toBe("UNAVAILABLE");
  await postgres.start();
  await eventually(() => database.query("DELETE FROM items WHERE id > 2"));
  for (const live of [before, await meanwhile]) {
    await live.untilNames(itemNames(1, 2));
    expect(live.results.filter(({ errors }) => errors)).toEqual([]);
  }
}, 60_000);

test("after a reload a subscription goes on, or ends if its field is gone", async () => {
  const { api, database } = await serve(ITEMS_SQL, QUICK);
  const kept = await follow(api, changesOf());
  const lost = await follow(api, changesOf("", "rank"));
  await database.query("ALTER TABLE items DROP rank");
  await api.reload();
  await eventually(() => expect(lost.ended).toBe(true));
  expect(lost.results.at(-1)).toEqual({
    errors: [expect.objectContaining({ message: expect.stringMatching(/schema has changed.*"rank"/) })],
  });

  await database.query("DELETE FROM items WHERE id > 1");
  await kept.untilNames(itemNames(1));
  expect(kept.results).toHaveLength(2);
});

test("a column that changes its type under a subscription is read anew", async () => {
  const { api, database } = await serve(ITEMS_SQL, QUICK);
  const live = await follow(api, NAMES);
  await database.query("ALTER TABLE items ALTER name TYPE varchar(20); DELETE FROM items WHERE id > 1");
  await live.untilNames(itemNames(1));
  expect(live.results).toHaveLength(2);
});

test("slow subscriptions hold up neither a quick one nor a query, and catch up", async () => {
  const { api, database, data } = await serve(GATED_SQL, { ...QUICK, tables, limits: { timeoutMs: 60_000 } });
  const slow = await Promise.all([11, 12, 13, 14, 15, 16].map((first) => follow(api, gated(`first: ${first}`))));
  const quick = await follow(api, NAMES);
  await shutGate(database);
  for (const last of [4, 3, 2]) {
    await database.query(`DELETE FROM items WHERE id > ${last}`);
    await quick.untilNames(itemNames(1, 2, 3, 4).slice(0, last));
  }
  expect((await database.query(`SELECT ${WAITING}`)).length).toBeLessThanOrEqual(3);
  expect(await data("{ items { totalCount } }")).toEqual({ items: { totalCount: 2 } });
  await openGate(database);
  for (const live of slow) await live.untilNames(itemNames(1, 2));
});

test("a read that runs out of time says so, and the subscription goes on", async () => {
  const { api, database } = await serve(GATED_SQL, { ...QUICK, tables, limits: { timeoutMs: 1000 } });
  const live = await follow(api, gated());
  await shutGate(database);
  await database.query("DELETE FROM items WHERE id > 1");
  expect((await live.result(1)).errors).toMatchObject([{ extensions: { code: "TIMEOUT" } }]);
  await openGate(database);
  await live.untilNames(itemNames(1));
});

test("a subscription that ends during its read leaves nothing behind", async () => {
  const { api, database } = await serve(GATED_SQL, { ...QUICK, tables, limits: { maxSubscriptions: 1 } });
  const live = await follow(api, gated());
  await shutGate(database);
  await database.query("DELETE FROM items WHERE id > 1");
  await untilWaiting(database, 1);
  await live.stop();
  await openGate(database);
  await (await follow(api, gated())).untilNames(itemNames(1));
  expect(live.results).toHaveLength(1);
});
