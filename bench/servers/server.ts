import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MEMBER_ROLE } from "../data/datasets.js";
import { encodeGet, HttpConnection } from "../load/http-connection.js";
import { cacheDirectory, fromRoot } from "../paths.js";
import { serverNode } from "./install-peer.js";
import { type Memory, memoryOf } from "./memory.js";
import { jwtSecret } from "./token.js";

export const SERVER_NAMES = ["edgewise", "postgraphile", "floor"] as const;
export type ServerName = (typeof SERVER_NAMES)[number];

export interface Server {
  name: ServerName;
  port: number;
  startupMs: number;
  memory(): Memory;
  stop(): Promise<void>;
}

const READY_TIMEOUT_MS = 180_000;
const STOP_TIMEOUT_MS = 5000;
const running = new Set<() => Promise<void>>();

export async function startServer(name: ServerName, databaseUrl: string, { auth = false } = {}): Promise<Server> {
  const port = await freePort();
  const logFile = join(cacheDirectory, `${name}-${new URL(databaseUrl).pathname.slice(1)}${auth ? "-auth" : ""}.log`);
  const log = openSync(logFile, "w");
  const args = commandLine(name, databaseUrl, port, auth);

  const startedAt = performance.now();
  const child = spawn(serverNode, args, {
    // Away from the checkout, whose .env or config file would change the defaults.
    cwd: cacheDirectory,
    env: { ...process.env, NODE_ENV: "production", GRAPHILE_ENV: "production" },
    stdio: ["ignore", log, log],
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
  return { name, port, startupMs: performance.now() - startedAt, memory: () => memoryOf(Number(child.pid)), stop };
}

export async function startServers(names: ServerName[], databaseUrl: string, { auth = false } = {}) {
  const servers: Server[] = [];
  for (const name of names) servers.push(await startServer(name, databaseUrl, { auth }));
  return servers;
}

export async function stopAllServers(): Promise<void> {
  await Promise.all([...running].map((stop) => stop()));
}

function commandLine(name: ServerName, databaseUrl: string, port: number, auth: boolean): string[] {
  if (name === "edgewise") {
    const config = auth ? ["--config", writeAuthConfig()] : [];
    return [fromRoot("dist/cli/main.js"), "serve", "--database", databaseUrl, "--port", String(port), ...config];
  }
  const program = name === "floor" ? "bench/programs/floor-server.js" : "bench/peer/server.js";
  return [fromRoot(program), databaseUrl, String(port), ...(auth ? [jwtSecret] : [])];
}

function writeAuthConfig(): string {
  const file = join(cacheDirectory, "auth.config.json");
  writeFileSync(file, JSON.stringify({ auth: { secret: jwtSecret, roles: [MEMBER_ROLE] } }), { mode: 0o600 });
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

async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}
