import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { blog, POSTS } from "../data/datasets.js";
import { type Contender, measureLatency, warmUp } from "../load/rounds.js";
import { type Options, selected } from "../options.js";
import { fromRoot } from "../paths.js";
import { drawDepthChart, type Panel } from "../report/depth-chart.js";
import {
  figure,
  megabytes,
  milliseconds,
  printSection,
  printTable,
  progress,
  times,
  verdict,
} from "../report/markdown.js";
import { type Server, startServers } from "../servers/server.js";
import { locate, type Position, pageAt, type Walk, WrongRowsError, walks } from "../workloads/walks.js";
import { graphqlServers, type Suite } from "./suite.js";

export const DEEP_SHARE = 0.9;
const SWEEP_SHARES = [0, 0.03, 0.15, 0.3, 0.45, 0.6, 0.75, DEEP_SHARE];
const TARGET = { deepToFirst: 1.5, peakMegabytes: 200 };

export const depth: Suite = async (cluster, options) => {
  const chosenWalks = selected(walks, options);
  if (chosenWalks.length === 0) return;
  const databaseUrl = await cluster.open(blog(POSTS));
  const servers = await startServers(graphqlServers(options), databaseUrl);
  const isSubject = (server: Server) => server.name === options.servers[0];

  const rows: string[][] = [];
  for (const walk of chosenWalks) {
    progress(`depth: ${walk.name}`);
    const start = await locate(databaseUrl, walk, 0);
    const deep = await locate(databaseUrl, walk, DEEP_SHARE);
    for (const server of servers) {
      const firstPage = await pageAt(server, start);
      if (walk === chosenWalks[0]) await warmUp(firstPage, options.seconds * 3);
      const label = [...(server === servers[0] ? [walk.name, figure(deep.depth)] : ["", ""]), server.name];
      const deepPage = await pageIfRight(server, deep);
      if (!deepPage) {
        const [firstMs] = await measureLatency([firstPage], options);
        rows.push([...label, milliseconds(firstMs), "wrong rows"]);
        continue;
      }
      const [firstMs, deepMs] = await measureLatency([firstPage, deepPage], options);
      const ratio = deepMs / firstMs;
      const result = isSubject(server) ? verdict(ratio <= TARGET.deepToFirst) : "";
      rows.push([...label, milliseconds(firstMs), milliseconds(deepMs), times(ratio), result]);
    }
  }

  printSection(
    "Depth",
    `A page of 20 out of ${figure(POSTS)} posts, one request at a time, with both \`pageInfo\` flags selected. ` +
      "A page is timed only if its rows are those of a plain `ORDER BY`.",
  );
  printTable(["Order", "Rows deep", "Server", "First page", "Deep page", "Ratio", `≤ ${TARGET.deepToFirst}×`], rows);
  printTable(
    ["Server", "Peak memory", `< ${TARGET.peakMegabytes} MB`],
    servers.map((server) => {
      const { peak } = server.memory();
      return [server.name, megabytes(peak), isSubject(server) ? verdict(peak < TARGET.peakMegabytes) : ""];
    }),
  );

  const file = chartFile(options);
  if (!file) return;
  const panels: Panel[] = [];
  for (const walk of walks.filter(({ isBackward, filter }) => !isBackward && !filter)) {
    panels.push(await sweep(databaseUrl, servers, walk, options));
  }
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, drawDepthChart(panels));
  progress(`Drew ${file}`);
};

/** Wrong rows from edgewise fail the run. The peer's are reported, and not timed. */
async function pageIfRight(server: Server, position: Position): Promise<Contender | undefined> {
  try {
    return await pageAt(server, position);
  } catch (error) {
    if (server.name === "edgewise" || !(error instanceof WrongRowsError)) throw error;
    return undefined;
  }
}

/** A partial run must not replace the published chart. */
function chartFile({ chart, only, servers }: Options): string | undefined {
  const isFullRun = !only && servers.includes("edgewise") && servers.includes("postgraphile");
  return chart ?? (isFullRun ? fromRoot("docs/depth.svg") : undefined);
}

async function sweep(databaseUrl: string, servers: Server[], walk: Walk, options: Options): Promise<Panel> {
  progress(`depth chart: ${walk.name}`);
  const positions: Position[] = [];
  for (const share of SWEEP_SHARES) positions.push(await locate(databaseUrl, walk, share));

  const lines: Panel["lines"] = [];
  for (const server of servers) {
    const pages: Contender[] = [];
    for (const position of positions) {
      const page = await pageIfRight(server, position);
      if (!page) break;
      pages.push(page);
    }
    const latencies = await measureLatency(pages, { rounds: Math.min(options.rounds, 3), seconds: options.seconds });
    const points = latencies.map((ms, index) => ({ depth: positions[index]?.depth ?? Number.NaN, ms }));
    lines.push({ server: server.name, points, endsInWrongRows: pages.length < positions.length });
  }
  return { title: walk.name, lines };
}
