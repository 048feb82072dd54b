import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { type GraphQLClient, graphqlClient } from "./api.js";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

export interface CliOptions {
  /** Without it, an empty folder. */
  cwd?: string;
  env?: Record<string, string>;
}

export interface Cli {
  process: ChildProcess;
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  exited: Promise<number | null>;
}

const running = new Set<Cli>();
const folders: string[] = [];

afterAll(async () => {
  for (const cli of running) cli.process.kill("SIGKILL");
  await Promise.all([...running].map((cli) => cli.exited));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A temporary folder with these files, removed when the test file ends. */
export function folderWith(files: Record<string, string | Buffer> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), "edgewise-test-"));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

function spawnCli(args: string[], { cwd = folderWith(), env }: CliOptions): Cli {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PG|EDGEWISE_|DATABASE_URL$|PORT$)/.test(name));
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  const cli = { process: child, output, exited: once(child, "close").then(([code]) => code) };
  running.add(cli);
  return cli;
}

/** Runs a command to its end. */
export async function runCli(
  args: string[],
  options: CliOptions = {},
): Promise<Cli["output"] & { code: number | null }> {
  const { output, exited } = spawnCli(args, options);
  const code = await exited;
  return { ...output, code };
}

/** Starts `edgewise serve` on a free port, and waits until it serves. It is killed when the test file ends. */
export async function startServer(args: string[], options: CliOptions = {}): Promise<Cli & GraphQLClient> {
  const cli = spawnCli(["serve", "--port", "0", ...args], options);
  const url = await new Promise<string>((resolve, reject) => {
    cli.process.stdout?.on("data", () => {
      const found = /http:\S+\/graphql/.exec(cli.output.stdout);
      if (found) resolve(found[0]);
    });
    void cli.exited.then(() => reject(new Error(`edgewise serve ended early:\n${cli.output.stderr}`)));
  });
  return { ...cli, ...graphqlClient(url) };
}
