// Runs the cases of ../shared/data/cases.mjs against the built server, on a PostgreSQL of its own.
// Usage: npx tsx .ci/shared/cases.ts [PATTERN]
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { CompactSign } from "jose";
import { connectionTo, startPostgres } from "../../test/support/postgres.js";
import { createDatabase, psql, SHARED, serve, temporaryFolder } from "./support.js";

interface Case {
  sql: string;
  createdb?: string;
  config?: { auth?: object };
  login?: string;
  claims?: string;
  query?: string;
  data?: object;
  code?: string;
  message?: RegExp;
  notice?: RegExp;
  afterwards?: [statement: string, value: unknown];
}

const SECRET = "a secret that only these checks use";
const PASSWORD = "login-password";

async function check(expected: Case, database: string): Promise<void> {
  const { sql, config = {}, login, notice, afterwards } = expected;
  const folder = temporaryFolder();
  const auth = config.auth && { ...config.auth, secret: SECRET };
  writeFileSync(join(folder, "edgewise.config.json"), JSON.stringify({ ...config, auth }));
  const connection = connectionTo(database);
  try {
    await connection.query(sql);
    const url = Object.assign(new URL(database), login && { username: login, password: PASSWORD }).href;
    const server = await serve(".", url, folder);
    try {
      if (expected.query) await checkAnswer(expected, server.url);
    } finally {
      await server.stop();
    }
    // The log of the request must not pass for a notice.
    if (notice) assert.match(server.log().replace(/^\{.*$/gm, ""), notice);
    if (afterwards) assert.deepEqual((await connection.query(afterwards[0])).flatMap(Object.values), [afterwards[1]]);
  } finally {
    await connection.end();
  }
}

async function checkAnswer({ query, claims, data, code, message }: Case, url: string): Promise<void> {
  const headers = new Headers({ "content-type": "application/json" });
  if (claims) {
    const token = new CompactSign(Buffer.from(claims)).setProtectedHeader({ alg: "HS256" });
    headers.set("authorization", `Bearer ${await token.sign(Buffer.from(SECRET))}`);
  }
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify({ query }) });
  const answer = (await response.json()) as { errors?: { message: string; extensions?: { code?: string } }[] };
  if (data) return assert.deepEqual(answer, { data });
  const [error] = answer.errors ?? [];
  assert(error, `Expected an error, but got ${JSON.stringify(answer)}`);
  if (code) assert.equal(error.extensions?.code, code);
  if (message) assert.match(error.message, message);
}

const all: Record<string, Case> = (await import(join(SHARED, "data/cases.mjs"))).default;
const cases = Object.entries(all).filter(([name]) => new RegExp(process.argv[2] ?? "", "i").test(name));
const postgres = await startPostgres({ withoutIcu: true });
let failed = 0;
try {
  psql(postgres.url, "-c", `CREATE ROLE api LOGIN PASSWORD '${PASSWORD}'; CREATE ROLE member; CREATE ROLE visitor`);
  for (const [index, [name, expected]] of cases.entries()) {
    try {
      await check(expected, createDatabase(postgres.url, `case_${index}`, expected.createdb));
      console.log(`ok      ${name}`);
    } catch (error) {
      failed++;
      console.log(`FAILED  ${name}\n${(error as Error).message.trimEnd().replace(/^/gm, "        ")}`);
    }
  }
} finally {
  await postgres.stop();
}
console.log(`cases: ${cases.length - failed} passed, ${failed} failed`);
if (failed > 0 || cases.length === 0) process.exitCode = 1;
