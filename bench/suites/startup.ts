import { relatedTables, tablePrefix } from "../data/datasets.js";
import { ask } from "../load/graphql-request.js";
import { selected } from "../options.js";
import { megabytes, milliseconds, printSection, printTable, progress } from "../report/markdown.js";
import { median } from "../report/statistics.js";
import { LABELS, type ServerName, startServer } from "../servers/server.js";
import { dialectOf } from "../workloads/dialects.js";
import { graphqlServers, type Suite } from "./suite.js";

export const MANY_TABLES = 1000;
const SIZES = [250, MANY_TABLES].map((tableCount) => ({ name: `${tableCount} tables`, tableCount }));

export const startup: Suite = async (cluster, options) => {
  const [subject] = options.servers;
  const rows: string[][] = [];
  for (const { name, tableCount } of selected(SIZES, options)) {
    progress(`startup: ${name}`);
    const databaseUrl = await cluster.open(relatedTables(tableCount));
    for (const server of graphqlServers(options)) {
      const cells = await measure(server, databaseUrl, tableCount, server === subject ? options.rounds : 1);
      rows.push([server === subject ? name : "", LABELS[server], ...cells]);
    }
  }
  if (rows.length === 0) return;

  printSection(
    "Start-up",
    "From spawning the process until `/readyz` answers, and then one query. Each table has ten columns and two " +
      `foreign keys, one of them to the table before it. The median of ${options.rounds} starts of ${subject}; ` +
      "any other server starts once.",
  );
  printTable(["Database", "Server", "Ready", "First query", "Peak memory"], rows);
};

async function measure(name: ServerName, databaseUrl: string, tableCount: number, starts: number): Promise<string[]> {
  const dialect = dialectOf(name);
  const lastTable = dialect.connection(`${tablePrefix(tableCount - 1)}Items`);
  const [readyMs, firstQueryMs, peaks]: [number[], number[], number[]] = [[], [], []];
  for (let start = 0; start < starts; start++) {
    const server = await startServer(name, databaseUrl);
    const askedAt = performance.now();
    // Shows that the tables are really served, and counts any work that was put off until the first request.
    await ask(server, { query: `{ ${lastTable}(first: 1) { nodes { ${dialect.databaseId} code } } }` });
    firstQueryMs.push(performance.now() - askedAt);
    readyMs.push(server.startupMs);
    peaks.push(server.memory().peak);
    await server.stop();
  }
  return [milliseconds(median(readyMs)), milliseconds(median(firstQueryMs)), megabytes(median(peaks))];
}
