import { beforeAll, expect, onTestFinished, test } from "vitest";
import { loggable, mendableState } from "../../src/db/errors.js";
import type { Statement } from "../../src/db/statement.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { firstValue, open, statement } from "./sessions.js";

let server: TestDatabase;
let layer: ReturnType<typeof open>;

beforeAll(async () => {
  server = await createDatabase(`
    CREATE TABLE raws (id int PRIMARY KEY, size varchar(6)); INSERT INTO raws VALUES (1, 'secret');
    CREATE VIEW totals AS SELECT count(*) FROM raws;
    CREATE VIEW doubles AS SELECT id, id * 2 AS twice FROM raws;
    CREATE MATERIALIZED VIEW later AS SELECT 1 AS id WITH NO DATA;
    CREATE TABLE counted (id int GENERATED ALWAYS AS IDENTITY);
    CREATE TABLE parts (id int) PARTITION BY LIST (id);
    CREATE SEQUENCE spent MAXVALUE 2; SELECT setval('spent', 2);
    CREATE FUNCTION refuse(code text) RETURNS int LANGUAGE plpgsql AS $$ BEGIN RAISE 'Too low' USING ERRCODE = code; END $$;
    CREATE TABLE links (url text UNIQUE);
    CREATE FUNCTION endless() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN endless(); END $$;
    CREATE FUNCTION size_of(r raws) RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN r.size::int; END $$`);
  layer = open(`${server.url}?lock_timeout=50`, { max: 1 });
});

async function failureOf(asked: Statement, on = layer) {
  const transaction = on.write();
  const error = await transaction.run(asked).then(
    () => expect.unreachable(),
    (thrown) => thrown,
  );
  await transaction.rollback();
  return error;
}

const withArgument = (text: string, value: string, computed = false): Statement => ({
  ...statement(text, value),
  origins: [{ code: "INVALID_ARGUMENT", path: "where", computed }],
});

test.each([
  ["P0001", "CONSTRAINT_VIOLATION"],
  ["BID01", "CONSTRAINT_VIOLATION"],
  ["23514", "CONSTRAINT_VIOLATION"],
  ["42P01", "CONSTRAINT_VIOLATION"],
  ["42501", "FORBIDDEN"],
  ["25006", "FORBIDDEN"],
  ["22023", "INVALID_ARGUMENT"],
  ["40001", "UNAVAILABLE"],
  ["57P01", "UNAVAILABLE"],
])("a RAISE with %s keeps its text, as %s", async (sqlState, code) => {
  const { message, extensions } = await failureOf(statement("SELECT refuse($1)", sqlState));
  expect({ message, extensions }).toEqual({ message: "Too low", extensions: { code, sqlState } });
});

test.each([
  ["INVALID_ARGUMENT", withArgument("SELECT FROM raws WHERE id = $1", "x")],
  ["INVALID_ARGUMENT", withArgument("SELECT FROM raws WHERE size ~ $1", "(")],
  ["INVALID_ARGUMENT", withArgument("UPDATE raws SET size = $1::text", "far too long")],
  ["INVALID_ARGUMENT", withArgument("UPDATE raws SET id = id + $1", "2147483647")],
  ["INVALID_ARGUMENT", withArgument("SELECT id / $1 FROM raws", "0", true)],
  ["22P02", withArgument("SELECT size::int FROM raws WHERE id = $1", "1")],
  ["22012", withArgument("SELECT 1 / (id - 1) FROM raws WHERE id = $1", "1")],
  ["22P02", withArgument("UPDATE raws SET id = size_of(raws) WHERE id = $1", "1")],
])("a data error is %s for %j", async (code, asked) => {
  expect((await failureOf(asked)).code).toBe(code);
});

const insertLink = (length: number) =>
  `INSERT INTO links SELECT string_agg(md5(n::text), '') FROM generate_series(1, ${length} / 32) n`;

