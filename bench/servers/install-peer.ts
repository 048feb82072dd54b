import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fromRoot } from "../paths.js";
import { progress } from "../report/markdown.js";

/** PostGraphile needs Node 22, so every server runs on this one. */
export const serverNode = fromRoot("bench/peer/node_modules/node/bin/node");

export function installPeer(): void {
  if (existsSync(serverNode)) return;
  progress("Installing PostGraphile and Node 22 into bench/peer");
  // Standard output is kept for the report.
  execFileSync("npm", ["ci", "--loglevel=error"], { cwd: fromRoot("bench/peer"), stdio: ["ignore", 2, 2] });
}
