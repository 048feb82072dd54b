import type pg from "pg";
import { setupStatement } from "../sql/session.js";
import type { BatchOutcome, Result } from "./batch.js";
import { mayBeStale, translateError } from "./errors.js";
import type { Lease } from "./lease.js";
import { type Job, Session, type SessionOptions } from "./session.js";

/** Reads, all from one server. It holds a connection only while a batch runs, so it needs no ending. */
export class ReadSession extends Session {
  #pool: pg.Pool | undefined;

  constructor(options: SessionOptions, pool?: pg.Pool) {
    super(options);
    this.#pool = pool;
  }

  protected async sendBatch(): Promise<void> {
    const { database, identity } = this.options;
    const lease = await this.#connect();
    if (this.failure) return lease.release();
    this.lease = lease;
    this.running = this.queue.splice(0);
    const setup = setupStatement(identity, true, this.remainingMs());
    const outcome = await lease.run([setup, ...this.running.map((job) => job.statement)], database.prepare);
    this.lease = undefined;
    lease.release();
    this.#settle(this.running.splice(0), outcome, lease);
  }

  async #connect(): Promise<Lease> {
    const { database } = this.options;
    for (;;) {
      this.#pool ??= database.chooseReader();
      try {
        return await database.lease(this.#pool);
      } catch (error) {
        if (this.#pool === database.primary) throw error;
        database.rest(this.#pool, (error as Error).cause);
        if (this.failure) throw error;
        this.#pool = undefined;
      }
    }
  }

  #settle(jobs: Job[], { results, error, reused }: BatchOutcome, lease: Lease): void {
    const { database } = this.options;
    const finished = jobs.splice(0, Math.max(0, results.length - 1));
    finished.forEach((job, place) => {
      job.resolve(results[place + 1] as Result);
    });
    if (!error || jobs.length === 0) return;

    if (lease.lost && lease.pool !== database.primary) {
      database.rest(lease.pool, error);
      this.#pool = undefined;
    } else if (!(reused && mayBeStale(error))) {
      // The statements behind a failed one were skipped, and go out again. A stale one is prepared anew with them.
      const failed = jobs.splice(0, lease.lost || results.length === 0 ? jobs.length : 1);
      for (const job of failed) job.reject(translateError(error, job.statement));
    }
    this.queue.unshift(...jobs);
  }
}
