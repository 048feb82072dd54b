import pg from "pg";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { openEmbeddedDatabase } from "../../src/db/embedded.js";
import { createDatabase, demoSql } from "../support/database.js";

const setupSql = `${demoSql}; CREATE TABLE notes (id int UNIQUE DEFERRABLE INITIALLY DEFERRED)`;
let embedded: Awaited<ReturnType<typeof openEmbeddedDatabase>>;
let server: pg.Pool;

beforeAll(async () => {
  embedded = await openEmbeddedDatabase(setupSql);
  server = new pg.Pool({ connectionString: (await createDatabase(setupSql)).url, max: 1 });
});
afterAll(() => Promise.all([embedded.close(), server.end()]));

/** Sends statements under one Sync (or a Flush), and lists the answers up to the end of the batch. */
function batch(client, statements, end = "sync") {
  return new Promise((resolve) => {
    const answers = [];
    const finish = () => {
      client.connection.off("message", record);
      resolve(answers);
    };
    const record = (message) => {
      if (message.name === "dataRow") answers.push(message.fields);
      if (message.name === "error") answers.push(`error ${message.code}`);
      if (message.name === "readyForQuery") answers.push(`ready ${message.status}`);
      if ((end === "sync" ? ["readyForQuery"] : ["commandComplete", "error"]).includes(message.name)) finish();
    };
    const ignore = () => {};
    client.query({
      submit(connection) {
        connection.on("message", record);
        for (const [text, ...values] of statements) {
          connection.parse({ text });
          connection.bind({ values });
          connection.describe({ type: "P" });
          connection.execute({});
          connection.close({ type: "P" });
        }
        connection[end]();
      },
      handleRowDescription: ignore,
      handleDataRow: ignore,
      handleCommandComplete: ignore,
      handleError: ignore,
      handleReadyForQuery: ignore,
    });
  });
}