test.each([
  [insertLink(4000), "LIMIT_EXCEEDED", /too long for an index/],
  [insertLink(40_000), "LIMIT_EXCEEDED", /too long for an index/],
  ["INSERT INTO totals VALUES (1)", "FORBIDDEN", /view "totals"/],
  ["UPDATE doubles SET twice = 1", "FORBIDDEN", /column "twice"/],
  ["DELETE FROM later", "FORBIDDEN", /materialized view "later"/],
  ["INSERT INTO counted VALUES (1)", "INVALID_ARGUMENT", /column "id"/],
  ["INSERT INTO raws VALUES (2), (2) ON CONFLICT (id) DO UPDATE SET size = ''", "INVALID_ARGUMENT", /same row/],
  ["SELECT FROM later", "UNAVAILABLE", /REFRESH/],
  ["INSERT INTO parts VALUES (1)", "CONSTRAINT_VIOLATION", /No partition/],
])("%s is %s, and says why", async (text, code, message) => {
  expect(await failureOf(statement(text))).toMatchObject({ code, message: expect.stringMatching(message) });
});

test.each([
  ["SELECT nextval('spent')", /sequence/],
  ["SELECT endless()", /calls itself/],
  ["SELECT current_setting('app.unset')", /auth.settings/],
  ["SELECT set_config('role', 'gone', true)", /role/],
])("the state behind %s is named", async (text, named) => {
  expect(mendableState(await failureOf(statement(text)))).toMatch(named);
});

test("lock_timeout is not blamed on timeoutMs", async () => {
  await server.query("BEGIN; LOCK raws");
  onTestFinished(async () => void (await server.query("ROLLBACK")));
  const { code, message } = await failureOf(statement("SELECT FROM raws"));
  expect(code).toBe("TIMEOUT");
  expect(message).toContain("lock_timeout");
  expect(message).not.toContain("timeoutMs");
});

test("the log tells what failed and where, without the value", async () => {
  const logged = loggable(await failureOf(statement("SELECT size_of(raws) FROM raws")));
  expect(logged).toMatchObject({
    sqlState: "22P02",
    message: "invalid input syntax for type integer…",
    function: expect.stringContaining("size_of"),
    sql: "SELECT size_of(raws) FROM raws",
  });
  expect(JSON.stringify(logged)).not.toContain("secret");
});

async function withEncoding(encoding: string) {
  const name = `${server.name}_${encoding.toLowerCase()}`;
  const [version] = await server.query("SELECT current_setting('server_version_num')::int >= 150000 AS recent");
  const provider = version?.recent ? "LOCALE_PROVIDER libc" : "";
  await server.query(`CREATE DATABASE ${name} ENCODING '${encoding}' LOCALE 'C' ${provider} TEMPLATE template0`);
  const encoded = open(server.url.replace(server.name, name));
  onTestFinished(async () => {
    await encoded.database.close();
    await server.query(`DROP DATABASE ${name} WITH (FORCE)`);
  });
  await firstValue(encoded.read(), "SELECT 1");
  return encoded;
}

test("a LATIN1 database takes its own characters, and names the argument that has another", async () => {
  const latin = await withEncoding("LATIN1");
  expect(await firstValue(latin.read(), statement("SELECT $1 || octet_length($1)", "año"))).toBe("año3");
  expect(await failureOf(withArgument("SELECT $1::text", "日本"), latin)).toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringMatching(/"where".*LATIN1/),
  });
  const identity = { role: null, claims: null, settings: { "app.name": "日本" } };
  await expect(firstValue(latin.read({ identity }), "SELECT 1")).rejects.toMatchObject({ code: "FORBIDDEN" });
});

test("a SQL_ASCII database sees claims exactly, and a stored byte that is not UTF-8 is named", async () => {
  const bytes = await withEncoding("SQL_ASCII");
  const identity = { role: null, claims: String.raw`{"name":"a\u00f1o \ud83d\ude00 \\u00f1 \u0022"}` };
  const name = "SELECT current_setting('request.jwt.claims')::json ->> 'name'";
  expect(await firstValue(bytes.read({ identity }), name)).toBe(String.raw`año 😀 \u00f1 "`);
  expect(mendableState(await failureOf(statement(String.raw`SELECT E'a\xf1o'`), bytes))).toMatch(/encoding/);
});
