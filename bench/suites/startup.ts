import { relatedTables, tablePrefix } from "../data/datasets.js";
import { ask } from "../load/graphql-request.js";
import { selected } from "../options.js";
import {
  megabytes,
  milliseconds,
  printSection,
  printTable,
  progress,
  times,
  verdict,
  withSpread,
} from "../report/markdown.js";
import { median } from "../report/statistics.js";
import { type ServerName, startServer } from "../servers/server.js";
import { dialectOf } from "../workloads/dialects.js";
import { graphqlServers, type Suite } from "./suite.js";

const SIZES = [125, 250, 500].map((tableCount) => ({ name: `${tableCount} tables`, tableCount }));
const TARGET = { tableCount: 500, readyMs: 3000, peakMegabytes: 400, growthOnDoubling: 2 };

interface Result {
  server: ServerName;
  tableCount: number;
  readyMs: number[];
  firstQueryMs: number[];
  peaks: number[];
}

export const startup: Suite = async (cluster, options) => {
  const [subject] = options.servers;
  const results: Result[] = [];
  for (const { name, tableCount } of selected(SIZES, options)) {
    progress(`startup: ${name}`);
    const databaseUrl = await cluster.open(relatedTables(tableCount));
    for (const server of graphqlServers(options)) {
      results.push(await measure(server, databaseUrl, tableCount, server === subject ? options.rounds : 1));
    }
  }
  if (results.length === 0) return;

  printSection(
    "Start-up",
    "From spawning the process until `/readyz` answers, then one query. Tables have ten columns and two foreign keys. " +
      `Median and range of ${options.rounds} starts of ${subject}; any other server starts once.`,
  );
  printTable(
    ["Tables", "Server", "Ready, ms", "First query", "Peak memory"],
    results.map(({ tableCount, server, readyMs, firstQueryMs, peaks }) => [
      String(tableCount),
      server,
      withSpread(readyMs),
      milliseconds(median(firstQueryMs)),
      megabytes(median(peaks)),
    ]),
  );
  printTargets(results.filter(({ server }) => server === subject));
};

async function measure(name: ServerName, databaseUrl: string, tableCount: number, starts: number): Promise<Result> {
  const dialect = dialectOf(name);
  const lastTable = dialect.connection(`${tablePrefix(tableCount - 1)}Items`);
  const result: Result = { server: name, tableCount, readyMs: [], firstQueryMs: [], peaks: [] };
  for (let start = 0; start < starts; start++) {
    const server = await startServer(name, databaseUrl);
    const askedAt = performance.now();
    // Shows that the tables are really served, and counts any work that was put off until the first request.
    await ask(server, { query: `{ ${lastTable}(first: 1) { nodes { ${dialect.databaseId} code } } }` });
    result.firstQueryMs.push(performance.now() - askedAt);
    result.readyMs.push(server.startupMs);
    result.peaks.push(server.memory().peak);
    await server.stop();
  }
  return result;
}

function printTargets(results: Result[]): void {
  const full = results.find(({ tableCount }) => tableCount === TARGET.tableCount);
  const half = results.find(({ tableCount }) => tableCount === TARGET.tableCount / 2);
  if (!full) return;
  const readyMs = median(full.readyMs);
  const peak = median(full.peaks);
  const rows = [
    [`ready in under ${milliseconds(TARGET.readyMs)}`, milliseconds(readyMs), verdict(readyMs < TARGET.readyMs)],
    [`under ${megabytes(TARGET.peakMegabytes)}`, megabytes(peak), verdict(peak < TARGET.peakMegabytes)],
  ];
  if (half) {
    const growths = { time: readyMs / median(half.readyMs), memory: peak / median(half.peaks) };
    for (const [what, growth] of Object.entries(growths)) {
      const target = `at most ${TARGET.growthOnDoubling}× the ${what} of ${half.tableCount} tables`;
      rows.push([target, times(growth), verdict(growth <= TARGET.growthOnDoubling)]);
    }
  }
  printTable([`Target on ${TARGET.tableCount} tables`, full.server, "Result"], rows);
}
