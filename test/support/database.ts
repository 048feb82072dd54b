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

// Registered on import, before the test file's own hooks, and so run after them.
afterAll(async () => {
  await Promise.all([...databases].map((database) => database.drop()));
});

/** A fresh database with `sql` loaded, dropped when the test file ends. */
export async function createDatabase(sql?: string): Promise<TestDatabase> {
  const serverUrl = inject("postgresUrl");
  const name = `edgewise_test_${randomBytes(8).toString("hex")}`;
  const url = Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
  await runOnce(serverUrl, `CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8'`);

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

async function runOnce(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}

function ignore() {}
