// On each database of ../shared/data, checks the built server's paging, and that it answers as the last release does.
// Usage: npx tsx .ci/shared/databases.ts [PATTERN]     (RELEASED may name a folder where that release is built)
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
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

async function runCheck(script: string, database: string, ...args: string[]): Promise<void> {
  console.log(`${script} on ${database}:`);
  const check = spawn(process.execPath, [join(SHARED, "check", script), ...args], { stdio: "inherit" });
  const [status] = await once(check, "exit");
  if (status !== 0) process.exitCode = 1;
}

const pattern = new RegExp(process.argv[2] ?? "");
const files = readdirSync(join(SHARED, "data")).filter((file) => file.endsWith(".sql") && pattern.test(file));
const release = process.env.RELEASED ?? buildRelease();
const postgres = await startPostgres();
try {
  for (const file of files) {
    const name = basename(file, ".sql");
    const database = createDatabase(postgres.url, name);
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
} finally {
  await postgres.stop();
}
