import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import pg from "pg";
import { afterAll, inject } from "vitest";

export interface TestDatabase {
  url: string;
  name: string;
  /** The rows of the last statement. All calls share one connection, so `SET` and `BEGIN` hold. */
  query<Row = pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]>;
  drop(): Promise<void>;
}

export const demoSql = readFileSync(new URL("../../schema/demo.sql", import.meta.url), "utf8");

const databases = new Set<TestDatabase>();
const roles: string[] = [];

// Registered on import, before the test file's own hooks, and so run after them.
afterAll(async () => {
  await Promise.all([...databases].map((database) => database.drop()));
  if (roles.length > 0) await runOnce(inject("postgresUrl"), `DROP ROLE ${roles.join(", ")}`);
});

/** A fresh database with `sql` loaded, dropped when the test file ends. */
export async function createDatabase(sql?: string, encoding = "UTF8"): Promise<TestDatabase> {
  const serverUrl = inject("postgresUrl");
  const name = `edgewise_test_${randomBytes(8).toString("hex")}`;
  const url = Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
  // ICU cannot serve every encoding, and PostgreSQL 14 knows no other provider than libc.
  const locale = encoding === "UTF8" ? "" : `LOCALE 'C' ${(await serverVersion()) >= 15 ? "LOCALE_PROVIDER libc" : ""}`;
  await runOnce(serverUrl, `CREATE DATABASE ${name} TEMPLATE template0 ENCODING '${encoding}' ${locale}`);

  const pool = new pg.Pool({ connectionString: url, max: 1, idleTimeoutMillis: 0 });
  // Tests end connections on purpose; the next query opens a new one.
  pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));

  const database: TestDatabase = {
    url,
    name,
    async query(text, values) {
      // pool.query would discard the connection, and its settings, after a statement that fails.
      const client = await pool.connect();
      try {
        return [await client.query(text, values)].flat().at(-1)?.rows ?? [];
      } finally {
        client.release();
      }
    },
    async drop() {
      if (!databases.delete(database)) return;
      await Promise.all([pool.end(), runOnce(serverUrl, `DROP DATABASE IF EXISTS ${name} WITH (FORCE)`)]);
    },
  };
  databases.add(database);
  if (sql) await runOnce(url, sql);
  return database;
}

/** The major version of the PostgreSQL that the tests run on. */
export async function serverVersion(): Promise<number> {
  const { rows } = await runOnce(inject("postgresUrl"), "SHOW server_version_num");
  return Math.floor(rows[0].server_version_num / 10_000);
}

/** A new role that may log in. Roles belong to the whole server, so it is dropped when the test file ends. */
export async function createRole(): Promise<string> {
  const name = `edgewise_role_${randomBytes(8).toString("hex")}`;
  await runOnce(inject("postgresUrl"), `CREATE ROLE ${name} LOGIN PASSWORD '${name}'`);
  roles.push(name);
  return name;
}

/** The database, reached as a role from `createRole`. */
export const loggedInAs = (database: TestDatabase, role: string): TestDatabase => ({
  ...database,
  url: Object.assign(new URL(database.url), { username: role, password: role }).href,
});

async function runOnce(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return await client.query(sql);
  } finally {
    await client.end();
  }
}

function ignore() {}
