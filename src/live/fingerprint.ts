import { createHash } from "node:crypto";
import type { Result } from "../db/statement.js";
import type { PlannedStatement } from "../engine/statements.js";
import { digestOf } from "./digest.js";

/** A statement to send again, and a test of whether its answer means the same rows as before. */
export interface Fingerprint {
  statement: PlannedStatement;
  matches(result: Result): boolean;
}

/**
 * Receiving and comparing every row would be most of what a pass costs. So PostgreSQL is asked for a hash of the rows,
 * and the hash that they had is worked out here. Should the two ever print a row differently, that costs only a needless run.
 */
export function fingerprintOf(statement: PlannedStatement, { rows }: Result): Fingerprint {
  // The application's own SQL and an EXPLAIN may not be valid as a subquery.
  if (!statement.tables || statement.text.startsWith("EXPLAIN")) {
    const digest = digestOf(rows);
    return { statement, matches: (result) => digestOf(result.rows) === digest };
  }
  const hash = createHash("sha256");
  for (const row of rows) hash.update(`(${row.map(asInRecord).join(",")})`);
  const expected = `\\x${hash.digest("hex")}`;
  const all = "coalesce(string_agg(ROW(found.*)::text, ''), '')";
  const text = `SELECT sha256(convert_to(${all}, 'UTF8')) FROM (${statement.text}\n) found`;
  return {
    statement: { ...statement, text, advice: undefined },
    matches: (result) => result.rows[0]?.[0] === expected,
  };
}

/** A value as PostgreSQL prints it within a row. */
function asInRecord(value: string | null): string {
  if (value === null) return "";
  return /^$|["\\(), \t-\r]/.test(value) ? `"${value.replace(/["\\]/g, "$&$&")}"` : value;
}
