import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const fromRoot = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Holds the generated databases and the servers' latest logs. Safe to delete between runs. */
export const cacheDirectory = process.env.EDGEWISE_BENCH_CACHE ?? join(tmpdir(), "edgewise-bench");
