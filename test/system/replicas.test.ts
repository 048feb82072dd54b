import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { listenForReload } from "../../src/db/listen.js";
import { serve, type TestServer } from "../support/api.js";
import type { TestDatabase } from "../support/database.js";
import { ALL_ITEMS, GATE_SQL, GATE_TABLES, GATED, ITEMS, PASSED, shutGate, untilWaiting } from "../support/gate.js";
import { connectionTo, type Postgres, startPostgres } from "../support/postgres.js";
import { eventually } from "../support/wait.js";

let primary: Postgres;
const replicas: Postgres[] = [];
let server: TestServer;

const serveFrom = (urls: string[], waitMs?: number) =>
  serve({ url: primary.url } as TestDatabase, {
    replicas: urls,
    pool: { waitMs },
    tables: {
      ...GATE_TABLES,
      items: { write: ["create"], computed: { port: "inet_server_port()" } },
      parts: { computed: { port: "inet_server_port()" } },
    },
  });

beforeAll(async () => {
  primary = await startPostgres();
  const database = connectionTo(primary.url);
  await database.query(`${GATE_SQL}
    CREATE TABLE parts (id int PRIMARY KEY, item_id int REFERENCES items); INSERT INTO parts VALUES (1, 1);`);
  await database.end();
  for (const _ of [1, 2]) replicas.push(await startPostgres({ replicaOf: primary }));
  server = await serveFrom(replicas.map(({ url }) => url));
});

afterAll(async () => {
  await server?.close();
  for (const postgres of [...replicas, primary]) await postgres?.stop();
});

/** The servers that answered a few requests, each of which takes two round trips to one of them. */
async function answering(from = server) {
  const ports = new Set<number>();
  for (let round = 0; round < 4; round++) {
    const { item } = await from.data("{ item(databaseId: 1) { port parts { nodes { port } } } }");
    expect(item.parts.nodes).toEqual([{ port: item.port }]);
    ports.add(item.port);
  }
  return ports;
}

const portsOf = (servers: Postgres[]) => new Set(servers.map(({ port }) => port));
const untilAllAnswer = () => eventually(async () => expect(await answering()).toEqual(portsOf(replicas)));

test("each request reads from one replica, and they take turns", async () => {
  expect(await answering()).toEqual(portsOf(replicas));
});

test("on a standby a write is UNAVAILABLE, and LISTEN is not tried", async () => {
  const standby = await serve({ url: replicas[0].url } as TestDatabase, { tables: { items: { write: ["create"] } } });
  const create = 'mutation { createItem(input: { item: { databaseId: 9, name: "nine" } }) { __typename } }';
  expect(await standby.error(create)).toEqual({ code: "UNAVAILABLE", message: expect.stringContaining("read-only") });
  await standby.close();

  const warnings: string[] = [];
  const pool = new pg.Pool({ connectionString: replicas[0].url });
  const stop = await listenForReload(pool, expect.unreachable as () => void, (message) => warnings.push(message));
  await stop();
  expect(warnings).toEqual([expect.stringContaining("standby")]);
});

test("reads go to the other replica, then to the primary, and back", async () => {
  await replicas[0].kill();
  expect(await answering()).toEqual(portsOf([replicas[1]]));
  await replicas[1].stop({ keepData: true });
  expect(await answering()).toEqual(portsOf([primary]));
  for (const replica of replicas) await replica.start();
  await untilAllAnswer();
});

test("a read whose replica dies under it is answered by another server", async () => {
  const single = await serveFrom([replicas[0].url]);
  const standby = connectionTo(replicas[0].url);
  await shutGate(standby);
  const answer = single.request(GATED);
  await untilWaiting(standby, 1);
  await replicas[0].kill();
  expect(await answer).toEqual(PASSED);
  await standby.end();
  await replicas[0].start();
  await untilAllAnswer();
});

test("a replica that takes connections but never answers is passed over", async () => {
  const thaw = replicas[0].freeze();
  try {
    const single = await serveFrom([replicas[0].url], 1000);
    expect(await answering(single)).toEqual(portsOf([primary]));
    thaw();
    await eventually(async () => expect(await answering(single)).toEqual(portsOf([replicas[0]])));
  } finally {
    thaw();
  }
});

test("reads go on while the primary is down, and writes do not", async () => {
  await primary.stop({ keepData: true });
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
  const write = 'mutation { createItem(input: { item: { databaseId: 9, name: "nine" } }) { __typename } }';
  expect((await server.error(write)).code).toBe("UNAVAILABLE");
  await primary.start();
});

test("a write and all that its payload reads go to the primary, and reach the replicas", async () => {
  const { createItem } = await server.data(
    'mutation { createItem(input: { item: { databaseId: 4, name: "four" } }) { item { port parts { totalCount } } } }',
  );
  expect(createItem.item).toEqual({ port: primary.port, parts: { totalCount: 0 } });
  await eventually(async () => {
    const { item } = await server.data("{ item(databaseId: 4) { port } }");
    expect(portsOf(replicas)).toContain(item?.port);
  });
});
