import { setTimeout as sleep } from "node:timers/promises";
import { blog, POSTS } from "../data/datasets.js";
import { queryNumber } from "../data/query.js";
import { ask } from "../load/graphql-request.js";
import { measureLatency, warmUp } from "../load/rounds.js";
import type { Options } from "../options.js";
import { figure, milliseconds, printSection, printTable, printTarget, progress, times } from "../report/markdown.js";
import { LABELS, type ServerName, startServer } from "../servers/server.js";
import { dialectOf } from "../workloads/dialects.js";
import { authorsWithPosts } from "../workloads/pages.js";
import { graphqlServers, type Suite } from "./suite.js";

// 100 authors need 600 rows: five posts each, and one more to tell whether a next page exists.
const TARGET = { estimateToExact: 0.1, rowsRead: 700 };
const AUTHORS = 100;
// Enough for PostgreSQL to move a prepared statement to its generic plan.
const REPEATS = 20;

export const counts: Suite = async (cluster, options) => {
  progress("counts");
  const databaseUrl = await cluster.open(blog(POSTS));
  const estimates = options.servers.includes("edgewise") ? await compareCounts(databaseUrl, options) : [];
  const reads: string[][] = [];
  for (const name of graphqlServers(options)) {
    const rowsRead = await postsReadPerRequest(name, databaseUrl);
    reads.push([LABELS[name], figure(rowsRead)]);
    if (name === "edgewise")
      printTarget(`at most ${TARGET.rowsRead} rows read`, figure(rowsRead), rowsRead <= TARGET.rowsRead);
  }

  printSection(
    "Counts and nested pages",
    `${figure(POSTS)} posts, one request at a time. Rows read come from PostgreSQL's statistics.`,
  );
  printTable(["Posts", "`totalCount`", "`estimatedCount`"], estimates);
  printTable(["Server", `Rows of \`posts\` read for 5 posts of each of ${AUTHORS} authors`], reads);
};

async function compareCounts(databaseUrl: string, options: Options): Promise<string[][]> {
  const server = await startServer("edgewise", databaseUrl);
  const connections = { all: "posts", filtered: `posts(${dialectOf("edgewise").where({ status: "published" })})` };
  const rows: string[][] = [];
  for (const [name, connection] of Object.entries(connections)) {
    const exact = { server, operation: { query: `{ ${connection} { count: totalCount } }` } };
    const estimate = { server, operation: { query: `{ ${connection} { count: estimatedCount } }` } };
    await warmUp(estimate, options.warmUp);
    const [exactMs, estimateMs] = await measureLatency([exact, estimate], options);
    const cell = async ({ operation }: typeof exact, ms: number) => {
      const { posts } = await ask<{ posts: { count: number } }>(server, operation);
      return `${figure(posts.count)} in ${milliseconds(ms)}`;
    };
    const ratio = estimateMs / exactMs;
    printTarget(
      `an estimate in under ${TARGET.estimateToExact}× of a count's time`,
      times(ratio),
      ratio < TARGET.estimateToExact,
    );
    rows.push([name, await cell(exact, exactMs), await cell(estimate, estimateMs)]);
  }
  await server.stop();
  return rows;
}

async function postsReadPerRequest(name: ServerName, databaseUrl: string): Promise<number> {
  const before = await postsReadSoFar(databaseUrl);
  const server = await startServer(name, databaseUrl);
  const query = `{ ${authorsWithPosts(dialectOf(name), `first: ${AUTHORS}`)} }`;
  for (let repeat = 0; repeat < REPEATS; repeat++) await ask(server, { query });
  await server.stop();
  return ((await postsReadSoFar(databaseUrl)) - before) / REPEATS;
}

/** A session is only sure to have reported its reads once it has ended. */
async function postsReadSoFar(databaseUrl: string): Promise<number> {
  const otherSessions = `SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`;
  while ((await queryNumber(databaseUrl, otherSessions)) > 0) await sleep(50);
  return queryNumber(
    databaseUrl,
    `SELECT (SELECT seq_tup_read FROM pg_stat_user_tables WHERE relname = 'posts')
          + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE relname = 'posts')`,
  );
}
