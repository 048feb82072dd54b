import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { type Dataset, MEMBER_ROLE } from "../data/datasets.js";
import { withClient } from "../data/query.js";
import { ask } from "../load/graphql-request.js";
import { type Contender, runRound, warmUp } from "../load/rounds.js";
import { type Options, selected } from "../options.js";
import {
  figure,
  megabytes,
  milliseconds,
  printSection,
  printTable,
  printTarget,
  progress,
} from "../report/markdown.js";
import { median, percentile } from "../report/statistics.js";
import { type Server, startServer } from "../servers/server.js";
import { Subscribers, tokenOf } from "./live-subscribers.js";
import type { Suite } from "./suite.js";

const COUNTS = [500, 5000, 10_000];
const TARGET = { count: 5000, p95: 1000, megabytes: 600, rateKept: 0.5, ownWriteMs: 50 };
const USERS = 10_000;
const MESSAGES = 25 * USERS;
const WRITES_A_SECOND = 50;
const LOST_AFTER_MS = 10_000;

const inboxes: Dataset = {
  name: "inboxes",
  statements: [
    `CREATE TABLE messages (
       id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, recipient integer NOT NULL, subject text NOT NULL,
       created_at timestamptz NOT NULL DEFAULT now())`,
    `INSERT INTO messages (recipient, subject, created_at)
     SELECT n % ${USERS} + 1, 'About ' || md5('message' || n), to_timestamp(1600000000 + 5 * n)
     FROM generate_series(1, ${MESSAGES}) AS n`,
    "CREATE INDEX messages_by_recipient ON messages (recipient, created_at, id)",
    `DO $$ BEGIN CREATE ROLE ${MEMBER_ROLE}; EXCEPTION WHEN duplicate_object THEN NULL; END $$`,
    `GRANT SELECT, INSERT ON messages TO ${MEMBER_ROLE}`,
    "ALTER TABLE messages ENABLE ROW LEVEL SECURITY",
    `CREATE POLICY own_messages ON messages TO ${MEMBER_ROLE}
     USING (recipient = (SELECT (current_setting('request.jwt.claims')::jsonb ->> 'sub')::integer))`,
  ],
};

const PAGE = `{ messages(first: 20, orderBy: [{ createdAt: DESC }]) {
  edges { cursor node { id subject createdAt } } pageInfo { hasNextPage endCursor } } }`;

/** When each write was sent, by the subject of its message. */
type Writes = Map<string, number>;

export const live: Suite = async (cluster, options) => {
  const counts = selected(
    COUNTS.map((count) => ({ name: `${count} subscribers`, count })),
    options,
  );
  if (counts.length === 0) return;
  const url = await cluster.open(inboxes);
  const config = 'live: true, tables: { messages: { write: ["create"] } }';
  const server = await startServer("edgewise", url, { auth: "roles", config });
  const tokens = await Promise.all(Array.from({ length: 500 }, (_, index) => tokenOf(index + 1)));
  const pages: Contender = { server, operation: { query: PAGE }, variations: tokens.map((token) => ({ token })) };
  const subscribers = new Subscribers(server);

  await withClient(url, async (database) => {
    await database.query(`DELETE FROM messages WHERE id > ${MESSAGES}`);
    await database.query("VACUUM messages");
    await warmUp(pages, 10_000);
    await subscribers.growTo(1);
    const ownWrite = await measureOwnWrites(server, subscribers, 50);
    const rows: string[][] = [];
    for (const { name, count } of counts) {
      progress(`live: ${name}`);
      await subscribers.growTo(count);
      rows.push(await measure(count, { database, subscribers, pages }, options));
    }

    printSection(
      "Live lists",
      "Each subscriber is another user under row security, with a WebSocket and a list of their 20 newest messages. " +
        `Plain SQL inserts ${WRITES_A_SECOND} messages a second, and a delay runs from an INSERT to its event. ` +
        `"Under load", ${options.connections} connections also ask for such pages as fast as they can; their rate is ` +
        "compared with their rate while nothing is written. The clients share the machine with the server.",
    );
    const delays = ["Delay, p50", "p95", "p95 under load"];
    printTable(["Subscribers", ...delays, "Lost", "Pages keep", "Peak memory"], rows);
    printTable(
      ["On a quiet server", "p50", "p95"],
      [
        [
          "from sending a mutation to its event",
          milliseconds(median(ownWrite)),
          milliseconds(percentile(ownWrite, 95)),
        ],
      ],
    );
    const slowest = percentile(ownWrite, 95);
    printTarget("a write through the server within 50 ms", milliseconds(slowest), slowest <= TARGET.ownWriteMs);
  }).finally(() => subscribers.close());
};

