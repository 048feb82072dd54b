import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** Checks and databases that are kept outside the repository, in a folder beside it. */
export const SHARED = resolve("../shared");

const scratch = mkdtempSync(join(tmpdir(), "edgewise-check-"));
process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));

export const temporaryFolder = (): string => mkdtempSync(join(scratch, "folder-"));

export function psql(url: string, ...args: string[]): void {
  execFileSync("psql", ["-qX", "-v", "ON_ERROR_STOP=1", url, ...args]);
}

export function createDatabase(serverUrl: string, name: string, options = ""): string {
  psql(serverUrl, "-c", `CREATE DATABASE "${name}" ${options}`);
  return new URL(name, serverUrl).href;
}

export interface Served {
  url: string;
  /** What it has written to standard error so far. */
  log(): string;
  stop(): Promise<void>;
}

/** Starts the edgewise that is built in `root`, from `folder`, which may hold a config file. */
export async function serve(root: string, database: string, folder = temporaryFolder()): Promise<Served> {
  const args = [resolve(root, "dist/cli/main.js"), "serve", "--database", database, "--port", "0"];
  const server = spawn(process.execPath, args, { cwd: folder });
  const closed = once(server, "close");
  let banner = "";
  let log = "";
  server.stderr.on("data", (text) => {
    log += text;
  });
  const url = await new Promise<string>((found, failed) => {
    server.stdout.on("data", (text) => {
      banner += text;
      const address = /http:\S+\/graphql/.exec(banner);
      if (address) found(address[0]);
    });
    void closed.then(() => failed(new Error(`edgewise did not start:\n${log}`)));
  });
  return {
    url,
    log: () => log,
    async stop() {
      server.kill();
      await closed;
    },
  };
}
