import { blog, POSTS } from "../data/datasets.js";
import { type Measurement, measureInterleaved, warmUp } from "../load/rounds.js";
import { assertSameRows } from "../load/same-rows.js";
import { selected } from "../options.js";
import {
  figure,
  megabytes,
  milliseconds,
  printSection,
  printTable,
  progress,
  times,
  verdict,
  withSpread,
} from "../report/markdown.js";
import { geometricMean, median } from "../report/statistics.js";
import { type Server, type ServerName, startServers } from "../servers/server.js";
import { commonPages, contenderFor, otherPages, type Workload } from "../workloads/pages.js";
import type { Suite } from "./suite.js";

const TARGET = { commonPage: 1.5, commonPagesMean: 2, otherPage: 1 };
const SCAN_CONNECTIONS = 2;

interface Result {
  workload: Workload;
  measurements: (Measurement & { server: Server })[];
}

export const throughput: Suite = async (cluster, options) => {
  const workloads = selected([...commonPages, ...otherPages], options);
  if (workloads.length === 0) return;
  const { rounds, seconds } = options;
  const databaseUrl = await cluster.open(blog(POSTS));
  const openServers = await startServers(options.servers, databaseUrl);

  const results: Result[] = [];
  for (const workload of workloads) {
    progress(`throughput: ${workload.name}`);
    const servers = workload.needsToken
      ? await startServers(options.servers, databaseUrl, { auth: true })
      : openServers;
    // The floor reads no variables.
    const able = servers.filter(({ name }) => !workload.scrolls || name !== "floor");
    const contenders = await Promise.all(able.map((server) => contenderFor(server, workload)));
    await assertSameRows(contenders);
    const areServersNew = workload.needsToken || results.length === 0;
    if (areServersNew) for (const contender of contenders) await warmUp(contender, seconds * 3);

    const connections = workload.scansTable ? SCAN_CONNECTIONS : options.connections;
    const measurements = await measureInterleaved(contenders, { rounds, seconds, warmUpSeconds: seconds, connections });
    results.push({ workload, measurements });
    if (workload.needsToken) await Promise.all(servers.map((server) => server.stop()));
  }

  printSection(
    "Throughput",
    `${figure(POSTS)} posts; ${options.connections} connections (${SCAN_CONNECTIONS} where the table is scanned); ` +
      `median and range of ${rounds} interleaved rounds of ${seconds} s. ` +
      "The floor is node:http and pg with hand-written SQL and no GraphQL.",
  );
  printMeasurements(results);
  printRatios(results, options.servers[0]);
  printMemory(openServers);
};

function printMeasurements(results: Result[]): void {
  printTable(
    ["Workload", "Server", "Requests a second", "p50", "p99"],
    results.flatMap(({ workload, measurements }) =>
      measurements.map(({ server, rates, p50, p99 }, index) => [
        index === 0 ? workload.name : "",
        server.name,
        withSpread(rates),
        milliseconds(p50),
        milliseconds(p99),
      ]),
    ),
  );
}

function printRatios(results: Result[], subject: ServerName): void {
  const rows: string[][] = [];
  const commonRatios: number[] = [];
  for (const result of results) {
    const toPeer = ratiosByRound(result, subject, "postgraphile");
    const toFloor = ratiosByRound(result, subject, "floor");
    if (!toPeer && !toFloor) continue;
    const isCommon = commonPages.includes(result.workload);
    const target = isCommon ? TARGET.commonPage : TARGET.otherPage;
    if (toPeer && isCommon) commonRatios.push(median(toPeer));
    rows.push([
      result.workload.name,
      toFloor ? times(median(toFloor)) : "",
      ...(toPeer ? [withSpread(toPeer, times), `≥ ${target}×: ${verdict(median(toPeer) >= target)}`] : []),
    ]);
  }
  if (commonRatios.length === commonPages.length) {
    const mean = geometricMean(commonRatios);
    const target = `≥ ${TARGET.commonPagesMean}×: ${verdict(mean >= TARGET.commonPagesMean)}`;
    rows.splice(commonPages.length, 0, ["geometric mean of these four", "", times(mean), target]);
  }
  if (rows.length > 0) printTable(["Workload", `${subject} ÷ floor`, `${subject} ÷ postgraphile`, "Target"], rows);
}

/** Compares within each round, which cancels the machine's drift between rounds. */
function ratiosByRound({ measurements }: Result, subject: ServerName, other: ServerName): number[] | undefined {
  const ratesOf = (name: ServerName) => measurements.find(({ server }) => server.name === name)?.rates;
  const otherRates = ratesOf(other);
  if (subject === other || !otherRates) return undefined;
  return ratesOf(subject)?.map((rate, round) => rate / (otherRates[round] ?? Number.NaN));
}

function printMemory(servers: Server[]): void {
  printTable(
    ["Server", "Memory at the end", "Peak"],
    servers.map((server) => [server.name, megabytes(server.memory().rss), megabytes(server.memory().peak)]),
  );
}
