import type { Identity } from "../sql/session.js";
import type { Statement } from "../sql/statement.js";
import type { Result } from "./batch.js";
import type { Database } from "./database.js";
import { timedOut } from "./errors.js";
import type { Lease } from "./lease.js";

export interface SessionOptions {
  database: Database;
  identity: Identity;
  timeoutMs: number;
  /** Told of each statement as it is asked for. */
  observe?: (statement: Statement) => void;
}

export interface Job {
  statement: Statement;
  resolve(result: Result): void;
  reject(error: Error): void;
}

/**
 * One request's use of the database. Statements that are asked for together go out in one round trip, one batch at a
 * time, so a request never holds more than one connection.
 */
export abstract class Session {
  /** How many statements have been asked for. */
  statements = 0;
  protected queue: Job[] = [];
  protected running: Job[] = [];
  protected lease: Lease | undefined;
  /** Once set, every statement fails with it. */
  protected failure: Error | undefined;
  protected deadline: number;
  #draining: Promise<void> | undefined;

  constructor(protected readonly options: SessionOptions) {
    this.deadline = performance.now() + options.timeoutMs;
  }

  run(statement: Statement): Promise<Result> {
    this.statements++;
    this.options.observe?.(statement);
    return this.enqueue(statement);
  }

  protected enqueue(statement: Statement): Promise<Result> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.queue.push({ statement, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  /** Sends what is in the queue, and settles or requeues each job. */
  protected abstract sendBatch(): Promise<void>;

  protected remainingMs(): number {
    return Math.max(1, Math.ceil(this.deadline - performance.now()));
  }

  protected timeoutError(): Error {
    return timedOut();
  }

  protected rejectAll(error: Error): void {
    for (const job of [...this.running.splice(0), ...this.queue.splice(0)]) job.reject(error);
  }

  async #drain(): Promise<void> {
    // Lets the caller's other statements join the first.
    await undefined;
    while (this.queue.length > 0) {
      const timer = setTimeout(() => this.#expire(), this.remainingMs());
      try {
        if (performance.now() >= this.deadline) this.#expire();
        else await this.sendBatch();
      } catch (error) {
        // The session cannot go on. If it got no connection, waiting again would only multiply the wait.
        this.failure ??= error as Error;
        this.rejectAll(this.failure);
      }
      clearTimeout(timer);
    }
    this.#draining = undefined;
  }

  #expire(): void {
    const error = this.timeoutError();
    this.failure ??= error;
    this.lease?.cancel();
    this.lease = undefined;
    this.rejectAll(error);
  }
}
