import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { cacheDirectory, fromRoot } from "../paths.js";
import { progress } from "../report/markdown.js";

/** A copy of bench/peer, with its packages installed. */
export const peerDirectory = join(cacheDirectory, "peer");

/** PostGraphile needs Node 22, so every server runs on this one. */
export const serverNode = join(peerDirectory, "node_modules/node/bin/node");

export function installPeer(): void {
  const lockIn = (directory: string) => readFileSync(join(directory, "package-lock.json"), "utf8");
  const isInstalled = existsSync(serverNode) && lockIn(peerDirectory) === lockIn(fromRoot("bench/peer"));
  cpSync(fromRoot("bench/peer"), peerDirectory, { recursive: true });
  if (isInstalled) return;
  progress(`Installing PostGraphile and Node 22 into ${peerDirectory}`);
  // Standard output is kept for the report.
  execFileSync("npm", ["ci", "--loglevel=error"], { cwd: peerDirectory, stdio: ["ignore", 2, 2] });
}
