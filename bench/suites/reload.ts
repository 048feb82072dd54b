import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { getIntrospectionQuery } from "graphql";
import { relatedTables } from "../data/datasets.js";
import { queryColumn } from "../data/query.js";
import { ask } from "../load/graphql-request.js";
import { download, longestStall } from "../load/stall.js";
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
import { median } from "../report/statistics.js";
import { type Server, startServer } from "../servers/server.js";
import { MANY_TABLES } from "./startup.js";
import type { Suite } from "./suite.js";

const RELOADS = 10;
const TARGET = { stallMs: 1000, heapGrowth: 1.1 };
const RELOAD_TIMEOUT_MS = 120_000;

interface Timing {
  tookMs: number;
  stallMs: number;
}

export const reload: Suite = async (cluster) => {
  progress("reload");
  const databaseUrl = await cluster.open(relatedTables(MANY_TABLES));
  const server = await startServer("edgewise", databaseUrl, { inspectable: true });
  const [first, second] = [await introspect(server), await introspect(server)];

  const reloads: Timing[] = [];
  const memories: { reloads: number; heap: number; rss: number }[] = [];
  while (reloads.length < RELOADS) {
    reloads.push(await timed(server, () => changeAndReload(server, databaseUrl)));
    if (![1, RELOADS / 2, RELOADS].includes(reloads.length)) continue;
    const heap = (await server.inspect("liveHeapBytes")) / 2 ** 20;
    memories.push({ reloads: reloads.length, heap, rss: server.memory().rss });
  }

  const longest = Math.max(...reloads.map(({ stallMs }) => stallMs));
  const timings = {
    "the first introspection": first,
    "the next introspection": second,
    [`a reload (the median time and the longest stall of ${RELOADS})`]: {
      tookMs: median(reloads.map(({ tookMs }) => tookMs)),
      stallMs: longest,
    },
  };
  printSection(
    "Introspection and reload",
    `edgewise on the same ${figure(MANY_TABLES)} tables. The stall is the longest that \`/healthz\` took to answer meanwhile.`,
  );
  printTable(
    ["Work", "Takes", "Stall"],
    Object.entries(timings).map(([name, { tookMs, stallMs }]) => [name, milliseconds(tookMs), milliseconds(stallMs)]),
  );
  printTable(
    ["Reloads so far", "Heap after a full collection", "Resident memory"],
    memories.map(({ reloads, heap, rss }) => [String(reloads), megabytes(heap), megabytes(rss)]),
  );
  const worst = Math.max(longest, first.stallMs, second.stallMs);
  const growth = (memories.at(-1)?.heap ?? 0) / (memories[0]?.heap ?? 0);
  printTarget(`every stall under ${TARGET.stallMs} ms`, milliseconds(worst), worst < TARGET.stallMs);
  printTarget(`the heap grows at most ${TARGET.heapGrowth}×`, times(growth), growth <= TARGET.heapGrowth);
};

async function timed<T>(server: Server, work: () => Promise<T>): Promise<Timing & { result: T }> {
  const startedAt = performance.now();
  return { ...(await longestStall(server, work)), tookMs: performance.now() - startedAt };
}

async function introspect(server: Server): Promise<Timing> {
  const { result, ...timing } = await timed(server, () => download(server, getIntrospectionQuery()));
  const answer = Buffer.concat(result).toString();
  if (!(JSON.parse(answer).data?.__schema.types.length > MANY_TABLES)) {
    throw new Error(`The introspection failed: ${answer.slice(0, 500)}`);
  }
  return timing;
}

/** A table's comment is its type's description, so a new one shows when the new schema is served. */
async function changeAndReload(server: Server, databaseUrl: string): Promise<void> {
  const comment = randomUUID();
  await queryColumn(databaseUrl, `COMMENT ON TABLE aaa_items IS '${comment}'`);
  await queryColumn(databaseUrl, "NOTIFY edgewise, 'reload'");
  const query = '{ type: __type(name: "AaaItem") { description } aaaItems(first: 1) { totalCount } }';
  for (const deadline = Date.now() + RELOAD_TIMEOUT_MS; Date.now() < deadline; await sleep(50)) {
    const { type } = await ask<{ type: { description: string | null } }>(server, { query });
    if (type.description?.includes(comment)) return;
  }
  throw new Error("The server did not reload.");
}
