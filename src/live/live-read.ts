import { ReadSession } from "../db/read-session.js";
import type { Session } from "../db/session.js";
import type { Result } from "../db/statement.js";
import { RequestState, type Trace } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import type { PlannedStatement } from "../engine/statements.js";
import type { User } from "../engine/user.js";
import { hasCode } from "../errors.js";
import { digestOf } from "./digest.js";
import type { Scheduled, Turn } from "./scheduler.js";
import type { State, Subscriber } from "./subscriber.js";

/** A result can change without a commit: through `now()`, a foreign table, a scope or a resolver. */
const RUN_AGAIN_MS = 30_000;
const RETRY_MS = 1000;

/** Makes a subscription's whole result, with all of its statements in the request that `open` gives. It never rejects. */
export type Run<Event> = (open: (user: User, trace?: Trace) => RequestState) => Promise<State<Event>>;

/** The statements of one run, and a digest of the rows that each gave. */
class Recording {
  readonly statements: PlannedStatement[] = [];
  readonly digests: string[] = [];
  readonly errors: unknown[] = [];

  constructor(readonly user: User) {}

  async run(session: Session, statement: PlannedStatement): Promise<Result> {
    const place = this.statements.push(statement) - 1;
    try {
      const result = await session.run(statement);
      this.digests[place] = digestOf(result.rows);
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
export class LiveRead implements Scheduled {
  readonly #subscribers = new Set<Subscriber<unknown>>();
  /** They wait for a run that begins after they came, so that their first event shows their own earlier writes. */
  readonly #newcomers = new Map<Subscriber<unknown>, (first: State<unknown> | undefined) => void>();
  #recording: Recording | undefined;
  #runsAgainAt = 0;
  #hasFailed = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly run: Run<unknown>,
  ) {}

  get text(): string | undefined {
    return this.#recording?.statements[0]?.text;
  }

  get user(): User | undefined {
    return this.#recording?.user;
  }

  get isUnused(): boolean {
    return this.#subscribers.size + this.#newcomers.size === 0;
  }

  reads(tableIdentities: ReadonlySet<string>): boolean {
    // Before its first run has ended, it may be reading any table.
    if (!this.#recording) return true;
    return this.#recording.statements.some(({ tables }) =>
      tables?.some(({ identity }) => tableIdentities.has(identity)),
    );
  }

  isOverdue(now: number): boolean {
    return now >= this.#runsAgainAt;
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
    this.#runsAgainAt = 0;
  }

  async refresh(turn: Turn): Promise<boolean> {
    if (this.#recording && !this.isOverdue(performance.now())) {
      if (this.#hasFailed) return true;
      try {
        if (await this.#givesSameRows(this.#recording, turn)) return true;
      } catch (error) {
        if (this.#needsMoreTime(error, turn)) return false;
        // Any other error comes again in a run, which can tell the subscribers of it.
        if (hasCode(error, "UNAVAILABLE")) return this.#waitForDatabase([]);
      }
    }
    return this.isUnused || this.#runNow(turn);
  }

  async #givesSameRows({ user, statements, digests }: Recording, turn: Turn): Promise<boolean> {
    const request = new RequestState(this.runtime, user, this.#sessionFor(user, turn));
    const results = await Promise.all(statements.map((statement) => request.run(statement)));
    return results.every(({ rows }, place) => digestOf(rows) === digests[place]);
  }

  async #runNow(turn: Turn): Promise<boolean> {
    const newcomers = [...this.#newcomers.keys()];
    const began = performance.now();
    // The runs of subscriptions that began together drift apart, so that they do not stay a burst.
    this.#runsAgainAt = began + RUN_AGAIN_MS * (1 - Math.random() / 10);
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
    this.#hasFailed = errors.length > 0 || state.isFailure === true;
    if (this.#hasFailed) this.#runsAgainAt = Math.min(this.#runsAgainAt, performance.now() + RETRY_MS);
    this.#admit(newcomers, state);
    for (const subscriber of this.#subscribers) subscriber.offer(state);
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
