import { afterAll } from "vitest";
import { Database } from "../../src/db/database.js";
import { ReadSession } from "../../src/db/read-session.js";
import type { SessionOptions } from "../../src/db/session.js";
import type { Statement } from "../../src/db/statement.js";
import { Transaction } from "../../src/db/transaction.js";

const opened: Database[] = [];

afterAll(() => Promise.all(opened.map((database) => database.close())));

/** The database layer by itself. It is closed when the test file ends. */
export function open(url: string, pool = {}, replicas: string[] = []) {
  const warnings: string[] = [];
  const config = { pool: { max: 10, waitMs: 20_000, prepare: true, share: true, ...pool }, replicas };
  const database = new Database(url, config, (message) => warnings.push(message));
  opened.push(database);
  const defaults = { database, identity: { role: null, claims: null }, timeoutMs: 20_000 };
  const read = (options: Partial<SessionOptions> = {}) => new ReadSession({ ...defaults, ...options });
  const write = (options: Partial<SessionOptions> = {}) => new Transaction({ ...defaults, ...options }, true);
  return { database, warnings, read, write };
}

export const statement = (text: string, ...values: (string | null)[]): Statement => ({ text, values });

/** The first value of a statement's result. */
export const firstValue = async (session: ReadSession | Transaction, asked: Statement | string) =>
  (await session.run(typeof asked === "string" ? statement(asked) : asked)).rows[0]?.[0];
