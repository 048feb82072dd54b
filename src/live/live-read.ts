import { setImmediate as nextTurn } from "node:timers/promises";
import { ReadSession } from "../db/read-session.js";
import type { Session } from "../db/session.js";
import type { Result } from "../db/statement.js";
import { RequestState, type Trace } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import type { PlannedStatement } from "../engine/statements.js";
import type { User } from "../engine/user.js";
import { hasCode } from "../errors.js";
import type { Table } from "../model/types.js";
import { type Fingerprint, fingerprintOf } from "./fingerprint.js";
import type { State, Subscriber } from "./subscriber.js";

/** A result can change without a commit: through `now()`, a foreign table, a scope or a resolver. */
const OVERDUE_MS = 30_000;
/** After a failure the wait for the next run doubles each time, between these two. */
const RETRY_MS = { least: 1000, most: 8000 };
/** So many subscribers are told of a change before other work gets a turn of the event loop. */
const TOLD_AT_ONCE = 200;

/** How a read may use the database this time. */
export interface Turn {
  timeoutMs: number;
  /** Its statements share long round trips with those of other subscriptions. */
  background: boolean;
}

/** Makes a subscription's whole result, with all of its statements in the request that `open` gives. It never rejects. */
export type Run<Event> = (open: (user: User, trace?: Trace) => RequestState) => Promise<State<Event>>;

const hasOwnRules = ({ scope, columns }: Table): boolean =>
  typeof scope === "function" || columns.some(({ visible }) => typeof visible === "function");

/** What the statements of one run gave. */
class Recording {
  readonly fingerprints: Fingerprint[] = [];
  readonly tables: Table[] = [];
  readonly errors: unknown[] = [];

  constructor(readonly user: User) {}

  async run(session: Session, statement: PlannedStatement): Promise<Result> {
    for (const table of statement.tables ?? []) if (!this.tables.includes(table)) this.tables.push(table);
    try {
      const result = await session.run(statement);
      this.fingerprints.push(fingerprintOf(statement, result));
      return result;
    } catch (error) {
      this.errors.push(error);
      throw error;
    }
  }
}

/**
 * The reading that equal subscriptions share. It records the statements of each run. To learn whether anything has
 * changed it sends those again, and only if their rows differ does it run once more.
 */
