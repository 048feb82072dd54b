import { parse } from "graphql";
import pg from "pg";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import * as edgewise from "../../src/index.js";
import { serve } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { ROWS, SCHEMA, TABLES } from "./support.js";

const { createEdgewise, sql } = edgewise;

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(SCHEMA + ROWS);
});

test("the package exports just these values", () => {
  expect(Object.keys(edgewise).sort()).toEqual(["EdgewiseError", "createEdgewise", "defineConfig", "sql"]);
});

describe("createEdgewise", () => {
  test("falls back on DATABASE_URL, and says so if there is none", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const name of ["DATABASE_URL", "PGHOST", "PGDATABASE", "PGUSER", "PGPORT"]) vi.stubEnv(name, undefined);
    await expect(createEdgewise()).rejects.toThrow("No database is given");
    vi.stubEnv("DATABASE_URL", database.url);
    const api = await createEdgewise({ logLevel: "silent" });
    expect(await api.table("posts").count()).toBe(5);
    await api.close();
  });

  test.each<[string, () => unknown]>([
    ["takes an object of options", () => database.url],
    ["takes an object of options", () => new pg.Pool()],
    ["expected a URL or a pg Pool", () => ({ database: new pg.Client() })],
    ["expected a URL or a pg Pool", () => ({ database: { connectionString: database.url } })],
    ['Did you mean "tables"?', () => ({ database: database.url, tabels: {} })],
  ])("refuses with: %s", async (words, options) => {
    await expect(createEdgewise(options() as object)).rejects.toThrow(words);
  });
});

test("after close, which may be repeated, calls are refused and no connection is left", async () => {
  const own = await createDatabase(SCHEMA);
  const api = await createEdgewise({ database: own.url, logLevel: "silent" });
  await Promise.all([api.close(), api.close()]);
  await expect(api.table("posts").count()).rejects.toMatchObject({ code: "UNAVAILABLE" });
  const others = `SELECT FROM pg_stat_activity
                  WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`;
  await vi.waitFor(async () => expect(await own.query(others)).toEqual([]), 20_000);
});

test("an application's pool keeps its settings and parsers, does not affect ours, and stays open", async () => {
  const globalParsers = () => Object.values(pg.types.builtins).map((oid) => String(pg.types.getTypeParser(oid)));
  const parsersBefore = globalParsers();
  const types = new pg.TypeOverrides();
  for (const name of ["INT4", "JSON", "TIMESTAMPTZ"] as const)
    types.setTypeParser(pg.types.builtins[name], (text) => `own ${text}`);
  const pool = new pg.Pool({ connectionString: database.url, max: 1, types });
  onTestFinished(() => pool.end());
  await pool.query("SET DateStyle = German; SET TimeZone = 'Asia/Tokyo'; SET statement_timeout = '1h'");
  const session = async () =>
    (
      await pool.query(`SELECT pg_backend_pid(), current_user, 1 AS one, timestamptz '2024-01-02Z' AS at,
        now() = statement_timestamp() AS idle, nullif(current_setting('request.jwt.claims', true), '') AS claims,
        ARRAY(SELECT name || '=' || setting FROM pg_settings ORDER BY name) AS settings`)
    ).rows[0];
  const before = await session();
  expect(before).toMatchObject({ one: "own 1", at: "own 02.01.2024 09:00:00 JST", idle: true });
  const listeners = () => pool.eventNames().map((name) => [name, pool.listenerCount(name)]);
  const listenersBefore = listeners();

  const api = await createEdgewise({
    database: pool,
    tables: TABLES,
    auth: { roles: [before.current_user] },
    logLevel: "silent",
  });
  const user = api.as({ claims: { role: before.current_user, tenant: 1 } });
  const expected = { score: 5, publishedAt: "2024-01-01T00:00:00.000001Z" };
  for (const use of [
    async () => expect(await user.table("posts").find({ databaseId: 1 })).toMatchObject(expected),
    async () => expect(await user.table("posts").update({ databaseId: 1 }, {})).toMatchObject(expected),
    () => expect(user.query(sql`SELECT 1 / 0`)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" }),
    () => api.close(),
  ]) {
    await use();
    expect(await session()).toEqual(before);
  }
  expect([globalParsers(), listeners()]).toEqual([parsersBefore, listenersBefore]);
});

describe("reload", () => {
  test("reaches the handler, the schema, the notices and a table that was kept", async () => {
    const server = await serve(SCHEMA + ROWS);
    const { api } = server;
    const authors = api.table("authors");
    await authors.page();
    await server.database.query(`ALTER TABLE authors ADD age int DEFAULT 30, DROP email;
      CREATE TABLE tags (id int PRIMARY KEY); CREATE TABLE keyless (a int)`);
    expect(() => api.table("tags")).toThrow("not served");
    await api.reload();

    const query = "{ author(databaseId: 1) { age } }";
    expect(await server.data(query)).toEqual({ author: { age: 30 } });
    expect(await api.execute({ schema: api.schema, document: parse(query) })).toEqual({
      data: { author: { age: 30 } },
    });
    expect(Object.keys((await authors.page()).nodes[0])).toEqual(["id", "databaseId", "name", "salary", "age"]);
    expect(await api.table("tags").count()).toBe(0);
    expect(api.notices).toContainEqual(expect.stringContaining('"keyless"'));
  });

  test("that fails leaves the old schema serving", async () => {
    const server = await serve(SCHEMA + ROWS, { tables: TABLES });
    await server.database.query("ALTER TABLE authors DROP salary");
    await expect(server.api.reload()).rejects.toThrow('"salary"');
    expect(await server.data("{ authors { totalCount } }")).toEqual({ authors: { totalCount: 3 } });
  });
});
