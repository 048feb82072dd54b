import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import pg from "pg";
import { type Account, serverAccount, usableBinaries } from "./binaries.js";

export interface PostgresOptions {
  port?: number;
  /** Where to keep the data for a later server. It is initialised on first use and never removed. */
  dataDir?: string;
  /** Start as a streaming replica of this server, which is stopped for a moment to be copied. */
  replicaOf?: Postgres;
  /** Server settings, on top of the defaults below. */
  settings?: Record<string, string | number>;
  /** Sorts text by its bytes and not by ICU's rules. ICU refuses some encodings, such as SQL_ASCII. */
  withoutIcu?: boolean;
  /** The folder of an installed `initdb` and `postgres`, for extensions that the embedded ones lack. */
  binaries?: string;
}

export interface Postgres {
  url: string;
  port: number;
  dataDir: string;
  /** Shuts down and removes the data. With `keepData`, `start` can follow. */
  stop(options?: { keepData?: boolean }): Promise<void>;
  /** Crashes: no process of the server gets to say goodbye to its client. */
  kill(): Promise<void>;
  /** Leaves new connections unanswered, until the function that it returns is called. */
  freeze(): () => void;
  /** Starts again on the same port and data. */
  start(): Promise<void>;
}

const run = promisify(execFile);
const PASSWORD = "edgewise-test-password";
const SETTINGS = {
  listen_addresses: "127.0.0.1",
  unix_socket_directories: "",
  max_connections: 300,
  fsync: "off",
  full_page_writes: "off",
  timezone: "UTC",
};

/** Starts a private PostgreSQL server on loopback. */
export async function startPostgres(options: PostgresOptions = {}): Promise<Postgres> {
  const account = serverAccount();
  const port = options.port ?? (await freePort());
  const home = mkdtempSync(join(tmpdir(), "edgewise-postgres-"));
  const dataDir = options.dataDir ?? join(home, "data");
  const settings = Object.entries({ ...SETTINGS, ...options.settings, port });
  const args = ["-D", dataDir, ...settings.flatMap(([name, value]) => ["-c", `${name}=${value}`])];
  let bin: string;
  let server: ChildProcess | undefined;

  const remove = () => rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  const abandon = () => {
    server?.kill("SIGQUIT");
    remove();
  };

  async function start() {
    if (isRunning(server)) return;
    server = spawn(join(bin, "postgres"), args, {
      ...processOptions(account, home),
      stdio: ["ignore", "ignore", "pipe"],
    });
    await untilReady(server, dataDir);
  }

  async function stop({ keepData = false } = {}) {
    if (isRunning(server)) await end(server, "SIGINT");
    if (keepData) return;
    process.off("exit", abandon);
    remove();
  }

  async function kill() {
    if (isRunning(server)) await crash(server);
    rmSync(join(dataDir, "postmaster.pid"), { force: true });
  }

  function freeze() {
    server?.kill("SIGSTOP");
    return () => void server?.kill("SIGCONT");
  }

  process.once("exit", abandon);
  try {
    handOver(home, account);
    bin = options.binaries ?? process.env.TEST_POSTGRES_BIN ?? usableBinaries(account, home);
    if (options.replicaOf) await copyAsStandby(options.replicaOf, dataDir, account);
    else if (!existsSync(join(dataDir, "PG_VERSION"))) await initialise(bin, dataDir, account, home, options);
    await start();
  } catch (error) {
    await stop();
    throw error;
  }
  const url = `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/postgres`;
  return { url, port, dataDir, stop, kill, freeze, start };
}

/** One connection, opened again by the first query after the server has come back. */
export function connectionTo(url: string) {
  const pool = new pg.Pool({ connectionString: url, max: 1, idleTimeoutMillis: 0 }).on("error", () => {});
  return {
    query: async <Row = pg.QueryResultRow>(text: string, values?: unknown[]) =>
      ([await pool.query(text, values)].flat().at(-1)?.rows ?? []) as Row[],
    end: () => pool.end(),
  };
}

