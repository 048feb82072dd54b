import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { openGate, shutGate, untilWaiting } from "../support/gate.js";
import { firstValue, open, statement } from "./sessions.js";

const [insider, outsider] = ["in", "out"].map((name) => `${name}_${randomBytes(4).toString("hex")}`) as [
  string,
  string,
];
const as = (role: string) => ({ identity: { role, claims: null } });
let server: TestDatabase;
let layer: ReturnType<typeof open>;

beforeAll(async () => {
  server = await createDatabase(`
    CREATE ROLE ${insider}; CREATE ROLE ${outsider};
    CREATE SCHEMA vault; CREATE TABLE vault.keys AS SELECT 1 AS id; CREATE TYPE vault.stage AS ENUM ('open');
    GRANT USAGE ON SCHEMA vault TO ${insider}; GRANT SELECT ON vault.keys TO PUBLIC;
    CREATE TABLE items (id int PRIMARY KEY, name varchar(5))`);
  layer = open(server.url, { max: 1 });
});

afterAll(() => server.query(`DROP OWNED BY ${insider}, ${outsider}; DROP ROLE ${insider}, ${outsider}`));
beforeEach(() => server.query("TRUNCATE items"));

describe("prepared statements", () => {
  test("are not shared between roles", async () => {
    const keys = { ...statement("SELECT id FROM vault.keys"), anyValues: true };
    expect(await firstValue(layer.read(as(insider)), keys)).toBe("1");
    await expect(firstValue(layer.read(as(outsider)), keys)).rejects.toMatchObject({
      code: "FORBIDDEN",
    });
  });

  test.each([
    [false, "0"],
    [true, "15"],
  ])("with anyValues %s, 20 runs use a generic plan %s times", async (anyValues, times) => {
    const text = `SELECT name AS "${anyValues}" FROM items WHERE id = $1`;
    for (let run = 0; run < 20; run++) await layer.read().run({ text, values: [`${run}`], anyValues });
    const plans = statement("SELECT generic_plans FROM pg_prepared_statements WHERE statement = $1", text);
    expect((await layer.read().run(plans)).rows).toEqual([[times]]);
  });

  test("without parameters are planned for each user, whose claims a policy may read", async () => {
    const text = "SELECT count(*) FROM items";
    await layer.read().run(statement(text));
    const kept = statement("SELECT FROM pg_prepared_statements WHERE statement = $1", text);
    expect((await layer.read().run(kept)).rows).toEqual([]);
  });

  test("take a type by its OID, from a schema that the role may not use", async () => {
    const types = [Number(await firstValue(layer.read(), "SELECT 'vault.stage'::regtype::oid"))];
    const asked = { text: "SELECT pg_typeof($1)::oid", values: ["open"], types };
    expect(await firstValue(layer.read(as(outsider)), asked)).toBe(`${types}`);
  });

  test("that have gone stale do not fail a transaction, or repeat its writes", async () => {
    const write = async (id: string) => {
      const transaction = layer.write();
      await Promise.all([
        transaction.run(statement("INSERT INTO items VALUES ($1)", id)),
        transaction.run(statement("UPDATE items SET name = $1::text RETURNING name", "a")),
      ]);
      await transaction.run({ ...statement("SELECT name FROM items"), anyValues: true });
      await transaction.commit();
    };
    await write("1");
    expect(
      await firstValue(layer.read(), "SELECT count(*) FROM pg_prepared_statements WHERE statement ^@ 'UPDATE'"),
    ).toBe("1");
    const kept = "SELECT count(*) FROM pg_prepared_statements WHERE statement = 'SELECT name FROM items'";
    expect(await firstValue(layer.read(), kept)).toBe("1");
    await server.query("ALTER TABLE items ALTER name TYPE text");
    await write("2");
    expect(await server.query("SELECT id FROM items ORDER BY 1")).toEqual([{ id: 1 }, { id: 2 }]);
  });
});

test("JIT is off, and settings cannot reach the role, the claims or PostgreSQL's own", async () => {
  const settings = { role: "none", jit: "on", "Request.JWT.claims": "{}", "app.name": "it's" };
  const { rows } = await layer.read({ identity: { role: outsider, claims: null, settings } }).run(
    statement(`SELECT current_user, current_setting('jit'), coalesce(current_setting('request.jwt.claims', true), ''),
      current_setting('app.name')`),
  );
  expect(rows).toEqual([[outsider, "off", "", "it's"]]);
});

test("a read that begins a transaction leaves its role to nobody", async () => {
  await layer.read(as(outsider)).run(statement("BEGIN"));
  expect(await firstValue(layer.read(), "SELECT current_user = session_user")).toBe("t");
});

test("the longest timeout does not overflow a timer", async () => {
  expect(await firstValue(layer.read({ timeoutMs: 2 ** 31 + 1000 }), "SELECT 1 FROM pg_sleep(0.05)")).toBe("1");
});

