import { remember } from "../values.js";
import { type Difference, diff, type Listing } from "./diff.js";

/** What one run of a subscription found. Subscribers who share the run share this too. */
export interface State<Event> {
  /** States with equal digests look the same to a subscriber. */
  digest: string;
  /** Only for a list whose changes are sent. */
  listing?: Listing;
  /** By the digest of the state before, so that subscribers who had the same list share one comparison. */
  differences?: Map<string, Difference>;
  /** Without a difference, it gives the whole state. */
  event(difference?: Difference): Event;
  /** It reports an error, which may pass. */
  isFailure?: boolean;
  /** Nothing follows this state. */
  isLast?: boolean;
}

export const DONE = { done: true, value: undefined } as const;

/**
 * One subscription's events. It holds only the latest state, and makes the event when its reader asks for one, so a
 * slow reader skips states. It is no generator, because a generator cannot be ended while it waits.
 */
export class Subscriber<Event> implements AsyncIterableIterator<Event> {
  #sent: Pick<State<Event>, "digest" | "listing"> | undefined;
  #latest: State<Event> | undefined;
  #ended = false;
  #wakers: (() => void)[] = [];

  constructor(private readonly onEnd: () => void) {}

  offer(state: State<Event>): void {
    if (this.#ended) return;
    this.#latest = state.digest === this.#sent?.digest ? undefined : state;
    if (state.isLast) this.#end();
    else if (this.#latest) this.#wake();
  }

  async next(): Promise<IteratorResult<Event, undefined>> {
    while (!this.#latest && !this.#ended) await new Promise<void>((wake) => this.#wakers.push(wake));
    const state = this.#latest;
    if (!state) return DONE;
    const { digest, listing } = state;
    const sent = this.#sent;
    this.#latest = undefined;
    this.#sent = { digest, listing };
    if (!listing || !sent?.listing) return { done: false, value: state.event() };
    const before = sent.listing;
    state.differences ??= new Map();
    return { done: false, value: state.event(remember(state.differences, sent.digest, () => diff(before, listing))) };
  }

  async return(): Promise<IteratorResult<Event, undefined>> {
    this.#latest = undefined;
    this.#end();
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #end(): void {
    if (!this.#ended) this.onEnd();
    this.#ended = true;
    this.#wake();
  }

  #wake(): void {
    for (const wake of this.#wakers.splice(0)) wake();
  }
}