// Each case also runs on a real server, which shows that the expectations are PostgreSQL's.
describe.each([
  ["the embedded database", () => embedded.pool],
  ["a real server", () => server],
])("%s", (_, pool) => {
  let client: pg.PoolClient;
  const rows = async (text, values) => (await client.query({ text, values, rowMode: "array" })).rows;
  const reconnect = async () => {
    client.release(true);
    client = await pool().connect();
  };

  beforeEach(async () => {
    client = await pool().connect();
    await client.query("DELETE FROM notes");
  });
  afterEach(() => client.release(true));

  test("commits a batch at its Sync", async () => {
    const answers = await batch(client, [["INSERT INTO notes VALUES ($1)", "1"], ["SELECT count(*) FROM notes"]]);
    expect(answers).toEqual([["1"], "ready I"]);
    await reconnect();
    expect(await rows("TABLE notes")).toEqual([[1]]);
  });

  test.each([
    ["Parse", ["SELEC"], "42601"],
    ["Bind", ["SELECT $1::int", "one"], "22P02"],
    ["Execute", ["SELECT 1 / (id - 1) FROM notes"], "22012"],
  ])("an error at %s skips the rest of the batch and rolls it back", async (_, failing, code) => {
    const answers = await batch(client, [["INSERT INTO notes VALUES (1)"], failing, ["SELECT 2"], ["SELEC"]]);
    expect(answers).toEqual([`error ${code}`, "ready I"]);
    expect(await batch(client, [["SELECT count(*) FROM notes"]])).toEqual([["0"], "ready I"]);
  });

  test("reports an error at the commit", async () => {
    expect(await batch(client, [["INSERT INTO notes VALUES (1), (1)"]])).toEqual(["error 23505", "ready I"]);
    expect(await rows("TABLE notes")).toEqual([]);
  });

  test("an explicit transaction spans batches, and stays failed until it is rolled back", async () => {
    expect(await batch(client, [["BEGIN"], ["INSERT INTO notes VALUES (1)"]])).toEqual(["ready T"]);
    expect(await batch(client, [["COMMIT"], ["BEGIN"], ["INSERT INTO notes VALUES (2)"]])).toEqual(["ready T"]);
    expect(await batch(client, [["SELECT 1 / 0"], ["SELECT 1"]])).toEqual(["error 22012", "ready E"]);
    expect(await batch(client, [["SELECT 1"]])).toEqual(["error 25P02", "ready E"]);
    expect(await batch(client, [["ROLLBACK"], ["TABLE notes"]])).toEqual([["1"], "ready I"]);
  });

  test("a local setting or role holds for the rest of the batch and no longer", async () => {
    const read = "SELECT current_setting('TimeZone'), current_user";
    const before = await rows(read);
    const set = "SELECT set_config('TimeZone', 'Asia/Tokyo', true), set_config('role', 'pg_monitor', true)";
    const local = ["Asia/Tokyo", "pg_monitor"];
    expect(await batch(client, [[set], [read]])).toEqual([local, local, "ready I"]);
    expect(await rows(read)).toEqual(before);
    expect(await batch(client, [[set], ["TABLE notes"]])).toEqual([local, "error 42501", "ready I"]);
    expect(await rows(read)).toEqual(before);
  });

  test("an error at Bind names its parameter", async () => {
    await expect(rows("SELECT $1::int, $2::date", [1, "soon"])).rejects.toMatchObject({
      code: "22007",
      where: expect.stringContaining("parameter $2"),
    });
  });

  test("a named statement outlives many errors", async () => {
    const divide = (by) => client.query({ name: "divide", text: "SELECT 6 / $1::int AS n", values: [by] });
    for (let i = 0; i < 1000; i++) await expect(divide(0)).rejects.toMatchObject({ code: "22012" });
    expect((await divide(3)).rows).toEqual([{ n: 2 }]);
  });

  test("a statement that nests too deeply is an error", async () => {
    await expect(rows(`SELECT 1${" + 1".repeat(100_000)}`)).rejects.toMatchObject({ code: "54001" });
    await expect(rows("SELECT $1::jsonb", ["[".repeat(100_000)])).rejects.toBeInstanceOf(pg.DatabaseError);
    expect(await rows(`SELECT ${"NOT (false OR ".repeat(100)}true${")".repeat(100)}`)).toEqual([[true]]);
  });

  test("carries megabytes both ways", async () => {
    const text = "aé€😀".repeat(800_000);
    expect((await rows("SELECT $1::text", [text]))[0][0] === text).toBe(true);
    const many = await rows("SELECT n, repeat('x', 100) FROM generate_series(1, 50000) n");
    expect(many.map(([n]) => n)).toEqual(Array.from({ length: 50_000 }, (_, i) => i + 1));
  });

  test("a new connection inherits nothing from the last", async () => {
    const state = { name: "state", text: "SELECT current_user, current_setting('work_mem'), count(*) FROM notes" };
    const before = (await client.query(state)).rows;
    await client.query("SET work_mem = '77MB'; SET SESSION AUTHORIZATION pg_write_all_data");
    await client.query("BEGIN; INSERT INTO notes VALUES (1)");
    await reconnect();
    expect(await batch(client, [["SELECT name FROM pg_prepared_statements"]])).toEqual(["ready I"]);
    expect((await client.query(state)).rows).toEqual(before);
  });

  test.each([
    ["open", "INSERT INTO notes VALUES (1)"],
    ["failed", "INSERT INTO notes VALUES (1 / 0)"],
  ])("a batch left %s without its Sync is rolled back", async (_, text) => {
    await batch(client, [[text]], "flush");
    await reconnect();
    expect(await batch(client, [["TABLE notes"]])).toEqual(["ready I"]);
  });
});

test("callers queue for the one connection, and timers run between their queries", async () => {
  let fired = false;
  setTimeout(() => (fired = true), 1);
  const numbers = Array.from({ length: 200 }, (_, i) => i);
  const results = await Promise.all(numbers.map((n) => embedded.pool.query("SELECT $1::int AS n", [n])));
  expect(results.map(({ rows }) => rows[0].n)).toEqual(numbers);
  expect(fired).toBe(true);
});

test.each(["authors", "categories", "posts", "comments", "tags", "post_tags"])(
  "the demo's %s are the same here as on a server",
  async (table) => {
    const read = async (pool) => (await pool.query(`SELECT * FROM ${table} ORDER BY 1, 2`)).rows;
    const rows = await read(embedded.pool);
    expect(rows.length).toBeGreaterThan(10);
    expect(rows).toEqual(await read(server));
  },
);

test("ignores PG* variables, and can be closed twice", async () => {
  onTestFinished(() => {
    vi.unstubAllEnvs();
  });
  vi.stubEnv("PGSSLMODE", "require");
  vi.stubEnv("PGSSLNEGOTIATION", "direct");
  vi.stubEnv("PGUSER", "someone_else");
  const { pool, close } = await openEmbeddedDatabase("");
  expect((await pool.query("SELECT current_user")).rows).toEqual([{ current_user: "postgres" }]);
  await Promise.all([close(), close()]);
  await expect(pool.query("SELECT 1")).rejects.toThrow("after calling end");
});
