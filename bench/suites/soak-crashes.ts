import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import type { Cluster } from "../data/cluster.js";
import { queryNumber } from "../data/query.js";
import { ask, encodeOperation } from "../load/graphql-request.js";
import { HttpConnection } from "../load/http-connection.js";
import {
  figure,
  megabytes,
  milliseconds,
  printSection,
  printTable,
  printTarget,
  progress,
} from "../report/markdown.js";
import type { Server } from "../servers/server.js";
import { contenderFor, publicPages } from "../workloads/pages.js";

const CONNECTIONS = 200;
const CRASHES = 2;
const DOWNTIME_MS = 1000;
// Longer than the server's default request timeout and its wait for a connection together.
const HANG_MS = 20_000;
const TARGET_RECOVERY_MS = 2000;
const OUTAGE_CODES = ["UNAVAILABLE", "TIMEOUT"];

type Outcome = "right" | "refused" | "wrong" | "unanswered";

interface Answer {
  outcome: Outcome;
  sentAt: number;
  receivedAt: number;
  detail?: string;
}

interface Outage {
  databaseBackAt: number;
  observedUntil: number;
}

export async function soakWithCrashes(server: Server, cluster: Cluster, seconds: number): Promise<void> {
  progress("soak: crashes");
  const calmMs = Math.max(seconds * 3000, TARGET_RECOVERY_MS * 2);
  const load = await startLoad(server);
  const outages: Outage[] = [];
  try {
    await sleep(calmMs);
    for (let crash = 0; crash < CRASHES; crash++) {
      await cluster.postgres.kill();
      await sleep(DOWNTIME_MS);
      // Watched apart from start(), which may notice later than the server does.
      const [databaseBackAt] = await Promise.all([firstAnswerAt(cluster.postgres.url), cluster.postgres.start()]);
      await sleep(calmMs);
      outages.push({ databaseBackAt, observedUntil: performance.now() });
    }
  } finally {
    await load.stop();
  }

  report(server, load.answers, outages);
  const failure = load.answers.find(({ detail }) => detail !== undefined);
  if (failure) throw new Error(`The first ${failure.outcome} request: ${failure.detail}`);
}

/** Connections ask for different pages, so that an answer given to the wrong request shows. */
async function startLoad(server: Server) {
  const pages = await Promise.all(
    publicPages.map(async (workload) => {
      const { operation } = await contenderFor(server, workload);
      return { request: encodeOperation(server, operation), expected: await ask(server, operation) };
    }),
  );
  const answers: Answer[] = [];
  let isRunning = true;

  async function keepAsking({ request, expected }: (typeof pages)[number]): Promise<void> {
    const connection = new HttpConnection(server.port, HANG_MS);
    const expectedBody = Buffer.from(JSON.stringify({ data: expected }));
    while (isRunning) {
      const sentAt = performance.now();
      try {
        const { body } = await connection.send(request);
        const outcome = body.equals(expectedBody) ? "right" : judge(body, expected);
        const detail = outcome === "wrong" ? body.toString("utf8", 0, 1000) : undefined;
        answers.push({ outcome, sentAt, receivedAt: performance.now(), detail });
      } catch (error) {
        answers.push({ outcome: "unanswered", sentAt, receivedAt: performance.now(), detail: String(error) });
        break;
      }
    }
    connection.close();
  }

  const askers = pages.flatMap((page) => Array.from({ length: CONNECTIONS / pages.length }, () => keepAsking(page)));
  async function stop(): Promise<void> {
    isRunning = false;
    await Promise.all(askers);
  }
  return { answers, stop };
}

function judge(body: Buffer, expected: unknown): Outcome {
  try {
    const { data, errors }: { data?: unknown; errors?: { extensions: { code: string } }[] } = JSON.parse(String(body));
    if (!errors?.length) return isDeepStrictEqual(data, expected) ? "right" : "wrong";
    return errors.every((error) => OUTAGE_CODES.includes(error.extensions.code)) ? "refused" : "wrong";
  } catch {
    return "wrong";
  }
}

async function firstAnswerAt(databaseUrl: string): Promise<number> {
  const deadline = performance.now() + 60_000;
  for (;;) {
    try {
      await queryNumber(databaseUrl, "SELECT 1");
      return performance.now();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(20);
    }
  }
}

/** Service is back at the first right answer that no error follows. */
function recoveryMs(answers: Answer[], { databaseBackAt, observedUntil }: Outage): number {
  const observed = answers.filter(({ receivedAt }) => receivedAt <= observedUntil);
  const recovery = observed[observed.findLastIndex(({ outcome }) => outcome !== "right") + 1];
  return recovery ? Math.max(recovery.receivedAt - databaseBackAt, 0) : Number.POSITIVE_INFINITY;
}

function report(server: Server, answers: Answer[], outages: Outage[]): void {
  const count = (outcome: Outcome) => answers.filter((answer) => answer.outcome === outcome).length;
  const recoveries = outages.map((outage) => recoveryMs(answers, outage));
  const slowestMs = answers.reduce((slowest, { sentAt, receivedAt }) => Math.max(slowest, receivedAt - sentAt), 0);
  printSection(
    "Database crashes",
    `${CONNECTIONS} connections keep asking while PostgreSQL is killed ${CRASHES} times, ` +
      `and started again ${milliseconds(DOWNTIME_MS)} later.`,
  );
  printTable(
    ["Measure", server.name],
    [
      ["answered with the right rows", figure(count("right"))],
      [`refused as ${OUTAGE_CODES.join(" or ")}`, figure(count("refused"))],
      ["wrong rows, or another error", figure(count("wrong"))],
      ["hung or dropped", figure(count("unanswered"))],
      ["slowest request", milliseconds(slowestMs)],
      ["from the database's return to the first answer", recoveries.map(milliseconds).join(", ")],
      ["peak memory", megabytes(server.memory().peak)],
    ],
  );
  const slowest = Math.max(...recoveries);
  printTarget(`back within ${TARGET_RECOVERY_MS} ms`, milliseconds(slowest), slowest <= TARGET_RECOVERY_MS);
}