export class LiveRead {
  readonly #subscribers = new Set<Subscriber<unknown>>();
  /** They wait for a run that begins after they came, so that their first event shows their own earlier writes. */
  readonly #newcomers = new Map<Subscriber<unknown>, (first: State<unknown> | undefined) => void>();
  #recording: Recording | undefined;
  #mustRun = true;
  #overdueAt = 0;
  #retryMs = 0;
  /** Planning a statement costs several times what running it does, so a pass uses one plan for all until that is slow. */
  #needsOwnPlan = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly run: Run<unknown>,
    private readonly hasOwnResolvers: boolean,
  ) {}

  /** The SQL of its first statement. */
  get text(): string | undefined {
    return this.#recording?.fingerprints[0]?.statement.text;
  }

  get user(): User | undefined {
    return this.#recording?.user;
  }

  get isUnused(): boolean {
    return this.#subscribers.size + this.#newcomers.size === 0;
  }

  reads(tableIdentities: ReadonlySet<string>): boolean {
    // Before its first run has ended, it may be reading any table.
    return this.#recording?.tables.some(({ identity }) => tableIdentities.has(identity)) ?? true;
  }

  /** It wants a turn even if nothing has committed. */
  isOverdue(now: number): boolean {
    return this.#mustRun || now >= this.#overdueAt;
  }

  /** Resolves to the subscriber's first state, or to undefined if that has to wait for the database. */
  add(subscriber: Subscriber<unknown>): Promise<State<unknown> | undefined> {
    this.expire();
    return new Promise((resolve) => this.#newcomers.set(subscriber, resolve));
  }

  remove(subscriber: Subscriber<unknown>): void {
    this.#newcomers.get(subscriber)?.(undefined);
    this.#newcomers.delete(subscriber);
    this.#subscribers.delete(subscriber);
  }

  /** Its next turn is a run, whatever the rows are. */
  expire(): void {
    this.#mustRun = true;
  }

  /** Brings its subscribers up to date, or resolves to false if that takes more time than this turn has. */
  async refresh(turn: Turn): Promise<boolean> {
    if (performance.now() >= this.#overdueAt) {
      // Subscriptions that began together drift apart, so that they do not stay a burst.
      this.#overdueAt = performance.now() + OVERDUE_MS * (1 - Math.random() / 10);
      this.#needsOwnPlan = false;
      // The application's code may answer differently by now, which the recorded statements would not show.
      this.#mustRun ||= this.#retryMs > 0 || this.hasOwnResolvers || this.#recording?.tables.some(hasOwnRules) === true;
    }
    if (this.#recording && !this.#mustRun) {
      // A statement that failed left no rows to compare, so the read waits for its next run.
      if (this.#recording.errors.length > 0) return true;
      try {
        if (await this.#givesSameRows(this.#recording, turn)) return true;
      } catch (error) {
        this.#needsOwnPlan ||= hasCode(error, "TIMEOUT");
        if (this.#needsMoreTime(error, turn)) return false;
        // Any other error comes again in a run, which can tell the subscribers of it.
        if (hasCode(error, "UNAVAILABLE")) return this.#waitForDatabase([]);
      }
    }
    return this.isUnused || this.#runNow(turn);
  }

  async #givesSameRows({ user, fingerprints }: Recording, turn: Turn): Promise<boolean> {
    const request = new RequestState(this.runtime, user, this.#sessionFor(user, turn));
    const results = await Promise.all(
      fingerprints.map(({ statement }) =>
        request.run(this.#needsOwnPlan ? statement : { ...statement, anyValues: true }),
      ),
    );
    return results.every((result, index) => fingerprints[index]?.matches(result));
  }

  async #runNow(turn: Turn): Promise<boolean> {
    const newcomers = [...this.#newcomers.keys()];
    this.#mustRun = false;
    let recording = undefined as Recording | undefined;
    const state = await this.run((user, trace) => {
      const session = this.#sessionFor(user, turn);
      const own = new Recording(user);
      recording = own;
      return new RequestState(this.runtime, user, { run: (statement) => own.run(session, statement) }, trace);
    });

    const errors = recording?.errors ?? [];
    if (errors.some((error) => hasCode(error, "UNAVAILABLE"))) return this.#waitForDatabase(newcomers);
    if (errors.some((error) => this.#needsMoreTime(error, turn))) {
      this.expire();
      return false;
    }
    this.#recording = recording;
    const hasFailed = errors.length > 0 || state.isFailure;
    this.#retryMs = hasFailed ? Math.min(2 * this.#retryMs || RETRY_MS.least, RETRY_MS.most) : 0;
    if (hasFailed) this.#overdueAt = performance.now() + this.#retryMs;
    this.#admit(newcomers, state);
    let told = 0;
    for (const subscriber of this.#subscribers) {
      subscriber.offer(state);
      if (++told % TOLD_AT_ONCE === 0) await nextTurn();
    }
    return true;
  }

  /** The next check that is answered gives it a turn. */
  #waitForDatabase(newcomers: Subscriber<unknown>[]): true {
    this.expire();
    this.#admit(newcomers, undefined);
    return true;
  }

  #admit(newcomers: Subscriber<unknown>[], first: State<unknown> | undefined): void {
    for (const subscriber of newcomers) {
      this.#newcomers.get(subscriber)?.(first);
      if (this.#newcomers.delete(subscriber)) this.#subscribers.add(subscriber);
    }
  }

  #needsMoreTime(error: unknown, { timeoutMs }: Turn): boolean {
    return hasCode(error, "TIMEOUT") && timeoutMs < this.runtime.config.limits.timeoutMs;
  }

  /** A replica may lag behind what the check has seen, so every read goes to the primary. */
  #sessionFor({ identity }: User, { timeoutMs, background }: Turn): Session {
    const { database, config } = this.runtime;
    const maxBytes = config.limits.maxResponseBytes;
    return new ReadSession({ database, identity, timeoutMs, maxBytes, background }, database.primary);
  }
}
