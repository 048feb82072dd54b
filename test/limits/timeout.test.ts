import { afterEach, beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { ALL_ITEMS, GATE_SQL, GATE_TABLES, GATED, ITEMS, openGate, shutGate, untilWaiting } from "../support/gate.js";

let server: TestServer;

beforeAll(async () => {
  server = await serve(GATE_SQL, {
    tables: { ...GATE_TABLES, items: { write: ["create", "update"] } },
    limits: { timeoutMs: 1500 },
    pool: { max: 1 },
  });
});

afterEach(() => openGate(server.database));

test("at the timeout the statement ends in the database, and its connection is free again", async () => {
  await shutGate(server.database);
  const answer = server.error(GATED);
  await untilWaiting(server.database, 1);
  expect(await answer).toEqual({ code: "TIMEOUT", message: expect.stringContaining("limits.timeoutMs") });
  await untilWaiting(server.database, 0);
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
});

test("the timeout is for the whole request, not for each statement", async () => {
  const nap = { sql: "SELECT 1 AS id FROM pg_sleep(0.4)", key: ["id"] };
  const sleepy = await serve(server.database, { tables: { naps: nap }, limits: { timeoutMs: 1000 } });
  const query = "{ a: naps { totalCount } b: naps { totalCount } c: naps { totalCount } d: naps { totalCount } }";
  expect((await sleepy.error(query)).code).toBe("TIMEOUT");
});

test("a statement is cancelled even if its own statement_timeout is far off", async () => {
  const lift = { sql: "SELECT 1 AS id FROM set_config('statement_timeout', '0', true)", key: ["id"] };
  const lifted = await serve(server.database, { tables: { ...GATE_TABLES, lifts: lift }, limits: { timeoutMs: 1500 } });
  await shutGate(server.database);
  const answer = lifted.error("{ lifts { totalCount } gates { totalCount } }");
  await untilWaiting(server.database, 1);
  expect((await answer).code).toBe("TIMEOUT");
  await untilWaiting(server.database, 0);
});

test("a write that times out is rolled back with the writes before it", async () => {
  const { id } = (await server.data("{ item(databaseId: 1) { id } }")).item;
  await server.database.query("BEGIN; SELECT FROM items WHERE id = 1 FOR UPDATE");
  const result = await server.request(
    `mutation ($id: ID!) {
      createItem(input: { item: { databaseId: 4, name: "four" } }) { __typename }
      updateItem(input: { id: $id, patch: { name: "uno" } }) { __typename }
    }`,
    { id },
  );
  await server.database.query("COMMIT");
  expect(result).toMatchObject({ data: null, errors: [{ extensions: { code: "TIMEOUT" } }] });
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
});
