import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { stripVTControlCharacters } from "node:util";
import { afterAll } from "vitest";

export interface Place {
  cwd: string;
  env?: Record<string, string>;
}

const running = new Set<ChildProcess>();

afterAll(async () => {
  await Promise.all([...running].map(stop));
});

/** Runs a line of shell as a user would: without the settings that the npm script around this test exports. */
export function launch(command: string, { cwd, env }: Place) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(PG|EDGEWISE_|npm_config_(local_prefix|prefix)$|(DATABASE_URL|PORT|NODE_ENV)$)/.test(name),
  );
  const PATH = process.env.PATH?.split(":").filter((folder) => !folder.endsWith("node_modules/.bin"));
  const child = spawn("sh", ["-ec", command], {
    cwd,
    // npx must fail on a command that is not installed, not fetch a stranger's package of that name.
    env: { ...Object.fromEntries(inherited), PATH: PATH?.join(":"), npm_config_yes: "false", ...env },
    stdio: ["ignore", "pipe", "pipe"],
    // A process group of its own, so that npm's children end with it.
    detached: true,
  });
  running.add(child);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output += text;
    });
  }
  const ended = once(child, "close").finally(() => running.delete(child));
  return { child, ended, output: () => stripVTControlCharacters(output) };
}

async function stop(child: ChildProcess) {
  if (!running.has(child)) return;
  const ended = once(child, "close");
  process.kill(-(child.pid as number), "SIGTERM");
  await ended;
}

/** All that a command prints. It must succeed. */
export async function run(command: string, place: Place): Promise<string> {
  const { ended, output } = launch(command, place);
  const [code] = await ended;
  if (code !== 0) throw new Error(`"${command}" ended with ${code}:\n${output()}`);
  return output();
}

/** Starts a server, and waits for the first address that it prints. It ends with the test file. */
export async function start(command: string, place: Place): Promise<{ url: string; stop(): Promise<void> }> {
  const { child, ended, output } = launch(command, place);
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on("data", () => {
      const found = /(http:\/\/(localhost|127\.0\.0\.1):\S+)\s/.exec(output());
      if (found) resolve(found[1]);
    });
    void ended.then(() => reject(new Error(`"${command}" ended early:\n${output()}`)));
  });
  return { url, stop: () => stop(child) };
}
