import { EventEmitter } from "node:events";
import type { Config } from "../config/types.js";
import type { Database } from "../db/database.js";
import { ReadSession } from "../db/read-session.js";
import type { SessionOptions } from "../db/session.js";
import { Transaction } from "../db/transaction.js";
import type { Logger } from "../log.js";
import type { Table } from "../model/types.js";
import type { Advice } from "../sql/printer.js";
import { QueryTables } from "./query-tables.js";
import { RequestState, type Trace } from "./request-state.js";
import { StatementCache } from "./statements.js";
import type { User } from "./user.js";

export type { Trace };

/** A table smaller than this sorts too quickly for an index to matter. */
const LARGE_TABLE_ROWS = 10_000;
/** Clients choose the orders, so there could be no end to the advice. */
const MAX_WARNINGS = 1000;

/** What all requests of one instance share. */
export class Runtime {
  /** How many statements all of its requests have run. */
  statements = 0;
  /** How many queries and library reads have begun. A subscription's reads are not among them. */
  reads = 0;
  readonly statementCache = new StatementCache();
  readonly queryTables = new QueryTables();
  /** "written" follows each commit of a write through this instance. */
  readonly events = new EventEmitter<{ written: [tables: ReadonlySet<Table>, by: User] }>();
  readonly logsStatements: boolean;
  readonly #warned = new Set<string>();

  constructor(
    readonly config: Config,
    readonly database: Database,
    readonly log: Logger,
  ) {
    this.logsStatements = log.isLevelEnabled("debug");
  }

  /** `maxBytes` bounds all that the request reads. */
  read(user: User, trace?: Trace, maxBytes?: number): RequestState & { session: ReadSession } {
    this.reads++;
    const session = new ReadSession(this.#options(user, maxBytes));
    return new RequestState(this, user, session, trace) as RequestState & { session: ReadSession };
  }

  /** The caller commits it or rolls it back. */
  transaction(user: User, timeEachStatement: boolean, trace?: Trace, maxBytes?: number): RequestState {
    return new RequestState(this, user, new Transaction(this.#options(user, maxBytes), timeEachStatement), trace);
  }

  /** Drops all that was worked out for the model before a reload. */
  forgetModel(): void {
    this.statementCache.clear();
    this.queryTables.clear();
  }

  advise({ table, createIndex }: Advice): void {
    if (table.estimatedRows < LARGE_TABLE_ROWS || !this.#isNews(createIndex)) return;
    this.log.warn({ table: table.entry, createIndex }, "No index serves this order, so each page sorts the table.");
  }

  warnOfRepeatedKey({ entry, key }: Table): void {
    if (!this.#isNews(`key of ${entry}`)) return;
    this.log.warn(
      { table: entry, key: key.map(({ name }) => name) },
      "Two rows have the same key, so paging can lose or repeat rows. Declare a key that is unique.",
    );
  }

  #isNews(subject: string): boolean {
    if (this.#warned.has(subject) || this.#warned.size >= MAX_WARNINGS) return false;
    this.#warned.add(subject);
    return true;
  }

  #options({ identity }: User, maxBytes: number | undefined): SessionOptions {
    return { database: this.database, identity, timeoutMs: this.config.limits.timeoutMs, maxBytes };
  }
}
