import { blog, POSTS } from "../data/datasets.js";
import { ask } from "../load/graphql-request.js";
import { type Contender, runRound, warmUp } from "../load/rounds.js";
import { type Options, selected } from "../options.js";
import { figure, milliseconds, printSection, printTable, progress } from "../report/markdown.js";
import { median, percentile } from "../report/statistics.js";
import { type Server, startServer } from "../servers/server.js";
import { contenderFor, nextPage } from "../workloads/pages.js";
import type { Suite } from "./suite.js";

/** A count of the rows whose key is at most `$through`, which takes about a second when that is `slowThrough`. */
interface Count {
  query: string;
  slowThrough: number;
}

const COMPUTED = `tables: {
  authors: { computed: { pause: "pg_sleep(0.1)::text" } },
  posts: { computed: { checksum: "md5(md5(title))" } },
}`;

const countOf = (table: string, condition: string) =>
  `query ($through: Int!) { ${table}(where: { databaseId: { lte: $through }, ${condition} }) { totalCount } }`;

const NEIGHBOURS: { name: string; count?: Count }[] = [
  { name: "nothing" },
  { name: "counts that wait", count: { query: countOf("authors", 'pause: { eq: "" }'), slowThrough: 10 } },
  { name: "counts that compute", count: { query: countOf("posts", 'checksum: { neq: "" }'), slowThrough: POSTS } },
];

const COUNTING_CLIENTS = 2;
const QUICK_COUNTS = 20;

export const neighbours: Suite = async (cluster, options) => {
  const chosen = selected(NEIGHBOURS, options);
  if (chosen.length === 0) return;
  const databaseUrl = await cluster.open(blog(POSTS));
  const contenders: Contender[] = [];
  for (const share of [true, false]) {
    const server = await startServer("edgewise", databaseUrl, { config: `pool: { share: ${share} }, ${COMPUTED}` });
    const contender = await contenderFor(server, nextPage);
    await warmUp(contender, options.warmUp);
    contenders.push(contender);
  }

  const rows: string[][] = [];
  for (const { name, count } of chosen) {
    progress(`neighbours: ${name}`);
    for (const [index, contender] of contenders.entries()) {
      rows.push([index === 0 ? name : "", index === 0 ? "on" : "off", ...(await measure(contender, count, options))]);
    }
  }
  printSection(
    "Quick pages beside slow counts",
    `${options.connections} connections ask for the next page of 20 for ${options.rounds * options.seconds} s. ` +
      `Meanwhile ${COUNTING_CLIENTS} more each run one count again and again: ${QUICK_COUNTS} times with a value ` +
      "that makes it quick, and then once with a value that makes it slow.",
  );
  printTable(["Beside", "`pool.share`", "Pages a second", "Median", "p99", "Slowest page", "A slow count"], rows);
};

async function measure(pages: Contender, count: Count | undefined, options: Options): Promise<string[]> {
  const done = new AbortController();
  const counting = count
    ? Array.from({ length: COUNTING_CLIENTS }, () => keepCounting(pages.server, count, done.signal))
    : [];
  const paging = runRound(pages, options.connections, options.rounds * options.seconds).finally(() => done.abort());
  const [{ rate, latencies }, ...slowMs] = await Promise.all([paging, ...counting]);
  return [
    figure(rate),
    ...[50, 99, 100].map((rank) => milliseconds(percentile(latencies, rank))),
    count ? milliseconds(median(slowMs.flat())) : "",
  ];
}

/** The quick runs let the statement into shared round trips, which makes the slow run the hard case. */
async function keepCounting(server: Server, { query, slowThrough }: Count, done: AbortSignal): Promise<number[]> {
  const slowMs: number[] = [];
  while (!done.aborted) {
    for (let run = 0; run < QUICK_COUNTS; run++) await ask(server, { query, variables: { through: 0 } });
    const sentAt = performance.now();
    await ask(server, { query, variables: { through: slowThrough } });
    slowMs.push(performance.now() - sentAt);
  }
  return slowMs;
}
