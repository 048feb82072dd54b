import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase } from "../support/database.js";
import { bearer, roleName, SECRET } from "../support/tokens.js";

const member = roleName("member");
const STATE = `SELECT pg_backend_pid(), current_user, now() = statement_timestamp() AS outside_transaction,
  coalesce(current_setting('request.jwt.claims', true), '') AS claims,
  (SELECT json_object_agg(name, setting) FROM pg_settings) AS settings`;

let pool: pg.Pool;
let server: TestServer;

beforeAll(async () => {
  const database = await createDatabase(`
    CREATE ROLE ${member};
    CREATE TABLE notes (id int PRIMARY KEY);
    CREATE VIEW faults AS SELECT 1 / (random() * 0)::int AS id;
    GRANT SELECT, INSERT ON notes, faults TO ${member};`);
  pool = new pg.Pool({ connectionString: database.url, max: 1, idleTimeoutMillis: 0 });
  const tables = { notes: { write: ["create" as const] }, faults: { key: ["id"] } };
  server = await serve(database, { database: pool, auth: { secret: SECRET, roles: [member] }, tables });
});

afterAll(() => pool.end());

const create = (id: number) => `createNote(input: { note: { databaseId: ${id} } }) { note { id } }`;

test.each([
  ["a read", "{ notes { totalCount } }", false],
  ["a read that fails", "{ faults { nodes { id } } notes { totalCount } }", true],
  ["a write", `mutation { ${create(1)} }`, false],
  ["a write that is rolled back", `mutation { a: ${create(2)} b: ${create(2)} }`, true],
])("%s leaves no role, claims, setting or transaction on its connection", async (_, query, fails) => {
  const before = (await pool.query(STATE)).rows;
  const result = await server.request(query, {}, await bearer({ role: member, tenant: "red" }));
  expect("errors" in result).toBe(fails);
  expect((await pool.query(STATE)).rows).toEqual(before);
});
