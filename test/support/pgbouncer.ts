import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { serverAccount } from "./binaries.js";
import { connectionTo, freePort, handOver } from "./postgres.js";
import { eventually } from "./wait.js";

/** Debian's PgBouncer in transaction mode, in front of one database, with two server connections for all clients. */
export async function startPgBouncer(databaseUrl: string) {
  const account = serverAccount();
  const { hostname, port, username, password } = new URL(databaseUrl);
  const url = Object.assign(new URL(databaseUrl), { host: `127.0.0.1:${await freePort()}` });
  const home = mkdtempSync(join(tmpdir(), "edgewise-pgbouncer-"));
  const files = {
    "users.txt": `"${decodeURIComponent(username)}" "${decodeURIComponent(password)}"\n`,
    "pgbouncer.ini": [
      "[databases]",
      `* = host=${hostname} port=${port || 5432}`,
      "[pgbouncer]",
      "listen_addr = 127.0.0.1",
      `listen_port = ${url.port}`,
      "unix_socket_dir =",
      "auth_type = scram-sha-256",
      "auth_file = users.txt",
      "pool_mode = transaction",
      "default_pool_size = 2",
      "",
    ].join("\n"),
  };
  handOver(home, account);
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(home, name), content);
    handOver(join(home, name), account);
  }

  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const pooler = spawn("pgbouncer", ["pgbouncer.ini"], { ...account, cwd: home, env, stdio: "ignore" });
  await once(pooler, "spawn").catch((cause) => {
    throw new Error("PgBouncer is not installed: run apt-get install pgbouncer.", { cause });
  });
  const exited = once(pooler, "exit");
  async function stop() {
    pooler.kill("SIGKILL");
    await exited;
    rmSync(home, { recursive: true, force: true });
  }

  const probe = connectionTo(url.href);
  try {
    await eventually(() => probe.query("SELECT 1"));
  } catch (error) {
    await stop();
    throw error;
  } finally {
    await probe.end();
  }
  return { url: url.href, stop };
}