interface Scene {
  database: pg.Client;
  subscribers: Subscribers;
  pages: Contender;
}

/** One row of the table. Rounds with and without writes alternate, which cancels the machine's drift. */
async function measure(count: number, scene: Scene, { rounds, seconds, connections }: Options): Promise<string[]> {
  const { database, subscribers, pages } = scene;
  const calm = await delaysOf(await write(database, count, Math.max(3, rounds * seconds)), subscribers);
  const loaded: number[] = [];
  const ratios: number[] = [];
  for (let round = 0; round < rounds; round++) {
    await untilIdle(pages.server);
    const alone = await runRound(pages, connections, seconds / 2);
    // The load goes on after the last write, so that no write has an easier time than the others.
    const [writes, beside] = await Promise.all([
      write(database, count, seconds + 0.5),
      sleep(250).then(() => runRound(pages, connections, seconds + 0.75)),
    ]);
    loaded.push(...(await delaysOf(writes, subscribers)));
    ratios.push(beside.rate / alone.rate);
  }
  await assertSameLists(scene);

  const lost = [...calm, ...loaded].filter((delay) => delay >= LOST_AFTER_MS).length;
  const [p95, loadedP95] = [percentile(calm, 95), percentile(loaded, 95)];
  const { peak } = pages.server.memory();
  const kept = `${Math.round(100 * median(ratios))}%`;
  if (count === TARGET.count) {
    printTarget("95% of writes within 1 s", milliseconds(p95), p95 <= TARGET.p95);
    printTarget("the same under load", milliseconds(loadedP95), loadedP95 <= TARGET.p95);
    printTarget("no write is lost", `${lost} lost`, lost === 0);
    printTarget("under 600 MB", megabytes(peak), peak < TARGET.megabytes);
    printTarget("pages keep half of their rate", kept, median(ratios) >= TARGET.rateKept);
  }
  return [figure(count), ...[median(calm), p95, loadedP95].map(milliseconds), figure(lost), kept, megabytes(peak)];
}

async function write(database: pg.Client, users: number, seconds: number): Promise<Writes> {
  const writes: Writes = new Map();
  const startedAt = performance.now();
  for (let sent = 0; sent < seconds * WRITES_A_SECOND; sent++) {
    await sleep(Math.max(0, startedAt + (1000 * sent) / WRITES_A_SECOND - performance.now()));
    const subject = randomUUID();
    writes.set(subject, performance.now());
    // A prime stride scatters the writes over the users.
    await database.query("INSERT INTO messages (recipient, subject) VALUES ($1, $2)", [
      ((sent * 7919) % users) + 1,
      subject,
    ]);
  }
  return writes;
}

/** Waits for the writes to arrive. One that does not counts as `LOST_AFTER_MS`. */
async function delaysOf(writes: Writes, subscribers: Subscribers): Promise<number[]> {
  const { arrivals } = subscribers;
  const deadline = performance.now() + LOST_AFTER_MS;
  while (performance.now() < deadline && [...writes.keys()].some((subject) => !arrivals.has(subject))) await sleep(10);
  subscribers.assertHealthy();
  return [...writes].map(([subject, sentAt]) => (arrivals.get(subject) ?? sentAt + LOST_AFTER_MS + 1) - sentAt);
}

async function measureOwnWrites(server: Server, subscribers: Subscribers, count: number): Promise<number[]> {
  const query = `mutation ($subject: String!) {
    createMessage(input: { message: { recipient: 1, subject: $subject } }) { message { id } } }`;
  const token = await tokenOf(1);
  const delays: number[] = [];
  while (delays.length < count) {
    const subject = randomUUID();
    const writes: Writes = new Map([[subject, performance.now()]]);
    await ask(server, { query, token, variables: { subject } });
    delays.push(...(await delaysOf(writes, subscribers)));
  }
  return delays;
}

/** Lets the last pass end, or it would lower the rate that the others are compared with. */
async function untilIdle(server: Server): Promise<void> {
  for (let tries = 0; tries < 20; tries++) {
    const before = server.cpuMs();
    await sleep(200);
    if (server.cpuMs() - before <= 20) return;
  }
}

async function assertSameLists({ database, subscribers }: Scene): Promise<void> {
  const { rows } = await database.query<{ recipient: number; subjects: string[] }>(
    `SELECT recipient, (array_agg(subject ORDER BY created_at DESC, id DESC))[:20] AS subjects
     FROM messages WHERE recipient <= ${subscribers.lists.size} GROUP BY recipient`,
  );
  for (const { recipient, subjects } of rows) {
    const shown = subscribers.lists.get(recipient)?.map(({ node }) => node.subject);
    if (String(shown) !== String(subjects)) throw new Error(`The list of user ${recipient} differs from the table.`);
  }
}
