import { median, percentile, sum } from "../report/statistics.js";
import type { Server } from "../servers/server.js";
import { assertSucceeded, encodeOperation, type Operation } from "./graphql-request.js";
import { HttpConnection } from "./http-connection.js";

export type Variation = Pick<Operation, "variables" | "token">;

export interface Contender {
  server: Server;
  operation: Operation;
  /** Sent in turn, in place of the operation's own variables and token. */
  variations?: Variation[];
  /** Lets each round go on through the variations where the last one stopped. */
  sent?: number;
}

export interface Schedule {
  rounds: number;
  seconds: number;
  warmUpSeconds: number;
  connections: number;
  databaseCpuMs?(): number;
}

export interface Measurement {
  /** Requests a second, in each round. */
  rates: number[];
  /** In milliseconds: the median of the rounds' medians, and the 99th percentile of all requests. */
  p50: number;
  p99: number;
  /** Microseconds for each request. Other work on the machine disturbs these less than it does the rates. */
  cpu: { server: number; database: number };
}

interface Round {
  rate: number;
  latencies: number[];
}

interface CostedRound extends Round {
  serverMs: number;
  databaseMs: number;
}

/** Contenders take turns, and a different one leads each round, so that a slow spell of the machine hits all alike. */
export async function measureInterleaved(contenders: Contender[], schedule: Schedule) {
  for (const contender of contenders) await runRound(contender, schedule.connections, schedule.warmUpSeconds);

  const { databaseCpuMs = () => Number.NaN } = schedule;
  const entries = contenders.map((contender) => ({ contender, rounds: [] as CostedRound[] }));
  for (let round = 0; round < schedule.rounds; round++) {
    const leader = round % entries.length;
    for (const { contender, rounds } of [...entries.slice(leader), ...entries.slice(0, leader)]) {
      const [server, database] = [contender.server.cpuMs(), databaseCpuMs()];
      const result = await runRound(contender, schedule.connections, schedule.seconds);
      rounds.push({ ...result, serverMs: contender.server.cpuMs() - server, databaseMs: databaseCpuMs() - database });
    }
  }
  return entries.map(({ contender, rounds }) => ({ ...contender, ...summarize(rounds) }));
}

const QUICK_MS = 50;

/** The median milliseconds of each contender, one request at a time. */
export async function measureLatency<const Contenders extends Contender[]>(
  contenders: Contenders,
  { rounds, seconds }: Pick<Schedule, "rounds" | "seconds">,
) {
  // The machine's speed drifts within a second, so quick requests take many short turns.
  const trials = await measureInterleaved(contenders, { rounds: 1, seconds: 0, warmUpSeconds: 0, connections: 1 });
  const turns = trials.every(({ p50 }) => p50 < QUICK_MS) ? 20 : 1;
  const schedule = {
    rounds: rounds * turns,
    seconds: turns > 1 ? seconds / 100 : seconds / 10,
    warmUpSeconds: seconds / 10,
    connections: 1,
  };
  const measurements = await measureInterleaved(contenders, schedule);
  return measurements.map(({ p50 }) => p50) as { [Index in keyof Contenders]: number };
}

/** Brings a new process to its optimised code, which short rounds would otherwise reach only midway. */
export async function warmUp(contender: Contender, requests: number): Promise<void> {
  for (let sent = 0; sent < requests; ) sent += (await runRound(contender, 16, 0.25)).latencies.length;
}

export async function runRound(contender: Contender, connectionCount: number, seconds: number): Promise<Round> {
  const { server, operation, variations = [{}] } = contender;
  const requests = variations.map((variation) => encodeOperation(server, { ...operation, ...variation }));
  let { sent = 0 } = contender;
  const connections = Array.from({ length: connectionCount }, () => new HttpConnection(server.port));
  const latencies: number[] = [];
  const startedAt = performance.now();
  const deadline = startedAt + seconds * 1000;

  async function keepBusy(connection: HttpConnection): Promise<void> {
    do {
      const sentAt = performance.now();
      const response = await connection.send(requests[sent++ % requests.length] as Buffer);
      latencies.push(performance.now() - sentAt);
      assertSucceeded(server, response);
    } while (performance.now() < deadline);
  }

  try {
    await Promise.all(connections.map(keepBusy));
  } finally {
    for (const connection of connections) connection.close();
  }
  contender.sent = sent;
  return { rate: latencies.length / ((performance.now() - startedAt) / 1000), latencies };
}

function summarize(rounds: CostedRound[]): Measurement {
  const allLatencies = rounds.flatMap((round) => round.latencies);
  const perRequest = (cost: "serverMs" | "databaseMs") =>
    (1000 * sum(rounds.map((round) => round[cost]))) / allLatencies.length;
  return {
    rates: rounds.map((round) => round.rate),
    p50: median(rounds.map((round) => median(round.latencies))),
    p99: percentile(allLatencies, 99),
    cpu: { server: perRequest("serverMs"), database: perRequest("databaseMs") },
  };
}
