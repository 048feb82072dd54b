import type { AsyncResource } from "node:async_hooks";
import { type Batch, type Outcome, tooManyBytes } from "./batch.js";
import type { Lease } from "./lease.js";
import { type Moment, momentNow, type Pace } from "./pace.js";
import type { Server } from "./server.js";

/** A cancel costs the connection, so a read that nobody wants gets this long to end by itself. */
const GRACE_MS = 100;
const NEVER: Moment = { at: 0, idleMs: 0 };

/** One batch of one session, on its way. The session hears of it at most once, through one of the three methods. */
export interface Read {
  batch: Batch;
  server: Server;
  /** Lets a tracer see the batch as part of its own request. */
  context: AsyncResource;
  trip?: RoundTrip;
  answered(outcome: Outcome, connectionLost: boolean): void;
  /** It got no connection, or read too much. */
  failed(error: Error): void;
  /** It was stuck behind another's batch, and has to be sent again, by itself. */
  displaced(): void;
}

/**
 * The reads that go out in one write, on one connection. Each is a transaction of its own, so no role, claim or error
 * passes from one to the next. PostgreSQL runs them in order, so what this class adds is that none waits long for another.
 */
export class RoundTrip {
  /** The reads that have not been answered. Once they are sent, PostgreSQL is at work on the first. */
  readonly reads: Read[] = [];
  /** How long its reads are expected to take. */
  expectedMs = 0;
  #lease: Lease | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** When PostgreSQL could begin the first of `reads`. */
  #began = NEVER;

  /** A read waits at most `patienceMs` for those before it. */
  constructor(
    private readonly pace: Pace,
    private readonly patienceMs: number,
    private readonly onEnd: () => void,
  ) {}

  add(read: Read, expectedMs: number): void {
    read.trip = this;
    this.reads.push(read);
    this.expectedMs += expectedMs;
  }

  send(lease: Lease, prepare: boolean): void {
    const wanted = this.reads.splice(0).filter(({ batch }) => !batch.unwanted);
    this.reads.push(...wanted);
    this.#lease = lease;
    if (wanted.length === 0) return void this.#end();
    const onEnd = (outcome: Outcome): void => this.#answer(outcome);
    const onOverflow = (): void => this.#overflow();
    lease.stream.cork?.();
    for (const { batch, context } of wanted)
      context.runInAsyncScope(lease.send, lease, batch, prepare, onEnd, onOverflow);
    lease.stream.uncork?.();
    this.#began = momentNow();
    if (wanted.length > 1) this.#watch();
  }

  fail(error: Error): void {
    for (const read of this.reads.splice(0)) if (!read.batch.unwanted) read.failed(error);
    this.onEnd();
  }

  /** Its session no longer waits for this read. */
  abandon(read: Read): void {
    read.batch.unwanted = true;
    if (this.#lease) this.#watch();
  }

  #answer(outcome: Outcome): void {
    const lease = this.#lease;
    if (!lease) return;
    const read = this.reads.shift() as Read;
    const now = momentNow();
    this.pace.record(read.batch.statements, this.#began, now);
    this.#began = now;
    // An application's own SQL may have said BEGIN, which would keep this user's role for the next.
    if (!outcome.error && lease.inTransaction) lease.lost = true;
    // Whatever ended the connection was aimed at this read, or caused by it, so the others get another try.
    if (lease.lost) this.#displace(0);
    if (lease.lost || this.reads.length === 0) this.#end();
    if (!read.batch.unwanted) read.answered(outcome, lease.lost);
  }

  #overflow(): void {
    if (!this.#lease) return;
    const running = this.reads[0] as Read;
    if (!running.batch.unwanted) running.failed(tooManyBytes());
    this.#cancel();
  }

  #watch(): void {
    // The process may have been too busy to read answers that came in time, so it first gets a turn to read them.
    this.#timer ??= setTimeout(() => setImmediate(() => this.#check()), this.patienceMs);
  }

  #check(): void {
    this.#timer = undefined;
    const [running] = this.reads;
    if (!this.#lease || !running) return;
    const waitedMs = performance.now() - this.#began.at;
    if (waitedMs > this.patienceMs / 2) this.pace.recordStall(running.batch.statements);
    this.#displace(1);
    if (running.batch.unwanted && waitedMs > GRACE_MS) this.#cancel();
    else if (running.batch.unwanted || this.reads.length > 1) this.#watch();
  }

  /** A read changes nothing, so it is safe to send again, even though PostgreSQL may still run it here too. */
  #displace(from: number): void {
    for (const read of this.reads.slice(from)) {
      if (read.batch.unwanted) continue;
      read.batch.unwanted = true;
      read.displaced();
    }
  }

  #cancel(): void {
    this.#displace(1);
    this.#lease?.cancel();
    this.#end();
  }

  #end(): void {
    clearTimeout(this.#timer);
    this.#lease?.release();
    this.#lease = undefined;
    this.onEnd();
  }
}
