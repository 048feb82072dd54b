import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { blog, POSTS } from "../data/datasets.js";
import { fromRoot } from "../paths.js";
import {
  figure,
  megabytes,
  printSection,
  printTable,
  printTarget,
  progress,
  times,
  withSpread,
} from "../report/markdown.js";
import { median } from "../report/statistics.js";
import type { Suite } from "./suite.js";

const TARGET = { timeToLoop: 1.5, peakMegabytes: 150 };
const READERS = [
  { name: "edgewise", label: "`chunks`" },
  { name: "floor", label: "keyset loop on pg" },
] as const;

export const chunks: Suite = async (cluster, options) => {
  const readers = READERS.filter(({ name }) => options.servers.includes(name)).map((reader) => ({
    ...reader,
    seconds: [] as number[],
    peak: 0,
  }));
  if (readers.length === 0) return;
  progress("chunks");
  const databaseUrl = await cluster.open(blog(POSTS));

  // Brings the table into memory, so that the first reader does not pay for the disk.
  await readAllPosts("floor", databaseUrl);
  for (let round = 0; round < options.rounds; round++) {
    for (const reader of readers) {
      const { seconds, peak } = await readAllPosts(reader.name, databaseUrl);
      reader.seconds.push(seconds);
      reader.peak = Math.max(reader.peak, peak);
    }
  }

  printSection(
    "Reading a whole table",
    `${figure(POSTS)} posts in chunks of 1,000, each reader in its own process on Node ${process.versions.node}. ` +
      `Median and range of ${options.rounds} interleaved rounds.`,
  );
  printTable(
    ["Reader", "Seconds", "Peak memory"],
    readers.map(({ label, seconds, peak }) => [label, withSpread(seconds), megabytes(peak)]),
  );
  const [library, loop] = readers;
  if (!library || !loop) return;
  const ratio = median(library.seconds) / median(loop.seconds);
  printTarget(`at most ${TARGET.timeToLoop}× the loop's time`, times(ratio), ratio <= TARGET.timeToLoop);
  printTarget(`under ${TARGET.peakMegabytes} MB`, megabytes(library.peak), library.peak < TARGET.peakMegabytes);
};

async function readAllPosts(reader: string, databaseUrl: string): Promise<{ seconds: number; peak: number }> {
  const program = fromRoot("bench/programs/read-all-posts.js");
  const { stdout } = await promisify(execFile)(process.execPath, [program, reader, databaseUrl], { timeout: 120_000 });
  // The library may log before the result.
  const { rowCount, idSum, seconds, peak } = JSON.parse(stdout.trimEnd().split("\n").at(-1) ?? "");
  if (rowCount !== POSTS || idSum !== (POSTS * (POSTS + 1)) / 2) {
    throw new Error(`${reader} did not read each post once: ${rowCount} rows whose ids add up to ${idSum}.`);
  }
  return { seconds, peak };
}
