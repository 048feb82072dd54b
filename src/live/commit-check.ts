import { loggableBriefly } from "../db/errors.js";
import { ReadSession } from "../db/read-session.js";
import { RequestState } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import { APPLICATION } from "../engine/user.js";
import { asError } from "../errors.js";

const DEFAULT_INTERVAL_MS = 250;
/** Subscriptions that wait for time to pass are looked at after each check, so checks must not be too far apart. */
const MAX_INTERVAL_MS = 30_000;

/** A snapshot changes with every commit, and with no read. A standby's does not show all that it has replayed. */
const POSITION = {
  text: "SELECT CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn()::text ELSE pg_current_snapshot()::text END",
  values: [],
  anyValues: true,
};

/** Asks PostgreSQL in each interval whether anything has committed. It asks the server that the reads go to. */
export class CommitCheck {
  /** How long the last check took, which is the least that any read takes just now. */
  lastMs = 0;
  #timer: NodeJS.Timeout | undefined;
  #position: string | null | undefined;
  #isFailing = false;

  /** `onAnswer` is not called while the database is away. Its first call after that says that something has committed. */
  constructor(
    private readonly runtime: Runtime,
    private readonly onAnswer: (committed: boolean) => void,
  ) {}

  start(): void {
    const intervalMs = Math.min(this.runtime.config.live?.intervalMs ?? DEFAULT_INTERVAL_MS, MAX_INTERVAL_MS);
    this.#timer ??= setTimeout(() => this.#check(), intervalMs);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#position = undefined;
  }

  async #check(): Promise<void> {
    const timer = this.#timer;
    const began = performance.now();
    const answer = await this.#ask().catch(asError);
    if (!timer || timer !== this.#timer) return;
    timer.refresh();
    if (answer instanceof Error) {
      const error = loggableBriefly(answer.cause ?? answer);
      if (!this.#isFailing) this.runtime.log.warn({ error }, "Subscriptions wait for the database to answer again.");
      this.#isFailing = true;
      return;
    }
    const committed = this.#isFailing || answer !== this.#position;
    this.#isFailing = false;
    this.#position = answer;
    this.lastMs = performance.now() - began;
    this.onAnswer(committed);
  }

  async #ask(): Promise<string | null | undefined> {
    const { database, config } = this.runtime;
    const options = { database, identity: APPLICATION.identity, timeoutMs: config.limits.timeoutMs };
    const request = new RequestState(this.runtime, APPLICATION, new ReadSession(options, database.primary));
    return (await request.run(POSITION)).rows[0]?.[0];
  }
}
