import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { GATE_SQL, GATE_TABLES, GATED, ITEMS, openGate, PASSED, shutGate, untilWaiting } from "../support/gate.js";
import { logOf } from "../support/log.js";
import { eventually } from "../support/wait.js";

test("SIGTERM finishes the requests in flight, waits for no idle socket, and exits 0", async () => {
  const database = await createDatabase(GATE_SQL);
  // Far longer than this test may take, so the exit cannot come from giving up.
  const config = { tables: GATE_TABLES, pool: { max: 2, waitMs: 600_000 }, limits: { timeoutMs: 600_000 } };
  const cwd = folderWith({ "edgewise.config.json": JSON.stringify(config) });
  const server = await startServer(["--database", database.url], { cwd });

  // Browsers and load balancers open sockets ahead of need.
  const unused = connect(Number(new URL(server.url).port), "127.0.0.1").on("error", () => {});
  await once(unused, "connect");
  await shutGate(database);
  const inFlight = [server.request(GATED), server.request(GATED)];
  await untilWaiting(database, 2);

  server.process.kill("SIGTERM");
  await eventually(() => expect(logOf(server)).toContainEqual(expect.objectContaining({ signal: "SIGTERM" })));
  await expect(server.request(ITEMS)).rejects.toThrow("fetch failed");
  await openGate(database);

  expect(await Promise.all(inFlight)).toEqual([PASSED, PASSED]);
  expect(await server.exited).toBe(0);
  expect(logOf(server).filter(({ msg }) => msg === "request")).toHaveLength(2);
});
