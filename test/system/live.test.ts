import { afterAll, beforeAll, onTestFinished, test } from "vitest";
import { changesOf, follow, ITEMS_SQL, itemNames, QUICK } from "../live/support.js";
import { serve } from "../support/api.js";
import type { TestDatabase } from "../support/database.js";
import { startPgBouncer } from "../support/pgbouncer.js";
import { connectionTo, type Postgres, startPostgres } from "../support/postgres.js";

let primary: Postgres;
let standby: Postgres;
let database: ReturnType<typeof connectionTo>;

beforeAll(async () => {
  primary = await startPostgres();
  standby = await startPostgres({ replicaOf: primary });
  database = connectionTo(primary.url);
  // The commit returns only once the standby shows it.
  await database.query("ALTER SYSTEM SET synchronous_standby_names = '*'");
  await database.query("SELECT pg_reload_conf()");
});

afterAll(async () => {
  await database.end();
  for (const postgres of [standby, primary]) await postgres.stop();
});

async function expectLive(url: string, options: object = {}) {
  await database.query(`SET synchronous_commit = remote_apply; DROP TABLE IF EXISTS items; ${ITEMS_SQL}`);
  const server = await serve({ url } as TestDatabase, { ...QUICK, ...options });
  onTestFinished(server.close);
  const lists = await Promise.all([5, 6, 7].map((first) => follow(server.api, changesOf(`first: ${first}`))));
  for (const last of [4, 3, 2]) {
    await database.query(`DELETE FROM items WHERE id > ${last}`);
    for (const list of lists) await list.untilNames(itemNames(1, 2, 3, 4).slice(0, last));
  }
}

test("lists are live on a standby", () => expectLive(standby.url));

test("lists are live beside a replica", () => expectLive(primary.url, { replicas: [standby.url] }));

test("lists are live behind PgBouncer", async () => {
  const pooler = await startPgBouncer(primary.url);
  onTestFinished(pooler.stop);
  await expectLive(pooler.url, { pool: { prepare: false } });
});