/** The embedded binaries have no pg_basebackup, and a copy of a stopped server is as good. */
async function copyAsStandby(primary: Postgres, dataDir: string, account: Account) {
  await primary.stop({ keepData: true });
  await run("cp", ["-Rp", primary.dataDir, dataDir], account);
  await primary.start();
  writeFileSync(join(dataDir, "postgresql.auto.conf"), `primary_conninfo = '${primary.url}'\n`);
  writeFileSync(join(dataDir, "standby.signal"), "");
  handOver(join(dataDir, "standby.signal"), account);
}

async function initialise(bin: string, dataDir: string, account: Account, home: string, options: PostgresOptions) {
  mkdirSync(dataDir, { recursive: true });
  handOver(dataDir, account);
  const passwordFile = join(home, "password");
  writeFileSync(passwordFile, PASSWORD);
  handOver(passwordFile, account);
  const access = ["--username=postgres", "--auth=scram-sha-256", `--pwfile=${passwordFile}`];
  // With ICU, text sorts as in a usual production database on any machine. PostgreSQL 14 cannot make it the default.
  const { stdout: help } = await run(join(bin, "initdb"), ["--help"]);
  const usesIcu = !options.withoutIcu && help.includes("--locale-provider");
  const text = ["--encoding=UTF8", "--locale=C", ...(usesIcu ? ["--locale-provider=icu", "--icu-locale=en-US"] : [])];
  await run(join(bin, "initdb"), [dataDir, "--no-sync", ...access, ...text], processOptions(account, home));
}

function processOptions(account: Account, home: string) {
  return { ...account, cwd: home, env: { ...process.env, LC_ALL: "C" } };
}

export function handOver(path: string, { uid, gid }: Account) {
  if (uid !== undefined && gid !== undefined) chownSync(path, uid, gid);
}

async function untilReady(server: ChildProcess, dataDir: string) {
  let log = "";
  server.stderr?.on("data", (chunk) => {
    log = (log + chunk).slice(-4000);
  });
  await once(server, "spawn");
  const deadline = Date.now() + 60_000;
  while (isRunning(server) && Date.now() < deadline) {
    if (isReady(server, dataDir)) return;
    await sleep(20);
  }
  throw new Error(`PostgreSQL did not start:\n${log}`);
}

/** The last line of the lock file is the server's own word on its state, as pg_ctl reads it. */
function isReady(server: ChildProcess, dataDir: string) {
  try {
    const lock = readFileSync(join(dataDir, "postmaster.pid"), "utf8");
    // A kept data directory may hold another server's lock file.
    return Number.parseInt(lock, 10) === server.pid && /^(ready|standby)\s*$/m.test(lock);
  } catch {
    return false;
  }
}

async function crash(server: ChildProcess) {
  // Each backend leads its own process group, so they are listed; the frozen parent forks no more.
  server.kill("SIGSTOP");
  const children = (await processes()).filter(({ parent }) => parent === server.pid).map(({ pid }) => pid);
  // All freeze before any dies, or a survivor could notice and warn its client.
  for (const signal of ["SIGSTOP", "SIGKILL"]) for (const pid of children) process.kill(pid, signal);
  await end(server, "SIGKILL");
  // A new server refuses to start while an old backend holds the shared memory.
  while ((await processes()).some(({ pid, zombie }) => children.includes(pid) && !zombie)) await sleep(10);
}

async function processes() {
  const { stdout } = await run("ps", ["-A", "-o", "pid=", "-o", "ppid=", "-o", "stat="]);
  return [...stdout.matchAll(/(\d+) +(\d+) +(\S)/g)].map(([, pid, parent, state]) => ({
    pid: Number(pid),
    parent: Number(parent),
    zombie: state === "Z",
  }));
}

async function end(server: ChildProcess, signal: NodeJS.Signals) {
  const exited = once(server, "exit");
  server.kill(signal);
  await exited;
}

function isRunning(server: ChildProcess | undefined): server is ChildProcess {
  return server?.pid !== undefined && server.exitCode === null && server.signalCode === null;
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}
