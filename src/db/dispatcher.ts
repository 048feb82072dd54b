import { setImmediate } from "node:timers";
import { remember } from "../values.js";
import type { Lease } from "./lease.js";
import { Pace } from "./pace.js";
import { type Read, RoundTrip } from "./round-trip.js";
import type { Server } from "./server.js";

/** When reads may share a round trip. */
interface Rules {
  maxReads: number;
  /** A read that is expected to take longer goes by itself. */
  quickMs: number;
  /** The most work that is expected of one round trip. */
  maxMs: number;
  /** How long a read waits behind others before it is sent again by itself. */
  patienceMs: number;
}

const FOR_REQUESTS: Rules = { maxReads: 16, quickMs: 5, maxMs: 10, patienceMs: 20 };
const FOR_BACKGROUND: Rules = { maxReads: 100, quickMs: 50, maxMs: 250, patienceMs: 1000 };
/** The part of a pool that background reads may hold. */
const BACKGROUND_SHARE = 0.25;

/** The round trips of one kind to one server. */
class Lane {
  /** It has no connection yet, so reads can still join it. */
  #boarding: RoundTrip | undefined;
  readonly #waiting: RoundTrip[] = [];

  constructor(
    private readonly server: Server,
    private readonly rules: Rules,
    private freeConnections: number,
    private readonly pace: Pace,
    private readonly lease: (server: Server) => Promise<Lease>,
  ) {}

  add(read: Read, alone: boolean): void {
    const { maxReads, quickMs, maxMs, patienceMs } = this.rules;
    const ms = this.server.pipelines && !alone ? this.pace.expectedMs(read.batch.statements) : Number.POSITIVE_INFINITY;
    const boarding = this.#boarding;
    if (ms <= quickMs && boarding && boarding.reads.length < maxReads && boarding.expectedMs + ms <= maxMs) {
      boarding.add(read, ms);
      return;
    }
    const trip = new RoundTrip(this.pace, patienceMs, this.#onEnd);
    trip.add(read, ms);
    if (ms <= quickMs) this.#boarding = trip;
    if (this.freeConnections-- > 0) this.#start(trip);
    else this.#waiting.push(trip);
  }

  readonly #onEnd = (): void => {
    this.freeConnections++;
    const next = this.#waiting.shift();
    if (next) this.#start(next);
  };

  #start(trip: RoundTrip): void {
    this.lease(this.server).then(
      (lease) => {
        if (this.#boarding === trip) this.#boarding = undefined;
        trip.send(lease, this.server.prepare);
      },
      (error) => {
        if (this.#boarding === trip) this.#boarding = undefined;
        trip.fail(error);
      },
    );
  }
}

/**
 * Puts reads into round trips. Those that become ready in one turn of the event loop share one, if they have proved
 * quick. A process that is not busy has one read in a turn, so nothing ever waits in order to share.
 */
export class Dispatcher {
  readonly #pace = new Pace();
  readonly #requestLanes = new Map<Server, Lane>();
  readonly #backgroundLanes = new Map<Server, Lane>();
  #due: { dispatch(): void }[] = [];

  constructor(private readonly lease: (server: Server) => Promise<Lease>) {}

  /** Has the session make its batch at the end of this turn, when it has been asked for all that it will be. */
  schedule(session: { dispatch(): void }): void {
    if (this.#due.push(session) === 1) setImmediate(this.#flush);
  }

  readonly #flush = (): void => {
    this.#pace.noteEndOfTurn();
    const due = this.#due;
    this.#due = [];
    for (const session of due) session.dispatch();
  };

  send(read: Read, background: boolean, alone: boolean): void {
    const { server } = read;
    remember(background ? this.#backgroundLanes : this.#requestLanes, server, () => {
      const share = Math.max(1, Math.floor(server.pool.options.max * BACKGROUND_SHARE));
      return background
        ? new Lane(server, FOR_BACKGROUND, share, this.#pace, this.lease)
        : new Lane(server, FOR_REQUESTS, Number.POSITIVE_INFINITY, this.#pace, this.lease);
    }).add(read, alone);
  }
}
