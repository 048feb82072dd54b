import type { Statement } from "./statement.js";

/** Who a request runs as. */
export interface Identity {
  role: string | null;
  /** As JSON. */
  claims: string | null;
  /** Further settings for policies to read. Each name has a dot, as in `app.user_id`. */
  settings?: Record<string, string>;
}

// How values are printed. TimeZone is left alone, because policies and computed columns may depend on it.
const PRINTING = Object.entries({
  DateStyle: "ISO",
  IntervalStyle: "iso_8601",
  extra_float_digits: "3",
  bytea_output: "hex",
}).map(([name, value]) => `set_config('${name}', '${value}', true)`);

const READ_ONLY = "set_config('transaction_read_only', 'on', true)";

/**
 * Opens every transaction. All of it is local to that, so nothing stays on a pooled connection. It is a statement of
 * its own because a role or a timeout does not apply to the statement that sets it.
 */
export function setupStatement({ role, claims }: Identity, readOnly: boolean, timeoutMs: number): Statement {
  const values = [String(timeoutMs)];
  let text = readOnly ? READ_SETUP : WRITE_SETUP;
  if (claims !== null) text += `, set_config('request.jwt.claims', $${values.push(claims)}, true)`;
  if (role !== null) text += `, set_config('role', $${values.push(role)}, true)`;
  // The condition only has the calls made. A row of their results would have to be sent and parsed.
  return { text: `SELECT WHERE num_nulls(${text}) > 0`, values };
}

const WRITE_SETUP = `${PRINTING.join(", ")}, set_config('statement_timeout', $1, true)`;
const READ_SETUP = `${WRITE_SETUP}, ${READ_ONLY}`;

const command = (text: string): Statement => ({ text, values: [], once: true });

export const BEGIN: Statement = command("BEGIN");
export const COMMIT: Statement = command("COMMIT");
export const ROLLBACK: Statement = command("ROLLBACK");
export const PING: Statement = command("SELECT 1");
export const LISTEN = "LISTEN edgewise";

export const explainStatement = (statement: Statement, analyze: boolean): Statement => ({
  ...statement,
  text: `EXPLAIN ${analyze ? "(ANALYZE, BUFFERS) " : ""}${statement.text}`,
  once: true,
});
