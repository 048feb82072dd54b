import { parse } from "graphql";
import pg from "pg";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createEdgewise, type Edgewise } from "../../src/index.js";
import { createDatabase } from "../support/database.js";

// After five runs PostgreSQL may keep one plan for all values. That is right only where an index decides everything.

let pool: pg.Pool;
let api: Edgewise;
beforeAll(async () => {
  const { url } = await createDatabase(`
    CREATE TABLE shops (id int PRIMARY KEY);
    INSERT INTO shops VALUES (1), (2);
    CREATE TABLE jobs (id int PRIMARY KEY, state text NOT NULL, shop_id int NOT NULL REFERENCES shops, due int NOT NULL, lane int NOT NULL);
    INSERT INTO jobs SELECT n, CASE WHEN n % 10000 = 0 THEN 'failed' ELSE 'done' END, 1 + (n % 10000 = 0)::int, n, n % 4 FROM generate_series(1, 40000) n;
    CREATE INDEX ON jobs (state); CREATE INDEX ON jobs (shop_id); CREATE INDEX ON jobs (due); CREATE INDEX ON jobs (lane, id);
    CREATE TABLE seen_jobs (id int PRIMARY KEY, owner text); CREATE TABLE unseen_jobs (LIKE seen_jobs INCLUDING ALL);
    ALTER TABLE seen_jobs ENABLE ROW LEVEL SECURITY; ALTER TABLE unseen_jobs ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON seen_jobs USING (owner = current_setting('app.user', true));
    CREATE POLICY own ON unseen_jobs USING (owner = (SELECT current_setting('app.user', true)));
    ANALYZE;`);
  pool = new pg.Pool({ connectionString: url, max: 1 });
  api = await createEdgewise({ database: pool, logLevel: "silent" });
});
afterAll(() => pool.end());

/** How often the statements on `jobs` get a generic plan in ten runs. */
async function genericRuns(run: () => Promise<unknown>) {
  const total = async () =>
    Number(
      (
        await pool.query(
          "SELECT coalesce(sum(generic_plans), 0) AS n FROM pg_prepared_statements WHERE statement ~ 'jobs'",
        )
      ).rows[0].n,
    );
  const before = await total();
  for (let turn = 0; turn < 10; turn++) await run();
  return (await total()) - before;
}

const jobs = () => api.table("jobs");
const ask = async (query: string) => expect((await api.execute({ document: parse(query) })).errors).toBeUndefined();

test.for([
  ["an equality whose index does not give the order", () => jobs().page({ where: { state: { eq: "done" } } })],
  ["a range", () => jobs().page({ where: { due: { gt: 0 } } })],
  [
    "a filter beside one that the index serves",
    () => jobs().page({ where: { lane: { eq: 1 }, state: { neq: "failed" } } }),
  ],
  ["a page under a policy whose value the planner sees", () => api.table("seen_jobs").page()],
  ["a filtered count", () => jobs().count({ where: { state: { eq: "done" } } })],
  ["the children of one of few parents", () => ask("{ shop(databaseId: 1) { jobs { totalCount nodes { id } } } }")],
] as const)("%s is planned for its values each time", async ([, run]) => {
  expect(await genericRuns(run)).toBe(0);
});

test.for([
  ["an equality whose index gives the order", () => jobs().page({ where: { lane: { eq: 1 } } })],
  ["a page under a policy whose value is in a subquery", () => api.table("unseen_jobs").page()],
  ["a look-up", () => jobs().find({ databaseId: 7 })],
] as const)("%s keeps its plan", async ([, run]) => {
  expect(await genericRuns(run)).toBeGreaterThan(0);
});
