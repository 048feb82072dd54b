import type { Config } from "../config/types.js";
import type { Database } from "../db/database.js";
import { ReadSession } from "../db/read-session.js";
import type { SessionOptions } from "../db/session.js";
import { Transaction } from "../db/transaction.js";
import type { Logger } from "../log.js";
import { scopesFor } from "../paging/scope.js";
import type { Statement } from "../sql/statement.js";
import type { Access, User } from "./access.js";

/** A table smaller than this sorts too quickly for an index to matter. */
const LARGE_TABLE_ROWS = 10_000;
/** Clients choose the orders, so there is no end to them. */
const MAX_ADVICE = 1000;

/** What is noted of one request. */
export interface Trace {
  id?: string;
  operation?: string;
  statements: number;
  /** The codes of its errors. */
  errors?: string[];
  /** Told of each statement before it runs. It may throw to refuse it. */
  observe?: (statement: Statement) => void;
}

/** What all requests of one instance share. */
export class Runtime {
  readonly #advised = new Set<string>();

  constructor(
    readonly config: Config,
    readonly database: Database,
    readonly log: Logger,
  ) {}

  read(user: User, trace?: Trace): Access {
    return { session: new ReadSession(this.#options(user, trace)), scopes: scopesFor(user.claims, this.config.limits) };
  }

  /** The caller commits it or rolls it back. */
  transaction(user: User, timeEachStatement: boolean, trace?: Trace): Access & { session: Transaction } {
    const session = new Transaction(this.#options(user, trace), timeEachStatement);
    return { session, scopes: scopesFor(user.claims, this.config.limits) };
  }

  #options({ identity }: User, trace: Trace | undefined): SessionOptions {
    const observe = (statement: Statement): void => {
      trace?.observe?.(statement);
      if (trace) trace.statements++;
      this.log.debug({ requestId: trace?.id, sql: statement.text }, "statement");
      if (statement.advice) this.#advise(statement.advice);
    };
    return { database: this.database, identity, timeoutMs: this.config.limits.timeoutMs, observe };
  }

  #advise({ table, createIndex }: NonNullable<Statement["advice"]>): void {
    if (table.estimatedRows < LARGE_TABLE_ROWS || this.#advised.has(createIndex) || this.#advised.size >= MAX_ADVICE)
      return;
    this.#advised.add(createIndex);
    this.log.warn({ table: table.entry, createIndex }, "No index serves this order, so each page sorts the table.");
  }
}
