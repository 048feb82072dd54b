import { afterAll, beforeAll, expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { ALL_ITEMS, GATE_SQL, GATE_TABLES, GATED, ITEMS, shutGate, untilWaiting } from "../support/gate.js";
import { connectionTo, type Postgres, startPostgres } from "../support/postgres.js";
import { eventually } from "../support/wait.js";

let postgres: Postgres;
let database: ReturnType<typeof connectionTo>;
let server: Awaited<ReturnType<typeof startServer>>;

beforeAll(async () => {
  postgres = await startPostgres();
  database = connectionTo(postgres.url);
  await database.query(GATE_SQL);
  const cwd = folderWith({ "edgewise.config.json": JSON.stringify({ tables: GATE_TABLES }) });
  server = await startServer(["--database", postgres.url], { cwd });
});

afterAll(async () => {
  await database.end();
  await postgres.stop();
});

const probes = () =>
  Promise.all(["/healthz", "/readyz"].map(async (path) => (await fetch(new URL(path, server.url))).status));

test.each([
  ["shuts down", () => postgres.stop({ keepData: true })],
  ["crashes", () => postgres.kill()],
])("when PostgreSQL %s, requests get UNAVAILABLE until it is back", async (_, goDown) => {
  expect(await probes()).toEqual([200, 200]);
  await shutGate(database);
  const inFlight = [server.error(GATED), server.error(GATED)];
  await untilWaiting(database, 2);
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);

  await goDown();
  for (const answer of [...inFlight, server.error(ITEMS)]) expect((await answer).code).toBe("UNAVAILABLE");
  expect(await probes()).toEqual([200, 503]);

  await postgres.start();
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
  expect(await probes()).toEqual([200, 200]);
});

test("a NOTIFY still reloads after those restarts", async () => {
  await database.query("CREATE TABLE extras (id int PRIMARY KEY); NOTIFY edgewise, 'reload'");
  await eventually(() => server.data("{ extras { totalCount } }"));
});

test("SIGTERM exits 0 while the database is down", async () => {
  await postgres.kill();
  server.process.kill("SIGTERM");
  expect(await server.exited).toBe(0);
});
