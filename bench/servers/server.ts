import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import type { Profiler } from "node:inspector";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { freePort } from "../../test/support/postgres.js";
import { MEMBER_ROLE } from "../data/datasets.js";
import { encodeGet, HttpConnection } from "../load/http-connection.js";
import { baselineDirectory, cacheDirectory, fromRoot } from "../paths.js";
import { cpuMsOf } from "./cpu.js";
import { peerDirectory } from "./install-peer.js";
import { type Memory, memoryOf } from "./memory.js";
import { jwtSecret } from "./token.js";

/** The baseline is another build of edgewise, to measure a change against. */
export const SERVER_NAMES = ["edgewise", "postgraphile", "floor", "baseline"] as const;
export type ServerName = (typeof SERVER_NAMES)[number];

export const LABELS: Record<ServerName, string> = {
  edgewise: "edgewise",
  postgraphile: "PostGraphile",
  floor: "floor",
  baseline: "baseline",
};

export interface Setup {
  /** Requests carry a token. With "claims", edgewise takes no role from it. */
  auth?: "roles" | "claims";
  /** More entries of edgewise's config, as JavaScript source. */
  config?: string;
  /** Has the peer serve updates. They are off otherwise, so that its start-up does not pay for them. */
  updates?: boolean;
  nodeFlags?: string[];
  /** Makes `inspect` work. */
  inspectable?: boolean;
}

/** What programs/inspect.js answers to each command. */
interface Inspection {
  startProfile: undefined;
  stopProfile: Profiler.Profile;
  liveHeapBytes: number;
}

export interface Server {
  name: ServerName;
  port: number;
  startupMs: number;
  memory(): Memory;
  cpuMs(): number;
  inspect<Command extends keyof Inspection>(command: Command): Promise<Inspection[Command]>;
  stop(): Promise<void>;
}

const READY_TIMEOUT_MS = 180_000;
const STOP_TIMEOUT_MS = 5000;
const INSPECT_FLAGS = ["--expose-gc", "--import", pathToFileURL(fromRoot("bench/programs/inspect.js")).href];
const running = new Set<() => Promise<void>>();

export async function startServer(name: ServerName, databaseUrl: string, setup: Setup = {}): Promise<Server> {
  const port = await freePort();
  const logFile = join(cacheDirectory, `${name}-${running.size}.log`);
  const log = openSync(logFile, "w");
  const flags = [...(setup.nodeFlags ?? []), ...(setup.inspectable ? INSPECT_FLAGS : [])];
  const args = [...flags, ...commandLine(name, databaseUrl, port, setup)];

  const startedAt = performance.now();
  const child = spawn(process.execPath, args, {
    // Away from the checkout, whose .env or config file would change the defaults.
    cwd: cacheDirectory,
    env: { ...process.env, NODE_ENV: "production", GRAPHILE_ENV: "production" },
    stdio: ["ignore", log, log, setup.inspectable ? "ipc" : "ignore"],
  });
  closeSync(log);
  const exited = once(child, "exit");
  const stop = async () => {
    child.kill("SIGTERM");
    const impatience = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS);
    await exited;
    clearTimeout(impatience);
    running.delete(stop);
  };
  running.add(stop);

  while (!(await isReady(port))) {
    const hasExited = child.exitCode !== null || child.signalCode !== null;
    if (hasExited || performance.now() - startedAt > READY_TIMEOUT_MS) {
      throw new Error(`${name} did not start. Its log ends:\n${readFileSync(logFile, "utf8").slice(-2000)}`);
    }
    await sleep(10);
  }
  return {
    name,
    port,
    startupMs: performance.now() - startedAt,
    memory: () => memoryOf(Number(child.pid)),
    cpuMs: () => cpuMsOf(Number(child.pid)),
    async inspect(command) {
      child.send(command);
      const [{ result }] = await once(child, "message");
      return result;
    },
    stop,
  };
}

export async function startServers(names: ServerName[], databaseUrl: string, setup: Setup = {}): Promise<Server[]> {
  const servers: Server[] = [];
  for (const name of names) servers.push(await startServer(name, databaseUrl, setup));
  return servers;
}

export async function stopAllServers(): Promise<void> {
  await Promise.all([...running].map((stop) => stop()));
}

function commandLine(name: ServerName, databaseUrl: string, port: number, setup: Setup): string[] {
  const settings = JSON.stringify({ databaseUrl, port, secret: setup.auth && jwtSecret, updates: setup.updates });
  if (name === "floor") return [fromRoot("bench/programs/floor-server.js"), settings];
  if (name === "postgraphile") return [join(peerDirectory, "server.js"), settings];
  const main = resolve(name === "baseline" ? baselineDirectory() : fromRoot("."), "dist/cli/main.js");
  const config = setup.auth || setup.config ? ["--config", writeConfig(setup)] : [];
  return [main, "serve", "--database", databaseUrl, "--port", String(port), ...config];
}

function writeConfig({ auth, config = "" }: Setup): string {
  const file = join(cacheDirectory, "bench.config.mjs");
  const tokens = auth && { secret: jwtSecret, roles: auth === "roles" ? [MEMBER_ROLE] : undefined };
  writeFileSync(file, `export default { ${auth ? `auth: ${JSON.stringify(tokens)},` : ""} ${config} };`, {
    mode: 0o600,
  });
  return file;
}

async function isReady(port: number): Promise<boolean> {
  const connection = new HttpConnection(port);
  try {
    return (await connection.send(encodeGet(port, "/readyz"))).status === 200;
  } catch {
    return false;
  } finally {
    connection.close();
  }
}
