// On each database of ../shared/data, checks the built server's paging, and that it answers as the last release does.
// Usage: npx tsx .ci/shared/databases.ts [PATTERN]     (RELEASED may name a folder where that release is built)
import { execFile, execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { startPostgres } from "../../test/support/postgres.js";
import { createDatabase, psql, SHARED, serve, temporaryFolder } from "./support.js";

const RELEASED_COMMIT = "d3bc8a7";

function buildRelease(): string {
  const folder = temporaryFolder();
  const archive = join(folder, "release.tar");
  execFileSync("git", ["archive", "--output", archive, RELEASED_COMMIT]);
  execFileSync("tar", ["-xf", archive], { cwd: folder });
  // Installing also builds it.
  execFileSync("npm", ["ci", "--loglevel=error"], { cwd: folder });
  return folder;
}

function runCheck(script: string, database: string, ...args: string[]): Promise<void> {
  return new Promise((done) => {
    execFile(process.execPath, [join(SHARED, "check", script), ...args], (error, stdout, stderr) => {
      console.log(`${script} on ${database}: ${error ? "FAILED" : "ok"}\n${stdout}${stderr}`);
      if (error) process.exitCode = 1;
      done();
    });
  });
}

async function checkDatabase(file: string, serverUrl: string, release: string): Promise<void> {
  const name = basename(file, ".sql");
  const database = createDatabase(serverUrl, name);
  // The paging check walks every row in dozens of orders, so the database that takes its size from `posts` is small.
  psql(database, "-v", "posts=3000", "-f", join(SHARED, "data", file));
  const current = await serve(".", database);
  try {
    await runCheck("paging.mjs", name, current.url, database);
    const released = await serve(release, database);
    await runCheck("compat.mjs", name, released.url, current.url).finally(released.stop);
  } finally {
    await current.stop();
  }
}

const pattern = new RegExp(process.argv[2] ?? "");
const files = readdirSync(join(SHARED, "data")).filter((file) => file.endsWith(".sql") && pattern.test(file));
const release = process.env.RELEASED ?? buildRelease();
const postgres = await startPostgres();
// A check asks one thing at a time, so they run side by side to use every core.
const checks = files.map((file) => checkDatabase(file, postgres.url, release));
await Promise.allSettled(checks);
await postgres.stop();
await Promise.all(checks);
