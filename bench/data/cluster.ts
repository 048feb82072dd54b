import { createHash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startPostgres } from "../../test/support/postgres.js";
import { cacheDirectory } from "../paths.js";
import { progress } from "../report/markdown.js";
import { cpuMsOf } from "../servers/cpu.js";
import type { Dataset } from "./datasets.js";
import { queryNumber, withClient } from "./query.js";

export interface Cluster {
  postgres: Awaited<ReturnType<typeof startPostgres>>;
  /** The URL of the dataset's database, which is generated on first use and kept for later runs. */
  open(dataset: Dataset): Promise<string>;
  cpuMs(): number;
}

export const SHARED_BUFFERS = "512MB";

export async function startCluster(): Promise<Cluster> {
  mkdirSync(cacheDirectory, { recursive: true });
  const postgres = await startPostgres({
    dataDir: join(cacheDirectory, "postgres"),
    // Autovacuum would take a core in the middle of a round.
    settings: { shared_buffers: SHARED_BUFFERS, autovacuum: "off" },
  });
  const pid = () => Number.parseInt(readFileSync(join(postgres.dataDir, "postmaster.pid"), "utf8"), 10);
  return { postgres, open: (dataset) => open(postgres.url, dataset), cpuMs: () => cpuMsOf(pid()) };
}

async function open(adminUrl: string, dataset: Dataset): Promise<string> {
  const fingerprint = createHash("sha256").update(dataset.statements.join(";")).digest("hex").slice(0, 8);
  const name = `${dataset.name}_${fingerprint}`;
  const exists = await queryNumber(adminUrl, `SELECT count(*) FROM pg_database WHERE datname = '${name}'`);
  if (!exists) await generate(adminUrl, name, dataset);
  return databaseUrl(adminUrl, name);
}

/** The database takes its name last, so that an interrupted load is never mistaken for a whole one. */
async function generate(adminUrl: string, name: string, dataset: Dataset): Promise<void> {
  progress(`Generating ${dataset.name}, once, in ${cacheDirectory}`);
  await run(adminUrl, ["DROP DATABASE IF EXISTS unfinished", "CREATE DATABASE unfinished"]);
  await run(databaseUrl(adminUrl, "unfinished"), [
    "SET maintenance_work_mem = '512MB'",
    ...dataset.statements,
    "VACUUM (FREEZE, ANALYZE)",
  ]);
  await run(adminUrl, [`ALTER DATABASE unfinished RENAME TO ${name}`, "CHECKPOINT"]);
}

function run(url: string, statements: string[]): Promise<void> {
  return withClient(url, async (client) => {
    for (const statement of statements) await client.query(statement);
  });
}

function databaseUrl(adminUrl: string, name: string): string {
  return Object.assign(new URL(adminUrl), { pathname: `/${name}` }).href;
}