describe.each(["read", "write"] as const)("a %s session", (kind) => {
  test.each([
    ["rows without end", "SELECT generate_series(1, 1e12::bigint)"],
    ["NULLs", "SELECT NULL, NULL, NULL, NULL FROM generate_series(1, 20000)"],
    ["one huge row", "SELECT repeat('x', 60000000)"],
  ])("stops reading %s", async (_, text) => {
    const before = await layer.database.primary.connect();
    const socket = (before as unknown as { connection: { stream: { bytesRead: number } } }).connection.stream;
    const start = socket.bytesRead;
    before.release();
    await expect(layer[kind]({ maxBytes: 1_000_000 }).run(statement(text))).rejects.toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining("limits.maxResponseBytes"),
    });
    expect(await firstValue(layer.read(), "SELECT 1")).toBe("1");
    expect(socket.bytesRead - start).toBeLessThan(2_000_000);
  });

  test("counts bytes over all of its statements", async () => {
    const session = layer[kind]({ maxBytes: 1000 });
    await session.run(statement("SELECT repeat('é', 300)"));
    await expect(session.run(statement("SELECT repeat('é', 300)"))).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  test("that is cancelled stops in the database", async () => {
    await shutGate(server);
    const session = layer[kind]();
    const outcome = session.run(statement("SELECT pg_advisory_xact_lock_shared(1)")).catch((error) => error.message);
    await untilWaiting(server, 1);
    session.cancel(new Error("left"));
    expect(await outcome).toBe("left");
    await untilWaiting(server, 0);
    await openGate(server);
    await expect(session.run(statement("SELECT 1"))).rejects.toThrow("left");
  });
});

describe("a savepoint", () => {
  function begin() {
    const tx = layer.write();
    const add = (id: number) => tx.run(statement("INSERT INTO items VALUES ($1)", `${id}`));
    const saved = async () => {
      await tx.commit();
      return (await server.query("SELECT id FROM items ORDER BY 1")).map(({ id }) => id);
    };
    return { tx, add, saved };
  }

  test("takes back only its own work, at any depth", async () => {
    const { tx, add, saved } = begin();
    await tx.savepoint(async () => {
      await add(1);
      const inner = tx.savepoint(async () => {
        await tx.savepoint(() => add(2));
        await add(1);
      });
      await expect(inner).rejects.toMatchObject({ code: "CONSTRAINT_VIOLATION" });
      await add(3);
    });
    await add(4);
    expect(await saved()).toEqual([1, 3, 4]);
  });

  test("fails if its work is doomed, or swallows a failed statement", async () => {
    const { tx, add, saved } = begin();
    await add(1);
    await expect(tx.savepoint(() => add(2).then(() => tx.doom(new Error("doomed"))))).rejects.toThrow("doomed");
    await expect(tx.savepoint(() => Promise.allSettled([add(3), add(1)]))).rejects.toThrow("same value");
    expect(await saved()).toEqual([1]);
  });

  test("takes back a prepared read that fails", async () => {
    const { tx, add, saved } = begin();
    const divide = (by: string) => firstValue(tx, { ...statement("SELECT 6 / $1", by), anyValues: true });
    await add(1);
    await expect(tx.savepoint(() => add(2).then(() => divide("0")))).rejects.toThrow("zero");
    expect(await divide("2")).toBe("3");
    expect(await saved()).toEqual([1]);
  });

  test("runs in turn with others that are asked for side by side", async () => {
    const { tx, add, saved } = begin();
    const outcomes = await Promise.allSettled(
      [1, 1, 2].map((id, index) => tx.savepoint(() => add(10 + index).then(() => add(id)))),
    );
    expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
    expect(await saved()).toEqual([1, 2, 10, 12]);
  });

  test("refuses a statement from outside while it is open", async () => {
    const { tx, add, saved } = begin();

    let signal = () => {};
    const outside = new Promise<void>((resolve) => (signal = resolve)).then(() => add(2));
    await tx.savepoint(async () => {
      signal();
      await expect(outside).rejects.toThrow("A savepoint is open");
      await add(1);
    });
    expect(await saved()).toEqual([1]);
  });

  test("leaves nothing of work that goes on after it has failed", async () => {
    const { tx, add, saved } = begin();
    let rest: Promise<unknown> | undefined;
    const failing = tx.savepoint(async () => {
      rest = Promise.allSettled([add(1).then(() => add(2)), add(1), failing.catch(() => add(3))]);
      await new Promise(setImmediate);
      throw new Error("early");
    });
    await expect(failing).rejects.toThrow("early");
    await rest;
    await add(4);
    expect(await saved()).toEqual([4]);
  });

  test("does not mend a failure from before it, and may not outlast the transaction", async () => {
    const first = begin();
    await Promise.allSettled([first.add(1), first.add(1), first.tx.savepoint(() => first.add(2))]);
    await expect(first.saved()).rejects.toThrow("same value");

    const second = begin();
    await second.add(1);
    await expect(second.tx.savepoint(second.saved)).rejects.toThrow("still running");
    expect(await server.query("SELECT FROM items")).toEqual([]);
  });
});

test("a write that meets a read-only server is UNAVAILABLE, and its connection is dropped", async () => {
  const { read, write } = open(`${server.url}?options=-c%20default_transaction_read_only%3Don`, { max: 1 });
  const before = await firstValue(read(), "SELECT pg_backend_pid()");
  const transaction = write();
  await expect(transaction.run(statement("DELETE FROM items"))).rejects.toMatchObject({ code: "UNAVAILABLE" });
  await transaction.rollback();
  expect(await firstValue(read(), "SELECT pg_backend_pid()")).not.toBe(before);
  await expect(read().run(statement("DELETE FROM items"))).rejects.toMatchObject({ code: "FORBIDDEN" });
});

test("a statement that only the primary can answer goes there", async () => {
  const { read } = open(server.url, {}, [`${server.url}?application_name=replica`]);
  const asked = statement("SELECT current_setting('application_name')");
  expect(await firstValue(read(), asked)).toBe("replica");
  expect(await firstValue(read(), { ...asked, primaryOnly: true })).toBe("edgewise");
});
