import {
  HEAP_FLAG,
  HEAVY_REQUESTS,
  HEAVY_TABLES,
  MOST_MEGABYTES,
  outcomeOf,
} from "../../test/support/heavy-requests.js";
import { download, longestStall } from "../load/stall.js";
import { selected } from "../options.js";
import { megabytes, milliseconds, printSection, printTable, printTarget, progress } from "../report/markdown.js";
import { startServer } from "../servers/server.js";
import type { Suite } from "./suite.js";

const TARGET_STALL_MS = 1000;

export const heavy: Suite = async (cluster, options) => {
  const requests = selected(HEAVY_REQUESTS, options);
  if (requests.length === 0) return;
  const databaseUrl = await cluster.open({ name: "heavy", statements: HEAVY_TABLES });
  const rows: string[][] = [];
  const misses: string[] = [];
  for (const { name, query } of requests) {
    progress(`heavy: ${name}`);
    const server = await startServer("edgewise", databaseUrl, { nodeFlags: [HEAP_FLAG] });
    try {
      const { stallMs, result } = await longestStall(server, () => download(server, query));
      const { peak } = server.memory();
      const outcome = outcomeOf(JSON.parse(Buffer.concat(result).toString()));
      rows.push([name, outcome === "answered" ? outcome : `\`${outcome}\``, milliseconds(stallMs), megabytes(peak)]);
      if (stallMs >= TARGET_STALL_MS || peak >= MOST_MEGABYTES) misses.push(name);
    } catch (error) {
      rows.push([name, `**no answer**: ${(error as Error).message}`]);
      misses.push(name);
      process.exitCode = 1;
    }
    await server.stop();
  }
  printSection(
    "Heavy requests",
    "Each goes to a new process with the default limits and a heap of 512 MB. " +
      "The stall is the longest that `/healthz` took to answer meanwhile.",
  );
  printTable(["Request", "Outcome", "Stall", "Peak memory"], rows);
  const target = `every stall under ${TARGET_STALL_MS} ms, and every peak under ${MOST_MEGABYTES} MB`;
  printTarget(target, misses.join("; ") || "all", misses.length === 0);
};
