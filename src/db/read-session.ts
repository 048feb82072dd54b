import { AsyncResource } from "node:async_hooks";
import type pg from "pg";
import { hasCode } from "../errors.js";
import { Batch, type Outcome } from "./batch.js";
import { mayBeStale, translateError } from "./errors.js";
import type { Read } from "./round-trip.js";
import { type Job, Session, type SessionOptions } from "./session.js";
import type { Result } from "./statement.js";

/** Reads from one server. It holds a connection only while a batch runs, so it does not have to be ended. */
export class ReadSession extends Session {
  /** The server that it reads from. That changes only if a replica is lost, or lacks a table. */
  pool: pg.Pool | undefined;
  readonly #context = new AsyncResource("edgewise.read");
  #read: Read | undefined;
  /** It has been held up by another's batch once, and is not to be again. */
  #alone = false;

  constructor(options: SessionOptions, pool?: pg.Pool) {
    super(options);
    this.pool = pool;
  }

  protected sendSoon(): void {
    this.options.database.dispatcher.schedule(this);
  }

  /** Makes a batch of the statements in the queue. Only the dispatcher calls it. */
  dispatch(): void {
    if (this.failure) return;
    const { database, identity, background = false } = this.options;
    this.running = this.queue;
    this.queue = [];
    const statements = [database.setup.statement(identity, true, this.remainingMs())];
    for (const { statement } of this.running) {
      statements.push(statement);
      if (statement.primaryOnly) this.pool = database.primary;
    }
    this.pool ??= database.chooseReader();
    this.#read = {
      batch: new Batch(statements, identity.role, 1, this.allowance),
      server: database.serverOf(this.pool),
      context: this.#context,
      trip: undefined,
      answered: (outcome, connectionLost) => this.#settle(outcome, connectionLost),
      failed: (error) => {
        // After one wait for a connection in vain the session ends, since waiting again would multiply the delay.
        if (hasCode(error, "UNAVAILABLE") && this.#leaveReplica(error.cause)) this.#sendAgain();
        else this.cancel(error);
      },
      displaced: () => {
        this.#alone = true;
        this.#sendAgain();
      },
    };
    database.dispatcher.send(this.#read, background, this.#alone);
  }

  protected interrupt(): void {
    this.#read?.trip?.abandon(this.#read);
    this.#read = undefined;
  }

  #settle({ results, error, reused }: Outcome, connectionLost: boolean): void {
    const jobs = this.running;
    // The first result is the setup statement's.
    for (let index = 1; index < results.length; index++) (jobs.shift() as Job).resolve(results[index] as Result);
    if (error && !(connectionLost && this.#leaveReplica(error)) && !(reused && mayBeStale(error))) {
      const failedSetup = results.length === 0 ? this.#read?.batch.statements[0] : undefined;
      for (const job of jobs.splice(0, connectionLost || failedSetup ? jobs.length : 1)) {
        job.reject(translateError(error, failedSetup ?? job.statement));
      }
    }
    // What is left was skipped after a failure, or was stale and is now prepared anew.
    this.#sendAgain();
  }

  #sendAgain(): void {
    this.#read = undefined;
    if (this.running.length > 0) this.queue.unshift(...this.running.splice(0));
    this.proceed();
  }

  #leaveReplica(cause: unknown): boolean {
    const { database } = this.options;
    if (!this.pool || this.pool === database.primary) return false;
    database.rest(database.serverOf(this.pool), cause);
    this.pool = undefined;
    return true;
  }
}
