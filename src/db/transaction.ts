import { EdgewiseError } from "../errors.js";
import { BEGIN, COMMIT, ROLLBACK, setupStatement } from "../sql/session.js";
import type { Statement } from "../sql/statement.js";
import type { Result } from "./batch.js";
import { translateError, unavailable } from "./errors.js";
import { Session, type SessionOptions } from "./session.js";

const UNKNOWN_OUTCOME = "The write may or may not have been saved: check before you repeat it.";
const UNFINISHED_WRITE = "A write was still running when the transaction ended. Await each call inside it.";

/**
 * One transaction on the primary, begun by its first statement. After any failure it can only roll back, and nothing is
 * ever sent again. Its statements are not prepared: a stale one could not be retried inside it.
 */
export class Transaction extends Session {
  /** Writes that have begun, and whose checks have not yet passed. */
  unfinishedWrites = 0;
  #ended = false;
  #committing = false;

  /** With `timeEachStatement`, the timeout starts anew for each, so that an application can take its time between. */
  constructor(
    options: SessionOptions,
    private readonly timeEachStatement: boolean,
  ) {
    super(options);
  }

  override run(statement: Statement): Promise<Result> {
    if (this.#ended) {
      return Promise.reject(
        new EdgewiseError("INVALID_ARGUMENT", "The transaction has ended. Await each call inside it."),
      );
    }
    this.#renewDeadline();
    return super.run(statement);
  }

  /** Marks the transaction as failed for a reason that PostgreSQL does not know of. */
  doom(error: Error): void {
    this.failure ??= error;
  }

  /** It rejects, having rolled back, if anything in the transaction failed. */
  async commit(): Promise<void> {
    this.#ended = true;
    this.#renewDeadline();
    if (this.unfinishedWrites > 0) this.doom(new EdgewiseError("INVALID_ARGUMENT", UNFINISHED_WRITE));
    try {
      if (this.failure) throw this.failure;
      if (this.statements > 0) await this.enqueue(COMMIT);
    } finally {
      await this.rollback();
    }
  }

  async rollback(): Promise<void> {
    this.#ended = true;
    const { lease } = this;
    this.lease = undefined;
    this.failure ??= new EdgewiseError("INVALID_ARGUMENT", "The transaction has ended.");
    const busy = this.running.length > 0;
    this.rejectAll(this.failure);
    if (!lease) return;
    if (busy || lease.lost) return lease.cancel();
    // Closing the connection rolls back too, so a server that has gone silent is not waited for.
    const timer = setTimeout(() => lease.release(true), Math.min(this.options.timeoutMs, 1000));
    const { error } = await lease.run([ROLLBACK], false);
    clearTimeout(timer);
    lease.release(error !== undefined);
  }

  protected override timeoutError(): Error {
    if (!this.#committing) return super.timeoutError();
    return new EdgewiseError("TIMEOUT", `The commit ran too long (limits.timeoutMs). ${UNKNOWN_OUTCOME}`);
  }

  protected async sendBatch(): Promise<void> {
    const { database, identity } = this.options;
    const opening: Statement[] = [];
    if (!this.lease) {
      const fresh = await database.lease(database.primary);
      if (this.failure) {
        fresh.release();
        throw this.failure;
      }
      this.lease = fresh;
      opening.push(BEGIN, setupStatement(identity, false, this.remainingMs()));
    }
    if (this.failure) throw this.failure;
    const { lease } = this;
    // COMMIT goes alone, after all else has been seen to succeed.
    const end = this.queue.findIndex((job) => job.statement === COMMIT);
    this.running = this.queue.splice(0, end < 0 ? this.queue.length : Math.max(end, 1));
    this.#committing = end === 0;
    const { results, error } = await lease.run([...opening, ...this.running.map((job) => job.statement)], false);

    const finished = this.running.splice(0, Math.max(0, results.length - opening.length));
    finished.forEach((job, place) => {
      job.resolve(results[opening.length + place] as Result);
    });
    if (this.#committing && this.lease && !lease.lost) {
      this.lease = undefined;
      lease.release();
    }
    if (!error) return;
    throw this.#committing && lease.lost
      ? unavailable(error, `The database connection was lost during the commit. ${UNKNOWN_OUTCOME}`)
      : translateError(error, this.running[0]?.statement);
  }

  #renewDeadline(): void {
    if (this.timeEachStatement) this.deadline = performance.now() + this.options.timeoutMs;
  }
}
