import type { Session } from "../db/session.js";
import type { Result } from "../db/statement.js";
import { Transaction } from "../db/transaction.js";
import type { Table } from "../model/types.js";
import { Scopes } from "../request/scope.js";
import type { Printed } from "../sql/printer.js";
import { Budget } from "./budget.js";
import { RowFinder } from "./finder.js";
import type { Runtime } from "./runtime.js";
import type { Compiler, PlannedStatement } from "./statements.js";
import type { User } from "./user.js";

/** What is noted of one request. It is made where the request comes in, which logs it at the end. */
export interface Trace {
  id?: string;
  operation?: string;
  operationType?: string;
  statements: number;
  /** The codes of its errors. */
  errors?: string[];
  /** The rough length of its data as JSON. */
  resultSize?: number;
  /** It is told of each statement before that runs. */
  observe?: (statement: PlannedStatement) => void;
  /** Set once a query runs. Calling it stops the query's reads, as when its client has left. */
  cancel?: ((reason: Error) => void) | undefined;
}

/** All the state of one request, or of one library call. Every statement runs through it. */
export class RequestState {
  readonly scopes: Scopes;
  readonly budget: Budget;
  #finder: RowFinder | undefined;
  #createdRows: Set<string> | undefined;
  #written: Set<Table> | undefined;

  constructor(
    readonly runtime: Runtime,
    readonly user: User,
    readonly session: Pick<Session, "run">,
    readonly trace: Trace = { statements: 0 },
  ) {
    this.scopes = new Scopes(user.claims, runtime.config.limits);
    this.budget = new Budget(runtime.config.limits);
  }

  get finder(): RowFinder {
    this.#finder ??= new RowFinder(this);
    return this.#finder;
  }

  /** The rows that this request has created so far. They tell a new row that a trigger has moved from earlier ones. */
  get createdRows(): Set<string> {
    this.#createdRows ??= new Set();
    return this.#createdRows;
  }

  /** Undefined in a request that only reads. */
  get transaction(): Transaction | undefined {
    return this.session instanceof Transaction ? this.session : undefined;
  }

  /** The statement for a plan, under this user's scopes. */
  compile<Plan, P extends Printed>(
    compiler: Compiler<Plan, P>,
    plan: Plan,
  ): { statement: PlannedStatement; printed: P } {
    return this.runtime.statementCache.statementFor(compiler, plan, this.scopes);
  }

  run(statement: PlannedStatement): Promise<Result> {
    const { runtime, trace } = this;
    this.budget.checkStatements(trace.statements);
    trace.observe?.(statement);
    trace.statements++;
    runtime.statements++;
    if (runtime.logsStatements) runtime.log.debug({ requestId: trace.id, sql: statement.text }, "statement");
    if (statement.advice) runtime.advise(statement.advice);
    return this.session.run(statement);
  }

  /** Notes a table that this request writes to, for those who are told after the commit. */
  wrote(table: Table): void {
    this.#written ??= new Set();
    this.#written.add(table);
  }

  /** If anything in the transaction has failed, it rolls back and rejects. */
  async commit(): Promise<void> {
    await this.transaction?.commit();
    if (this.#written) this.runtime.events.emit("written", this.#written, this.user);
  }
}
