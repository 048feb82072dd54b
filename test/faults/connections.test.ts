import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { afterEach, beforeAll, expect, onTestFinished, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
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
  WAITING,
} from "../support/gate.js";
import { eventually } from "../support/wait.js";

let server: TestServer;

beforeAll(async () => {
  server = await serve(GATE_SQL, { tables: { ...GATE_TABLES, items: { write: ["create", "update"] } } });
});

afterEach(() => openGate(server.database));

test("idle connections that the database drops are replaced", async () => {
  await Promise.all([server.data(ITEMS), server.data(ITEMS)]);
  const dropped = await server.database.query(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'edgewise'`);
  expect(dropped).not.toHaveLength(0);
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
});

test("a read whose connection is dropped gets UNAVAILABLE, and the next one succeeds", async () => {
  await shutGate(server.database);
  const answer = server.error(GATED);
  await untilWaiting(server.database, 1);
  await server.database.query(`SELECT pg_terminate_backend(pid) ${WAITING}`);
  expect((await answer).code).toBe("UNAVAILABLE");
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
});

test("a write whose connection is dropped gets UNAVAILABLE, and nothing of it is saved or sent again", async () => {
  const { id } = (await server.data("{ item(databaseId: 1) { id } }")).item;
  await server.database.query("BEGIN; SELECT FROM items WHERE id = 1 FOR UPDATE");
  const answer = server.request(
    `mutation ($id: ID!) {
      createItem(input: { item: { databaseId: 4, name: "four" } }) { __typename }
      updateItem(input: { id: $id, patch: { name: "uno" } }) { __typename }
    }`,
    { id },
  );
  await eventually(async () => {
    const drop = `SELECT pg_stat_clear_snapshot(); SELECT pg_terminate_backend(pid) ${WAITING}`;
    expect(await server.database.query(drop)).toHaveLength(1);
  });
  expect(await answer).toMatchObject({ data: null, errors: [{ extensions: { code: "UNAVAILABLE" } }] });
  await server.database.query("COMMIT");
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
});

test("a full pool answers UNAVAILABLE after pool.waitMs, and serves again once it has room", async () => {
  const small = await serve(server.database, { tables: GATE_TABLES, pool: { max: 1, waitMs: 1000 } });
  await shutGate(server.database);
  const holder = small.request(GATED);
  await untilWaiting(server.database, 1);
  const start = performance.now();
  expect(await small.error(ITEMS)).toEqual({ code: "UNAVAILABLE", message: expect.stringContaining("pool.waitMs") });
  expect(performance.now() - start).toBeGreaterThan(900);
  await openGate(server.database);
  expect(await holder).toEqual(PASSED);
  expect(await small.data(ITEMS)).toEqual(ALL_ITEMS);
});

test("a network that goes silent costs a TIMEOUT, and its connection is not used again", async () => {
  const target = new URL(server.database.url);
  const sockets: Socket[] = [];
  const relay = createServer((near) => {
    const far = connect(Number(target.port || 5432), target.hostname);
    near.pipe(far).pipe(near);
    for (const socket of [near, far]) sockets.push(socket.on("error", () => {}));
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const relayed = Object.assign(new URL(target), { host: `127.0.0.1:${(relay.address() as AddressInfo).port}` });
  const remote = await serve(server.database, {
    database: relayed.href,
    pool: { max: 1 },
    limits: { timeoutMs: 1500 },
  });
  onTestFinished(async () => {
    for (const socket of sockets) socket.destroy();
    await remote.close();
    relay.close();
  });

  for (const socket of sockets) socket.unpipe();
  expect((await remote.error(ITEMS)).code).toBe("TIMEOUT");
  expect(await remote.data(ITEMS)).toEqual(ALL_ITEMS);
});

test("prepared statements that a changed column made stale heal without a failed request", async () => {
  const single = await serve(
    `CREATE TABLE items (id int PRIMARY KEY, name varchar(5) NOT NULL);
    INSERT INTO items VALUES (1, 'one'), (2, 'two'), (3, 'three')`,
    { pool: { max: 1 } },
  );
  const query = "{ items { nodes { name } } one: item(databaseId: 1) { name } all: items { totalCount } }";
  const before = await single.data(query);
  await single.database.query("ALTER TABLE items ALTER name TYPE text, ALTER id TYPE bigint");
  expect(await single.data(query)).toEqual(before);
});

test("a cursor and an id from one server work on another", async () => {
  const page =
    "query ($after: String) { items(first: 1, after: $after, orderBy: { name: DESC }) { edges { cursor node { id name } } } }";
  const [{ cursor, node }] = (await server.data(page)).items.edges;
  const other = await serve(GATE_SQL);
  expect((await other.data(page, { after: cursor })).items.edges).toMatchObject([{ node: { name: "three" } }]);
  expect(await other.data("query ($id: ID!) { node(id: $id) { ... on Item { name } } }", node)).toEqual({
    node: { name: "two" },
  });
});
