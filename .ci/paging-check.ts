// Runs an outside paging check against the built server, on each database of the folder given.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { startPostgres } from "../test/support/postgres.js";

const shared = process.argv[2] as string;
const postgres = await startPostgres();
const psql = (url: string, ...args: string[]): unknown =>
  execFileSync("psql", ["-q", "-v", "ON_ERROR_STOP=1", url, ...args]);

try {
  for (const name of ["chinook", "awkward"]) {
    const database = new URL(name, postgres.url).href;
    psql(postgres.url, "-c", `CREATE DATABASE ${name}`);
    psql(database, "-f", join(shared, "data", `${name}.sql`));
    const server = spawn(process.execPath, ["dist/cli/main.js", "serve", "--database", database, "--port", "0"], {
      env: { ...process.env, EDGEWISE_LOG_LEVEL: "error" },
      stdio: ["ignore", "pipe", "inherit"],
    });
    const exited = once(server, "exit");
    const [banner] = await Promise.race([once(server.stdout, "data"), exited]);
    const url = /http:\S+/.exec(String(banner))?.[0];
    if (!url) throw new Error(`edgewise did not start on ${name}.`);
    console.log(`Paging check on ${name}:`);
    const { status } = spawnSync(process.execPath, [join(shared, "check", "paging.mjs"), url, database], {
      stdio: "inherit",
    });
    server.kill();
    await exited;
    if (status !== 0) process.exitCode = 1;
  }
} finally {
  await postgres.stop();
}
