import pg from "pg";
import type { Statement } from "../../src/db/statement.js";
import type { TestDatabase } from "../support/database.js";

// biome-ignore lint/suspicious/noExplicitAny: EXPLAIN's JSON
type PlanNode = Record<string, any>;

export const PLAN_MODES = ["force_custom_plan", "force_generic_plan"];

const flatten = (node: PlanNode): PlanNode[] => [node, ...(node.Plans ?? []).flatMap(flatten)];

/** Runs a statement as a prepared one under EXPLAIN (ANALYZE, BUFFERS), and tells what it took of a table. */
export async function explain(database: TestDatabase, { text, values }: Statement, table: string, mode = "auto") {
  const list = values.map((value) => (value === null ? "NULL" : pg.escapeLiteral(value)));
  const [result] = await database.query(`
    DEALLOCATE ALL; SET plan_cache_mode = ${mode}; PREPARE explained AS ${text};
    EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) EXECUTE explained ${list.length > 0 ? `(${list})` : ""}`);
  const plan: PlanNode = result["QUERY PLAN"][0].Plan;
  const scansIn = (node: PlanNode) => flatten(node).filter((each) => each["Relation Name"] === table);
  const rowsOf = (scan: PlanNode) =>
    (scan["Actual Rows"] + (scan["Rows Removed by Filter"] ?? 0)) * scan["Actual Loops"];
  // A sort above a limit orders a page; one with no limit beneath it orders all matching rows.
  const isUnlimited = (node: PlanNode): boolean =>
    node["Relation Name"] === table || (node["Node Type"] !== "Limit" && (node.Plans ?? []).some(isUnlimited));
  return {
    rows: scansIn(plan).reduce((sum, scan) => sum + rowsOf(scan), 0),
    expectedRows: scansIn(plan).reduce((sum, scan) => sum + scan["Plan Rows"], 0),
    buffers: plan["Shared Hit Blocks"] + plan["Shared Read Blocks"],
    sorts: flatten(plan).some((node) => node["Node Type"].endsWith("Sort") && isUnlimited(node)),
  };
}

/** 60,000 posts of 600 authors. As in most real tables, `status` and `shop_id` follow the id, and `score` does not. */
export const POSTS_SQL = `
  CREATE TYPE stage AS ENUM ('new', 'old');
  CREATE DOMAIN known_stage AS stage;
  CREATE TABLE authors (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE shops (id int PRIMARY KEY);
  CREATE TABLE posts (
    id int NOT NULL, author_id int NOT NULL, shop_id int NOT NULL, status text NOT NULL, score int NOT NULL,
    rating int, slug text NOT NULL, body text NOT NULL, stage known_stage NOT NULL
  ) WITH (autovacuum_enabled = off);
  INSERT INTO authors SELECT n, 'author ' || n FROM generate_series(1, 600) n;
  INSERT INTO shops VALUES (1), (2), (3);
  INSERT INTO posts
  SELECT n, 1 + n % 600, 1 + (n - 1) / 20000, (ARRAY['archived', 'published', 'draft'])[1 + (n - 1) / 20000],
    n * 7919 % 5, CASE WHEN n % 3 > 0 THEN n * 31 % 4 END, 'post-' || n, repeat('x', 60),
    (enum_range(NULL::stage))[1 + n % 2]
  FROM generate_series(1, 60000) n;
  ALTER TABLE posts ADD PRIMARY KEY (id), ADD FOREIGN KEY (author_id) REFERENCES authors,
    ADD FOREIGN KEY (shop_id) REFERENCES shops;
  -- The sample is then the whole table, so each run gets the same plans.
  SET default_statistics_target = 200;
  ANALYZE authors, shops, posts;`;
