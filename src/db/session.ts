import type { Identity } from "../sql/session.js";
import type { Allowance } from "./batch.js";
import type { Database } from "./database.js";
import { timedOut } from "./errors.js";
import type { Result, Statement } from "./statement.js";
import { timerDelay } from "./timers.js";

export interface SessionOptions {
  database: Database;
  identity: Identity;
  timeoutMs: number;
  /** How much all of its statements together may read. */
  maxBytes?: number;
  /** Its reads serve no waiting request. They share longer round trips, on a small part of the pool. */
  background?: boolean;
}

export interface Job {
  statement: Statement;
  resolve(result: Result): void;
  reject(error: Error): void;
}

/**
 * One request's use of the database. Statements that are asked for together go out as one batch, and one batch at a
 * time, so a request never holds more than one connection.
 */
export abstract class Session {
  /** How many statements have been asked for. */
  statements = 0;
  protected queue: Job[] = [];
  protected running: Job[] = [];
  /** Once it is set, every statement fails with it. */
  protected failure: Error | undefined;
  protected deadline: number;
  protected readonly allowance: Allowance;
  /** It runs from when a statement is asked for until none is left. */
  #timer: NodeJS.Timeout | undefined;

  constructor(protected readonly options: SessionOptions) {
    this.deadline = performance.now() + options.timeoutMs;
    this.allowance = { bytes: options.maxBytes ?? Number.POSITIVE_INFINITY };
  }

  run(statement: Statement): Promise<Result> {
    this.statements++;
    return this.enqueue(statement);
  }

  /** Stops what is running in the database, and fails that and every later statement with the error. */
  cancel(error: Error): void {
    this.failure ??= error;
    this.interrupt();
    this.rejectAll(error);
    this.#stopTimer();
  }

  protected enqueue(statement: Statement): Promise<Result> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.queue.push({ statement, resolve, reject });
      if (!this.#timer) this.proceed();
    });
  }

  /** Goes on to the statements in the queue, if there are any. It is called when no batch is under way. */
  protected proceed(): void {
    if (this.queue.length === 0) this.#stopTimer();
    else if (performance.now() >= this.deadline) this.cancel(this.timeoutError());
    else {
      this.#timer ??= setTimeout(Session.#expire, this.remainingMs(), this);
      this.sendSoon();
    }
  }

  /** Sends what is in the queue, settles or requeues each job, and then calls `proceed` or `cancel`. */
  protected abstract sendSoon(): void;

  /** Gives up the batch that is under way, if one is. */
  protected abstract interrupt(): void;

  protected remainingMs(): number {
    return timerDelay(Math.max(1, Math.ceil(this.deadline - performance.now())));
  }

  protected timeoutError(): Error {
    return timedOut();
  }

  protected rejectAll(error: Error): void {
    for (const job of [...this.running.splice(0), ...this.queue.splice(0)]) job.reject(error);
  }

  static #expire(session: Session): void {
    // A transaction may have moved its deadline since the timer was set.
    if (session.deadline - performance.now() > 1) {
      session.#timer = setTimeout(Session.#expire, session.remainingMs(), session);
    } else session.cancel(session.timeoutError());
  }

  #stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
