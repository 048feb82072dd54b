import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { Batch } from "../../src/db/batch.js";
import type { EdgewiseOptions } from "../../src/index.js";
import { firstValue, open, statement } from "../db/sessions.js";
import { serve, type TestServer } from "../support/api.js";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { ALL_ITEMS, GATE_SQL, GATE_TABLES, GATED, ITEMS, openGate, shutGate, untilWaiting } from "../support/gate.js";
import { startPgBouncer } from "../support/pgbouncer.js";
import { connectionTo } from "../support/postgres.js";
import { bearer, roleName, SECRET } from "../support/tokens.js";
import { eventually } from "../support/wait.js";

const member = roleName("member");

let database: TestDatabase;
let pooler: Awaited<ReturnType<typeof startPgBouncer>>;
let server: TestServer;

const servePooled = (options: EdgewiseOptions) =>
  serve(database, { database: pooler.url, pool: { prepare: false }, ...options });

beforeAll(async () => {
  database = await createDatabase(`${GATE_SQL}
    CREATE TABLE samples (id bigint PRIMARY KEY, at timestamptz, day date, span interval, ratio float8, bytes bytea);
    INSERT INTO samples VALUES
      (9007199254740993, '2024-03-31 01:00:00.0003Z', '2024-02-01', '1 month', 0.1::float8 + 0.2::float8, '\\x00ff'),
      (9007199254740994, '2024-03-31 01:00:00.0004Z', NULL, NULL, NULL, NULL);
    CREATE ROLE ${member};
    CREATE TABLE notes (id int PRIMARY KEY, tenant int NOT NULL);
    ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON notes USING (tenant = (current_setting('request.jwt.claims')::json ->> 'tenant')::int);
    GRANT SELECT, INSERT ON notes TO ${member};`);
  const odd = [
    "TimeZone = 'Asia/Kathmandu'",
    "DateStyle = 'SQL, DMY'",
    "IntervalStyle = sql_standard",
    "extra_float_digits = -3",
    "bytea_output = escape",
  ];
  for (const setting of odd) await database.query(`ALTER DATABASE ${database.name} SET ${setting}`);
  pooler = await startPgBouncer(database.url);
  server = await servePooled({ tables: { samples: { write: ["create"] } } });
});

afterEach(() => openGate(database));
afterAll(() => pooler?.stop());

test("values and cursors are exact, whatever the database's settings", async () => {
  const query = `query ($after: String) { samples(first: 1, after: $after, orderBy: { at: ASC }) {
    estimatedCount nodes { databaseId at day span ratio bytes } pageInfo { endCursor } } }`;
  const { nodes, pageInfo } = (await server.data(query)).samples;
  expect(nodes).toEqual([
    {
      databaseId: "9007199254740993",
      at: "2024-03-31T01:00:00.0003Z",
      day: "2024-02-01",
      span: "P1M",
      ratio: 0.1 + 0.2,
      bytes: "AP8=",
    },
  ]);
  const next = await server.data(query, { after: pageInfo.endCursor });
  expect(next.samples.nodes).toMatchObject([{ databaseId: "9007199254740994" }]);
});

test("the writes of a request are one transaction", async () => {
  const create = "createSample(input: { sample: { databaseId: 1 } }) { __typename }";
  expect((await server.error(`mutation { a: ${create} b: ${create} }`)).code).toBe("CONSTRAINT_VIOLATION");
  expect(await database.query("SELECT FROM samples WHERE id = 1")).toEqual([]);
});

test("tenants that share two server connections see their own rows, and leave nothing behind", async () => {
  const guarded = await servePooled({
    auth: { secret: SECRET, roles: [member] },
    tables: { notes: { write: ["create"] } },
  });
  const work = async (tenant: number) => {
    const user = await bearer({ role: member, tenant });
    await guarded.data(
      `mutation { createNote(input: { note: { databaseId: ${tenant}, tenant: ${tenant} } }) { __typename } }`,
      {},
      user,
    );
    for (let round = 0; round < 10; round++) {
      expect(await guarded.data("{ notes { totalCount nodes { tenant } } }", {}, user)).toEqual({
        notes: { totalCount: 1, nodes: [{ tenant }] },
      });
    }
  };
  await Promise.all(Array.from({ length: 20 }, (_, tenant) => work(tenant)));

  const other = connectionTo(pooler.url);
  const left =
    await other.query(`SELECT current_user = session_user AS itself, current_setting('statement_timeout') AS timeout,
    coalesce(current_setting('request.jwt.claims', true), '') AS claims, (SELECT count(*) FROM pg_prepared_statements) AS prepared`);
  await other.end();
  expect(left).toEqual([{ itself: true, timeout: "0", claims: "", prepared: "0" }]);
});

test("a timeout ends the statement in the database, even with every server connection taken", async () => {
  const hasty = await servePooled({ tables: GATE_TABLES, limits: { timeoutMs: 2000 } });
  await shutGate(database);
  const answers = Promise.all([hasty.error(GATED), hasty.error(GATED), hasty.error(GATED)]);
  await untilWaiting(database, 2);
  expect((await answers).map(({ code }) => code)).toEqual(["TIMEOUT", "TIMEOUT", "TIMEOUT"]);
  await untilWaiting(database, 0);
  expect(await server.data(ITEMS)).toEqual(ALL_ITEMS);
});

test.each([
  ["SIGHUP", "signalled", []],
  ["--watch", "watched", ["--watch"]],
])("%s reloads without LISTEN", async (_, column, flags) => {
  const cwd = folderWith({ "edgewise.config.json": JSON.stringify({ pool: { prepare: false } }) });
  const cli = await startServer(["--database", pooler.url, ...flags], { cwd });
  await database.query(`ALTER TABLE items ADD ${column} int`);
  if (flags.length === 0) cli.process.kill("SIGHUP");
  await eventually(() => cli.data(`{ items { nodes { ${column} } } }`));

  // Its LISTEN stays on a server connection that any client may get next, which must do no harm.
  for (let round = 0; round < 10; round++) {
    const [, ...answers] = await Promise.all([
      database.query("NOTIFY edgewise, 'reload'"),
      cli.data(ITEMS),
      server.data(ITEMS),
    ]);
    expect(answers).toEqual([ALL_ITEMS, ALL_ITEMS]);
  }
  cli.process.kill("SIGTERM");
  expect(await cli.exited).toBe(0);
});

test("with the default config the pooler is noticed once, and no statement fails or stays prepared", async () => {
  const { read, warnings, database: layer } = open(pooler.url);
  const failures = vi.spyOn(Batch.prototype, "handleError");
  const numbers = Array.from({ length: 100 }, (_, index) => `${index}`);
  const ask = (number: string) => firstValue(read(), { ...statement("SELECT $1::int", number), anyValues: true });
  for (const _ of [1, 2]) expect(await Promise.all(numbers.map(ask))).toEqual(numbers);
  expect(warnings).toEqual([expect.stringContaining("?pgbouncer=true")]);
  expect(failures).not.toHaveBeenCalled();
  failures.mockRestore();
  expect(layer.serverOf(layer.primary).pipelines).toBe(false);
  const left = () => firstValue(read(), "SELECT count(*) FROM pg_prepared_statements, pg_sleep(0.05)");
  expect(await Promise.all([left(), left()])).toEqual(["0", "0"]);
});
