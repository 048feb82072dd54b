import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const fromRoot = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Holds the generated databases, the peer, and the servers' latest logs and profiles. Safe to delete between runs. */
export const cacheDirectory = process.env.EDGEWISE_BENCH_CACHE ?? join(tmpdir(), "edgewise-bench");

export function baselineDirectory(): string {
  const directory = process.env.EDGEWISE_BENCH_BASELINE;
  if (!directory) throw new Error("Set EDGEWISE_BENCH_BASELINE to a folder where another edgewise is built.");
  return directory;
}
