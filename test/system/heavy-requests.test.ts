import { beforeAll, expect, test } from "vitest";
import { memoryOf } from "../../bench/servers/memory.js";
import { startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { HEAP_FLAG, HEAVY_REQUESTS, HEAVY_TABLES, MOST_MEGABYTES, outcomeOf } from "../support/heavy-requests.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(HEAVY_TABLES.join(";"));
});

test.for(HEAVY_REQUESTS)("a process with a small heap outlives $name", async ({ query, outcome }) => {
  const server = await startServer(["--database", database.url], { env: { NODE_OPTIONS: HEAP_FLAG } });
  try {
    expect(outcome ? [outcome] : ["answered", "LIMIT_EXCEEDED"]).toContain(outcomeOf(await server.request(query)));
    expect(memoryOf(Number(server.process.pid)).peak).toBeLessThan(MOST_MEGABYTES);
    expect(await server.data("{ sheets { totalCount } }")).toEqual({ sheets: { totalCount: 1000 } });
  } finally {
    server.process.kill("SIGKILL");
  }
});
