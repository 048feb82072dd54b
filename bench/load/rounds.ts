import { median, percentile } from "../report/statistics.js";
import type { Server } from "../servers/server.js";
import { assertSucceeded, encodeOperation, type Operation } from "./graphql-request.js";
import { HttpConnection } from "./http-connection.js";

export interface Contender {
  server: Server;
  operation: Operation;
  /** Sent in turn, in place of the operation's own variables. */
  variableSets?: Operation["variables"][];
}

export interface Schedule {
  rounds: number;
  seconds: number;
  warmUpSeconds: number;
  connections: number;
}

export interface Measurement {
  /** Requests a second, in each round. */
  rates: number[];
  /** In milliseconds: the median of the rounds' medians, and the 99th percentile of all requests. */
  p50: number;
  p99: number;
}

interface Round {
  rate: number;
  latencies: number[];
}

/** Contenders take turns, and a different one leads each round, so that a slow spell of the machine hits all alike. */
export async function measureInterleaved(contenders: Contender[], schedule: Schedule) {
  for (const contender of contenders) await runRound(contender, schedule.connections, schedule.warmUpSeconds);

  const entries = contenders.map((contender) => ({ contender, rounds: [] as Round[] }));
  for (let round = 0; round < schedule.rounds; round++) {
    const leader = round % entries.length;
    for (const { contender, rounds } of [...entries.slice(leader), ...entries.slice(0, leader)]) {
      rounds.push(await runRound(contender, schedule.connections, schedule.seconds));
    }
  }
  return entries.map(({ contender, rounds }) => ({ ...contender, ...summarize(rounds) }));
}

/** The median milliseconds of each contender, one request at a time. */
export async function measureLatency<const Contenders extends Contender[]>(
  contenders: Contenders,
  { rounds, seconds }: Pick<Schedule, "rounds" | "seconds">,
) {
  // With one connection there is no queue to build up, so far shorter rounds are steady.
  const schedule = { rounds, seconds: seconds / 10, warmUpSeconds: seconds / 10, connections: 1 };
  const measurements = await measureInterleaved(contenders, schedule);
  return measurements.map(({ p50 }) => p50) as { [Index in keyof Contenders]: number };
}

/** Brings a new process to its optimised code, which short rounds would otherwise reach only midway. */
export async function warmUp(contender: Contender, seconds: number): Promise<void> {
  await runRound(contender, 4, seconds);
}

async function runRound(contender: Contender, connectionCount: number, seconds: number): Promise<Round> {
  const { server, operation, variableSets = [operation.variables] } = contender;
  const requests = variableSets.map((variables) => encodeOperation(server, { ...operation, variables }));
  let sent = 0;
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
  return { rate: latencies.length / ((performance.now() - startedAt) / 1000), latencies };
}

function summarize(rounds: Round[]): Measurement {
  const allLatencies = rounds.flatMap((round) => round.latencies);
  return {
    rates: rounds.map((round) => round.rate),
    p50: median(rounds.map((round) => median(round.latencies))),
    p99: percentile(allLatencies, 99),
  };
}
