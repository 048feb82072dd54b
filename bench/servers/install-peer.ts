import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cacheDirectory, fromRoot } from "../paths.js";
import { progress } from "../report/markdown.js";

/** A copy of bench/peer, with its packages installed. */
export const peerDirectory = join(cacheDirectory, "peer");

export function installPeer(): void {
  if (Number.parseInt(process.versions.node, 10) < 22) {
    throw new Error(`PostGraphile needs Node 22 or later. Run the benchmark on that, not on ${process.version}.`);
  }
  const lockIn = (directory: string) => readFileSync(join(directory, "package-lock.json"), "utf8");
  const isInstalled =
    existsSync(join(peerDirectory, "node_modules")) && lockIn(peerDirectory) === lockIn(fromRoot("bench/peer"));
  cpSync(fromRoot("bench/peer"), peerDirectory, { recursive: true });
  if (isInstalled) return;
  progress(`Installing PostGraphile into ${peerDirectory}`);
  // Standard output is kept for the report.
  execFileSync("npm", ["ci", "--loglevel=error"], { cwd: peerDirectory, stdio: ["ignore", 2, 2] });
}
