import { blog, POSTS, POSTS_AT_SCALE } from "../data/datasets.js";
import { type Contender, measureLatency, warmUp } from "../load/rounds.js";
import { selected } from "../options.js";
import { figure, milliseconds, printSection, printTable, printTarget, progress, times } from "../report/markdown.js";
import { type Server, startServer } from "../servers/server.js";
import { contenderFor, publicPages } from "../workloads/pages.js";
import { locate, pageAt, walks } from "../workloads/walks.js";
import { DEEP_SHARE } from "./depth.js";
import { graphqlServers, type Suite } from "./suite.js";

const TARGET_RATIO = 1.5;

interface Page {
  name: string;
  on(server: Server, databaseUrl: string): Promise<Contender>;
}

const pages: Page[] = [
  ...publicPages.map(
    (workload): Page => ({ name: workload.name, on: async (server) => contenderFor(server, workload) }),
  ),
  ...walks.map(
    (walk): Page => ({
      name: `deep: ${walk.name}`,
      on: async (server, databaseUrl) => pageAt(server, await locate(databaseUrl, walk, DEEP_SHARE)),
    }),
  ),
];

export const scale: Suite = async (cluster, options) => {
  const chosenPages = selected(pages, options);
  const [name] = graphqlServers(options);
  if (!name || chosenPages.length === 0) return;
  const smallUrl = await cluster.open(blog(POSTS));
  const largeUrl = await cluster.open(blog(POSTS_AT_SCALE));
  const small = await startServer(name, smallUrl);
  const large = await startServer(name, largeUrl);

  const rows: string[][] = [];
  let worst = 0;
  for (const page of chosenPages) {
    progress(`scale: ${page.name}`);
    const pair: [Contender, Contender] = [await page.on(small, smallUrl), await page.on(large, largeUrl)];
    if (page === chosenPages[0]) for (const contender of pair) await warmUp(contender, options.warmUp);
    const [smallMs, largeMs] = await measureLatency(pair, options);
    const ratio = largeMs / smallMs;
    rows.push([page.name, milliseconds(smallMs), milliseconds(largeMs), times(ratio)]);
    worst = Math.max(worst, ratio);
  }

  printSection(
    "Table size",
    `${name}, one request at a time. A deep page lies ${DEEP_SHARE * 100}% into its own table.`,
  );
  printTable(["Page", `${figure(POSTS)} posts`, `${figure(POSTS_AT_SCALE)} posts`, "Ratio"], rows);
  printTarget(`each ratio at most ${TARGET_RATIO}×`, times(worst), worst <= TARGET_RATIO);
};
