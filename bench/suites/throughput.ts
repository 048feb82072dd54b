import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Cluster } from "../data/cluster.js";
import { blog, POSTS } from "../data/datasets.js";
import { type Contender, type Measurement, measureInterleaved, runRound, warmUp } from "../load/rounds.js";
import { assertSameRows } from "../load/same-rows.js";
import { type Options, selected } from "../options.js";
import { cacheDirectory } from "../paths.js";
import {
  figure,
  megabytes,
  print,
  printSection,
  printTable,
  printTarget,
  progress,
  times,
  withSpread,
} from "../report/markdown.js";
import { summarizeProfile } from "../report/profile.js";
import { geometricMean, median } from "../report/statistics.js";
import { LABELS, type Server, type ServerName, startServers, stopAllServers } from "../servers/server.js";
import { contenderFor, headlineWorkloads, otherWorkloads, type Workload } from "../workloads/pages.js";
import type { Suite } from "./suite.js";

const TARGET = { each: 2.25, mean: 3 };
const SCAN_CONNECTIONS = 2;

interface Result {
  workload: Workload;
  measurements: (Measurement & { server: Server; peak: number })[];
}

export const throughput: Suite = async (cluster, options) => {
  const results = await measureAll(cluster, headlineWorkloads, options);
  if (results.length === 0) return;
  printSection(
    "Throughput",
    `${figure(POSTS)} posts and ${options.connections} connections. ` +
      `The median of ${options.rounds} rounds of ${options.seconds} s.`,
  );
  const ratios = results.map((result) => median(ratiosByRound(result)));
  const isWhole = results.length === headlineWorkloads.length && rivalOf(options.servers);
  printRates(results, options.servers, isWhole ? geometricMean(ratios) : undefined);
  printCosts(results, options.servers);
  if (!isWhole || rivalOf(options.servers) !== "postgraphile") return;
  printTarget(`each workload at least ${TARGET.each}×`, times(Math.min(...ratios)), Math.min(...ratios) >= TARGET.each);
  printTarget(
    `their mean at least ${TARGET.mean}×`,
    times(geometricMean(ratios)),
    geometricMean(ratios) >= TARGET.mean,
  );
};

export const others: Suite = async (cluster, options) => {
  const results = await measureAll(cluster, otherWorkloads, options);
  if (results.length === 0) return;
  printSection(
    "Other workloads",
    `${options.connections} connections, or ${SCAN_CONNECTIONS} where the table is scanned. ` +
      `The median of ${options.rounds} rounds of ${options.seconds} s.`,
  );
  printRates(results, options.servers);
  printCosts(results, options.servers);
};

async function measureAll(cluster: Cluster, workloads: Workload[], options: Options): Promise<Result[]> {
  const { rounds, seconds } = options;
  const databaseUrl = await cluster.open(blog(POSTS));
  const results: Result[] = [];
  let servers: Server[] = [];
  for (const workload of selected(workloads, options)) {
    progress(`throughput: ${workload.name}`);
    const areServersNew = results.length === 0 || results.at(-1)?.workload.setup !== workload.setup;
    if (areServersNew) {
      await stopAllServers();
      servers = await startServers(options.servers, databaseUrl, { ...workload.setup, inspectable: options.profile });
    }
    const contenders = await Promise.all(servers.map((server) => contenderFor(server, workload)));
    await assertSameRows(contenders);
    if (areServersNew && !workload.scansTable)
      for (const contender of contenders) await warmUp(contender, options.warmUp);

    const connections = workload.scansTable ? SCAN_CONNECTIONS : options.connections;
    const schedule = { rounds, seconds, warmUpSeconds: seconds, connections, databaseCpuMs: cluster.cpuMs };
    const measurements = await measureInterleaved(contenders, schedule);
    results.push({
      workload,
      measurements: measurements.map((each) => ({ ...each, peak: each.server.memory().peak })),
    });
    if (options.profile) await profile(contenders[0] as Contender, connections, rounds * seconds);
  }
  return results;
}

/** Runs after the timed rounds, which the profiler would slow. */
async function profile(contender: Contender, connections: number, seconds: number): Promise<void> {
  await contender.server.inspect("startProfile");
  await runRound(contender, connections, seconds);
  const taken = await contender.server.inspect("stopProfile");
  const file = join(cacheDirectory, `${contender.operation.operationName}.cpuprofile`);
  writeFileSync(file, JSON.stringify(taken));
  progress(`${summarizeProfile(taken)}\nThe whole profile is ${file}\n`);
}

/** The server that the first one is compared with. */
const rivalOf = (names: ServerName[]) => names[1];

/** Compares within each round, which cancels the machine's drift between rounds. */
function ratiosByRound({ measurements: [subject, rival] }: Result): number[] {
  return subject?.rates.map((rate, round) => rate / (rival?.rates[round] ?? Number.NaN)) ?? [];
}

function printRates(results: Result[], names: Options["servers"], mean?: number): void {
  const rival = rivalOf(names);
  const rows = results.map((result) => [
    result.workload.name,
    ...result.measurements.map(({ rates }) => figure(median(rates))),
    ...(rival ? [withSpread(ratiosByRound(result), times)] : []),
  ]);
  if (mean) rows.push(["**geometric mean**", ...names.map(() => ""), `**${times(mean)}**`]);
  const ratioTitle = rival ? [`${LABELS[names[0]]} ÷ ${LABELS[rival]}`] : [];
  printTable(["Requests a second", ...names.map((name) => LABELS[name]), ...ratioTitle], rows);
}

function printCosts(results: Result[], names: ServerName[]): void {
  const table = (title: string, cell: (measurement: Measurement) => string) =>
    printTable(
      [title, ...names.map((name) => LABELS[name])],
      results.map(({ workload, measurements }) => [workload.name, ...measurements.map(cell)]),
    );
  table("Latency in ms: median / p99", ({ p50, p99 }) => `${figure(p50)} / ${figure(p99)}`);
  table("CPU for a request in µs: server + PostgreSQL", ({ cpu }) => `${figure(cpu.server)} + ${figure(cpu.database)}`);
  const peak = (index: number) => Math.max(...results.map(({ measurements }) => measurements[index]?.peak ?? 0));
  print(`Peak memory: ${names.map((name, index) => `${LABELS[name]} ${megabytes(peak(index))}`).join(", ")}.`);
}
