import { AsyncLocalStorage } from "node:async_hooks";
import { asError, EdgewiseError } from "../errors.js";
import { Batch, type Outcome, tooManyBytes } from "./batch.js";
import { isReadOnlyServer, mayBeStale, translateError, unavailable } from "./errors.js";
import type { Lease } from "./lease.js";
import { Session, type SessionOptions } from "./session.js";
import type { Result, Statement } from "./statement.js";

const command = (text: string): Statement => ({ text, values: [], once: true });
const BEGIN = command("BEGIN");
const COMMIT = command("COMMIT");
const ROLLBACK = command("ROLLBACK");
// Savepoints of one name nest: each command means the innermost.
const SAVEPOINT = command("SAVEPOINT edgewise");
const RELEASE = command("RELEASE edgewise");
const ROLLBACK_TO = command("ROLLBACK TO edgewise");
const GUARD = command("SAVEPOINT edgewise_read");
const END_GUARD = command("RELEASE edgewise_read");
const BACK_TO_GUARD = command("ROLLBACK TO edgewise_read");

/** A savepoint around a write would use up a transaction id, and many of those slow the whole database. */
const isReusableRead = ({ text, anyValues, once }: Statement): boolean =>
  !!anyValues && !once && /^\(*SELECT/.test(text);

const UNKNOWN_OUTCOME = "The write may or may not have been saved: check before you repeat it.";
const misuse = (problem: string): Error =>
  new EdgewiseError("INVALID_ARGUMENT", `${problem} Await each call inside it.`);

/** The transaction itself, or a savepoint in it. */
interface Level {
  parent?: Level;
  state: "opening" | "open" | "closing" | "released";
  /** Why it can only be rolled back. The transaction's own is the session's `failure`. */
  failure?: Error;
  /** The last savepoint that was asked for directly inside it. The next waits for that one. */
  lastChild?: Promise<unknown>;
}

/** One transaction on the primary, begun by its first statement. After a failure outside a savepoint it can only roll back. */
export class Transaction extends Session {
  /** Writes that have begun, and whose checks have not yet passed. */
  unfinishedWrites = 0;
  #lease: Lease | undefined;
  #ended = false;
  #committing = false;
  readonly #top: Level = { state: "open" };
  #innermost = this.#top;
  /** Tells in which savepoint's work a call is made. It slows every promise of the process, so it is made on demand. */
  #callerLevel: AsyncLocalStorage<Level> | undefined;

  /** With `timeEachStatement`, the timeout starts anew for each, so that an application can take its time between them. */
  constructor(
    options: SessionOptions,
    private readonly timeEachStatement: boolean,
  ) {
    super(options);
  }

  override run(statement: Statement): Promise<Result> {
    const refusal = this.#refusal(this.#levelOfCaller());
    if (refusal) return Promise.reject(refusal);
    this.#renewDeadline();
    return super.run(statement);
  }

  /** Marks the caller's savepoint, or else the transaction, as failed for a reason that PostgreSQL does not know of. */
  doom(error: Error): void {
    this.#fail(this.#levelOfCaller(), error);
  }

  /**
   * If the work fails, only what it did is taken back, and the transaction goes on. Savepoints that are asked for side
   * by side run in turn. While one is open, a statement from outside its work is refused, since it would be taken back too.
   */
  savepoint<T>(work: () => Promise<T>): Promise<T> {
    const parent = this.#levelOfCaller();
    const start = (): Promise<T> => this.#inSavepoint(parent, work);
    const result = (parent.lastChild ?? Promise.resolve()).then(start);
    parent.lastChild = result.catch(() => {});
    return result;
  }

  async #inSavepoint<T>(parent: Level, work: () => Promise<T>): Promise<T> {
    const refusal = this.#refusal(parent);
    if (refusal) throw refusal;
    const level: Level = { parent, state: "opening" };
    this.#innermost = level;
    try {
      await this.#command(SAVEPOINT);
      level.state = "open";
      this.#callerLevel ??= new AsyncLocalStorage();
      const result = await this.#callerLevel.run(level, work);
      if (level.failure) throw level.failure;
      if (this.#innermost !== level) throw misuse("A savepoint ended while another was still open in it.");
      level.state = "closing";
      await this.#command(RELEASE);
      level.state = "released";
      // A write that the work did not await has failed meanwhile, and can no longer be taken back alone.
      if (level.failure) this.#fail(parent, level.failure);
      return result;
    } catch (error) {
      if (level.state !== "opening") await this.#rollBackTo(level, asError(error));
      throw error;
    } finally {
      this.#innermost = parent;
    }
  }

  async #rollBackTo(level: Level, error: Error): Promise<void> {
    level.failure ??= error;
    level.state = "closing";
    // An inner savepoint has to end first. Its next statement is refused, so that does not take long.
    await level.lastChild;
    // What the work left in the queue might fail, and PostgreSQL would then skip the rollback.
    for (const job of this.queue.splice(0)) job.reject(error);
    await Promise.all([this.#command(ROLLBACK_TO), this.#command(RELEASE)]).catch((cause) => this.cancel(cause));
  }

  #command(statement: Statement): Promise<Result> {
    this.#renewDeadline();
    return this.enqueue(statement);
  }

  #levelOfCaller(): Level {
    let level = this.#callerLevel?.getStore() ?? this.#top;
    while (level.state === "released") level = level.parent as Level;
    return level;
  }

  #refusal(level: Level): Error | undefined {
    if (this.#ended) return misuse("The transaction has ended.");
    if (this.failure) return this.failure;
    for (let each: Level | undefined = level; each; each = each.parent) if (each.failure) return each.failure;
    if (level.state !== "open") return misuse("The savepoint has ended.");
    if (level === this.#innermost) return undefined;
    return new EdgewiseError("INVALID_ARGUMENT", "A savepoint is open. Await it before the next call outside it.");
  }

  #fail(level: Level, error: Error): void {
    if (level === this.#top) this.failure ??= error;
    else level.failure ??= error;
  }

  /** If anything in the transaction failed, it rolls back and rejects. */
  async commit(): Promise<void> {
    this.#ended = true;
    if (this.unfinishedWrites > 0 || this.#innermost !== this.#top) {
      this.failure ??= misuse("A write was still running when the transaction ended.");
    }
    try {
      if (this.failure) throw this.failure;
      if (this.statements > 0 || this.#lease) await this.#command(COMMIT);
    } finally {
      await this.rollback();
    }
  }

  async rollback(): Promise<void> {
    this.#ended = true;
    this.#callerLevel?.disable();
    if (this.running.length > 0 || this.queue.length > 0) {
      this.cancel(this.failure ?? misuse("The transaction has ended."));
    }
    const lease = this.#lease;
    this.#lease = undefined;
    if (!lease) return;
    this.failure ??= misuse("The transaction has ended.");
    // Closing the connection rolls back too, so a server that has gone silent is not waited for.
    lease.lost ||= (await lease.ask(new Batch([ROLLBACK]), Math.min(this.options.timeoutMs, 1000))).error !== undefined;
    lease.release();
  }

  protected override timeoutError(): Error {
    if (!this.#committing) return super.timeoutError();
    return new EdgewiseError("TIMEOUT", `The commit ran too long (limits.timeoutMs). ${UNKNOWN_OUTCOME}`);
  }

  protected interrupt(): void {
    this.#lease?.cancel();
    this.#lease = undefined;
  }

  protected sendSoon(): void {
    this.#send().then(
      () => this.proceed(),
      (error) => this.cancel(error),
    );
  }

  async #send(): Promise<void> {
    const { database, identity } = this.options;
    const server = database.serverOf(database.primary);
    const isFirst = !this.#lease;
    // Either wait lets the caller's other statements join this one.
    const lease = await (this.#lease ?? database.lease(server));
    if (this.failure) {
      if (isFirst) lease.release();
      return this.rejectAll(this.failure);
    }
    this.#lease = lease;
    // COMMIT goes alone, after all else has been seen to succeed.
    const end = this.queue.findIndex((job) => job.statement === COMMIT);
    this.running = this.queue.splice(0, end < 0 ? this.queue.length : Math.max(end, 1));
    this.#committing = end === 0;
    const own = this.running.map((job) => job.statement);

    // A stale prepared statement fails the transaction, so prepared ones are used only where there is a way back: in the
    // first batch, which can start over, and in reads, around which a savepoint costs less than planning them.
    const isGuarded = !isFirst && server.prepare && own.every(isReusableRead);
    const opening = isFirst ? [BEGIN, database.setup.statement(identity, false, this.remainingMs())] : [];
    if (isGuarded) opening.push(GUARD);
    const statements = isGuarded ? [GUARD, ...own, END_GUARD] : [...opening, ...own];
    let outcome = await this.#exchange(lease, statements, opening.length, isGuarded || (isFirst && server.prepare));
    if (outcome.error && outcome.reused && mayBeStale(outcome.error) && this.#lease) {
      const wayBack = isFirst ? [ROLLBACK] : [BACK_TO_GUARD, END_GUARD];
      outcome = await this.#exchange(lease, [...wayBack, ...statements], wayBack.length + opening.length, false);
      outcome.results.splice(0, wayBack.length);
    }
    if (!this.#lease) return;
    const { results, error } = outcome;
    for (const result of results.slice(opening.length)) this.running.shift()?.resolve(result);
    if (error) this.#failBatch(error, statements[results.length], lease);
    if (this.#committing || lease.lost) {
      this.#lease = undefined;
      lease.release();
    }
  }

  #exchange(lease: Lease, statements: Statement[], firstOfRole: number, prepare: boolean): Promise<Outcome> {
    const batch = new Batch(statements, this.options.identity.role, firstOfRole, this.allowance);
    return new Promise((resolve, reject) => lease.send(batch, prepare, resolve, () => reject(tooManyBytes())));
  }

  #failBatch(cause: Error, statement: Statement | undefined, lease: Lease): void {
    let error = translateError(cause, statement);
    if (this.#committing && lease.lost) {
      error = unavailable(cause, `The database connection was lost during the commit. ${UNKNOWN_OUTCOME}`);
    } else if (isReadOnlyServer(cause)) {
      // After a failover, a new connection may reach the new primary.
      lease.lost = true;
      error = unavailable(cause, "The database is read-only now, as a standby is. Try again shortly.");
    }
    const level = this.#innermost.state === "opening" ? (this.#innermost.parent as Level) : this.#innermost;
    this.#fail(lease.lost ? this.#top : level, error);
    // A rollback to the savepoint may be waiting already, and is what mends this failure.
    const mending = !this.failure && this.queue[0]?.statement === ROLLBACK_TO ? this.queue.splice(0) : [];
    this.rejectAll(error);
    this.queue = mending;
  }

  #renewDeadline(): void {
    if (this.timeEachStatement) this.deadline = performance.now() + this.options.timeoutMs;
  }
}
