import { writeFileSync } from "node:fs";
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
  printTarget,
  progress,
  times,
} from "../report/markdown.js";
import { LABELS, type Server, startServers } from "../servers/server.js";
import {
  locate,
  type Position,
  pageAt,
  type Walk,
  WrongRowsError,
  walks,
  withoutLookBehind,
} from "../workloads/walks.js";
import { graphqlServers, type Suite } from "./suite.js";

export const DEEP_SHARE = 0.9;
const SWEEP_SHARES = [0, 0.03, 0.15, 0.3, 0.45, 0.6, 0.75, DEEP_SHARE];
const TARGET = { deepToFirst: 1.3, peakMegabytes: 200 };

export const depth: Suite = async (cluster, options) => {
  const chosenWalks = selected(walks, options);
  if (chosenWalks.length === 0) return;
  const databaseUrl = await cluster.open(blog(POSTS));
  const servers = await startServers(graphqlServers(options), databaseUrl);

  const rows: string[][] = [];
  const ratios: number[] = [];
  for (const walk of chosenWalks) {
    progress(`depth: ${walk.name}`);
    const start = await locate(databaseUrl, walk, 0);
    const deep = await locate(databaseUrl, walk, DEEP_SHARE);
    const row = [walk.name, figure(deep.depth)];
    for (const server of servers) {
      const firstPage = await pageAt(server, start);
      if (walk === chosenWalks[0]) await warmUp(firstPage, options.warmUp);
      const deepPage = await pageIfRight(server, deep);
      const isFirstServer = server === servers[0];
      const deepPages = deepPage ? [deepPage, ...(isFirstServer ? [withoutLookBehind(deepPage, walk)] : [])] : [];
      const [firstMs, ...deepMs] = await measureLatency([firstPage, ...deepPages], options);
      const cells = deepMs.map((ms) => `${milliseconds(ms)} (${times(ms / firstMs)})`);
      row.push(milliseconds(firstMs), ...(deepPage ? cells : ["wrong rows"]));
      if (deepMs[0] && isFirstServer) ratios.push(deepMs[0] / firstMs);
    }
    rows.push(row);
  }

  printSection(
    "Depth",
    `A page of 20 out of ${figure(POSTS)} posts, one request at a time, with both \`pageInfo\` flags selected. ` +
      '"One flag" leaves out the one that looks behind the cursor. Brackets hold the ratio to the first page.',
  );
  const titles = servers.flatMap(({ name }, index) =>
    ["first", "deep", ...(index === 0 ? ["deep, one flag"] : [])].map((page) => `${LABELS[name]}, ${page}`),
  );
  printTable(["Order", "Rows deep", ...titles], rows);
  const [worst, peak] = [Math.max(...ratios), servers[0]?.memory().peak ?? 0];
  printTarget(`a deep page within ${TARGET.deepToFirst}× of the first`, times(worst), worst <= TARGET.deepToFirst);
  printTarget(`memory under ${TARGET.peakMegabytes} MB`, megabytes(peak), peak < TARGET.peakMegabytes);

  if (!options.write) return;
  const panels: Panel[] = [];
  for (const walk of walks.filter(({ isBackward, filter }) => !isBackward && !filter)) {
    panels.push(await sweep(databaseUrl, servers, walk, options));
  }
  writeFileSync(fromRoot("docs/depth.svg"), drawDepthChart(panels));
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
    const latencies = await measureLatency(pages, { rounds: Math.min(options.rounds, 2), seconds: options.seconds });
    const points = latencies.map((ms, index) => ({ depth: positions[index]?.depth ?? Number.NaN, ms }));
    lines.push({ server: server.name, points, endsInWrongRows: pages.length < positions.length });
  }
  return { title: walk.name, lines };
}
