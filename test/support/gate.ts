import { expect } from "vitest";
import type { TestDatabase } from "./database.js";
import { eventually } from "./wait.js";

type Connection = Pick<TestDatabase, "query">;

/** A view whose readers wait for as long as the test keeps its gate shut. */
export const GATE_SQL = `
  CREATE TABLE items (id int PRIMARY KEY, name text NOT NULL);
  INSERT INTO items VALUES (1, 'one'), (2, 'two'), (3, 'three');
  CREATE VIEW gates AS SELECT 1 AS id FROM (SELECT pg_advisory_xact_lock_shared(1)) passage;`;

export const GATE_TABLES = { gates: { key: ["id"] } };
export const GATED = "{ gates { totalCount } }";
export const PASSED = { data: { gates: { totalCount: 1 } } };
export const ITEMS = "{ items { nodes { name } } }";
export const ALL_ITEMS = { items: { nodes: [{ name: "one" }, { name: "two" }, { name: "three" }] } };

export const shutGate = (database: Connection) => database.query("SELECT pg_advisory_lock(1)");
export const openGate = (database: Connection) => database.query("SELECT pg_advisory_unlock_all()");

export const WAITING =
  "FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND state = 'active'";

export const untilWaiting = (database: Connection, count: number) =>
  eventually(async () => expect(await database.query(`SELECT ${WAITING}`)).toHaveLength(count));
