import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { Session } from "../../src/db/session.js";
import type { EdgewiseOptions } from "../../src/index.js";
import { serve } from "../support/api.js";
import type { TestDatabase } from "../support/database.js";
import { connectionTo, type Postgres, startPostgres } from "../support/postgres.js";
import { eventually } from "../support/wait.js";
import { changesOf, follow, ITEMS_SQL, NAMES, QUICK } from "./support.js";

// A commit in any database of a server starts a pass, so these tests need a server that nothing else writes to.
let postgres: Postgres;
let database: ReturnType<typeof connectionTo>;

beforeAll(async () => {
  postgres = await startPostgres({ settings: { autovacuum: "off" } });
  database = connectionTo(postgres.url);
  await database.query(`${ITEMS_SQL} CREATE TABLE others (id serial PRIMARY KEY)`);
});

afterAll(async () => {
  await database.end();
  await postgres.stop();
});

async function watched(options: EdgewiseOptions = {}) {
  const server = await serve({ url: postgres.url } as TestDatabase, { ...QUICK, ...options });
  const spy = vi.spyOn(Session.prototype, "run");
  onTestFinished(() => server.close().then(() => void vi.restoreAllMocks()));
  const isCheck = ({ text }) => text.includes("pg_current_snapshot");
  const statements = () => spy.mock.calls.map(([statement]) => statement);

  /** The statements other than checks, from the start of `work` until checks alone have run for longer than any pause in a pass. */
  async function readsAfter(work?: () => unknown) {
    spy.mockClear();
    await work?.();
    const begun = statements().length;
    await eventually(() => expect(statements().slice(begun).slice(-60).filter(isCheck)).toHaveLength(60));
    return statements().filter((statement) => !isCheck(statement));
  }
  return { api: server.api, statements, readsAfter };
}

const commit = () => database.query("INSERT INTO others DEFAULT VALUES");
const users = (count: number) => Array.from({ length: count }, (_, sub) => ({ claims: { sub } }));

/** Moves the clock that tells a subscription's age, and no timer. */
function skip(ms: number) {
  const now = performance.now.bind(performance);
  vi.spyOn(performance, "now").mockImplementation(() => now() + ms);
}

test("with no writes, any number of subscriptions costs one statement an interval, and none costs nothing", async () => {
  const { api, statements, readsAfter } = await watched();
  const lists = await Promise.all(users(300).map((user) => follow(api, changesOf(), user)));
  await readsAfter();
  const startedAt = performance.now();
  expect(await readsAfter()).toEqual([]);
  expect(statements().length).toBeLessThanOrEqual((performance.now() - startedAt) / (QUICK.live.intervalMs - 1) + 1);

  for (const list of lists) await list.stop();
  const count = statements().length;
  await database.query("SELECT pg_sleep(0.2)");
  expect(statements()).toHaveLength(count);
});

test("a commit costs one read for each user, however many equal subscriptions they have", async () => {
  const { api, readsAfter } = await watched();
  const subscribers = [...users(3), ...users(3), {}, {}, {}];
  const lists = await Promise.all(subscribers.map((user) => follow(api, NAMES, user)));
  await readsAfter();
  expect(await readsAfter(commit)).toHaveLength(4);
  expect(lists.flatMap(({ results }) => results)).toHaveLength(subscribers.length);
});

test("GraphQL runs again only where the rows differ", async () => {
  const resolve = vi.fn(({ name }) => name);
  const { api, readsAfter } = await watched({
    extend: { typeDefs: "extend type Item { label: String }", resolvers: { Item: { label: resolve } } },
  });
  for (const id of [1, 2, 3]) await follow(api, `subscription { item(databaseId: ${id}) { label } }`);
  await readsAfter();
  resolve.mockClear();
  await readsAfter(() => database.query("UPDATE items SET name = 'new' WHERE id = 2"));
  expect(resolve.mock.results.map(({ value }) => value)).toEqual(["new"]);
});

test("rows that have not changed cause no run, whatever their values look like", async () => {
  await database.query(`CREATE TABLE odds (id serial PRIMARY KEY, found text, flag bool, tags text[], meta jsonb, bytes bytea,
    at timestamptz DEFAULT now(), span interval DEFAULT '1 day 2 s', ratio float8 DEFAULT 1.0 / 3)`);
  for (const text of [null, "", "a b", 'q"\\', "(,)", "\t", "\n", "\v", "\f", "\r", "é\u0085\u00a0😀"]) {
    const values = [text, text === null ? null : true, [text], JSON.stringify({ text }), Buffer.from(text ?? "")];
    await database.query("INSERT INTO odds (found, flag, tags, meta, bytes) VALUES ($1, $2, $3, $4, $5)", values);
  }
  const { api, readsAfter } = await watched();
  const all = "nodes { found flag tags meta bytes at span ratio } totalCount estimatedCount";
  await follow(api, `subscription { odds(orderBy: [{ found: DESC }]) { ${all} } }`);
  await follow(api, "subscription { item(databaseId: 0) { id } }");
  await readsAfter();
  expect(await readsAfter(commit)).toHaveLength(4);
});

test("after 30 s a subscription is read again, and so follows the clock", async () => {
  const { api, readsAfter } = await watched({ tables: { items: { computed: { at: "now()" } } } });
  const live = await follow(api, "subscription { item(databaseId: 1) { at } }");
  await readsAfter();
  const count = live.results.length;
  await readsAfter(() => skip(31_000));
  expect(live.results).toHaveLength(count + 1);
});

test("after 30 s a scope is asked again, and so a subscription follows what changes without a commit", async () => {
  let highest = 5;
  const { api, readsAfter } = await watched({ tables: { items: { scope: () => ({ id: { lte: highest } }) } } });
  const live = await follow(api, "subscription { items { totalCount } }");
  await readsAfter();
  highest = 2;
  expect(await readsAfter(() => skip(31_000))).toHaveLength(1);
  expect(live.results.map(({ data }) => data.items.totalCount)).toEqual([5, 2]);
});
