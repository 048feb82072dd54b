import { beforeAll, describe, expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import {
  ALL_ITEMS,
  GATE_SQL,
  GATE_TABLES,
  GATED,
  ITEMS,
  openGate,
  PASSED,
  shutGate,
  untilWaiting,
} from "../support/gate.js";
import { logOf } from "../support/log.js";
import { eventually } from "../support/wait.js";

let database: TestDatabase;
let server: Awaited<ReturnType<typeof startServer>>;

async function start(...flags: string[]) {
  database = await createDatabase(`${GATE_SQL} CREATE TABLE pins (id int PRIMARY KEY)`);
  const config = { tables: { ...GATE_TABLES, pins: {} }, limits: { timeoutMs: 30_000 } };
  const cwd = folderWith({ "edgewise.config.json": JSON.stringify(config) });
  server = await startServer(["--database", database.url, ...flags], { cwd });
}

const addColumn = (name: string) => database.query(`ALTER TABLE items ADD ${name} int`);
const columnQuery = (name: string) => `{ items { nodes { ${name} } } }`;
const untilServed = (name: string) => eventually(() => server.data(columnQuery(name)));
const failures = () => logOf(server).filter(({ msg }) => /reload failed/.test(String(msg)));

describe("without --watch", () => {
  beforeAll(() => start());

  test.each([
    ["SIGHUP", "first", async () => server.process.kill("SIGHUP")],
    ["NOTIFY", "second", () => database.query("NOTIFY edgewise, 'reload'")],
  ])("%s swaps in the new schema without dropping a request", async (_, column, reload) => {
    await addColumn(column);
    expect((await server.error(columnQuery(column))).code).toBe("GRAPHQL_VALIDATION_FAILED");
    await shutGate(database);
    const inFlight = server.request(GATED);
    await untilWaiting(database, 1);

    let swapped = false;
    const keepAsking = async () => {
      while (!swapped) expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
    };
    const swap = reload()
      .then(() => untilServed(column))
      .finally(() => {
        swapped = true;
      });
    await Promise.all([keepAsking(), keepAsking(), swap]);
    await openGate(database);
    expect(await inFlight).toEqual(PASSED);
  });

  test("a query that was valid is checked again against the new schema", async () => {
    await addColumn("brief");
    server.process.kill("SIGHUP");
    await untilServed("brief");
    await database.query("ALTER TABLE items DROP brief; NOTIFY edgewise, 'reload'");
    await eventually(async () =>
      expect((await server.error(columnQuery("brief"))).code).toBe("GRAPHQL_VALIDATION_FAILED"),
    );
  });

  test("a reload that fails says why and keeps the old schema, and a later one works", async () => {
    await database.query("ALTER TABLE pins RENAME TO pegs");
    await addColumn("third");
    server.process.kill("SIGHUP");
    await eventually(() => expect(failures()).toMatchObject([{ problem: expect.stringContaining("pins") }]));
    expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
    expect((await server.error(columnQuery("third"))).code).toBe("GRAPHQL_VALIDATION_FAILED");

    await database.query("ALTER TABLE pegs RENAME TO pins; NOTIFY edgewise, 'reload'");
    await untilServed("third");
  });
});

describe("with --watch", () => {
  beforeAll(() => start("--watch"));

  test("a migration is noticed, even after one that could not be served", async () => {
    await database.query("ALTER TABLE pins RENAME TO pegs");
    await eventually(() => expect(failures()).toHaveLength(1));
    await database.query("ALTER TABLE pegs RENAME TO pins; ALTER TABLE items ADD noticed int");
    await untilServed("noticed");
  });
});
