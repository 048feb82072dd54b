import type { ExecutionArgs, ExecutionResult, GraphQLSchema } from "graphql";
import { timerDelay } from "../db/timers.js";
import type { Runtime, Trace } from "../engine/runtime.js";
import type { User } from "../engine/user.js";
import { EdgewiseError, limitExceeded } from "../errors.js";
import { clientErrors } from "../graphql/errors.js";
import { executeRequest } from "../graphql/execute.js";
import { createClient } from "../library/client.js";
import { standalone } from "../library/runner.js";
import type { Client } from "../library/types.js";
import type { Model, Table } from "../model/types.js";
import { digestOf } from "./digest.js";
import { wholeState } from "./graphql-states.js";
import { LiveRead, type Run } from "./live-read.js";
import { LiveOperation } from "./operation.js";
import { OwnEvents } from "./own-events.js";
import { OwnWrites } from "./own-writes.js";
import { Scheduler } from "./scheduler.js";
import { type State, Subscriber } from "./subscriber.js";
import { parseWatch, throwingState } from "./watch.js";

/** A subscription of any kind, as long as it is open. */
interface Open {
  /** With an error, its subscriber hears of that last. */
  end(error?: EdgewiseError): void;
  reloaded?(): void;
}

/** All the subscriptions of one instance. While there are none, it has no timer and sends no statement. */
export class Live {
  readonly #open = new Set<Open>();
  readonly #sharedReads = new Map<string, LiveRead>();
  readonly #scheduler: Scheduler;
  #closed = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly served: () => { model: Model; schema: GraphQLSchema },
  ) {
    this.#scheduler = new Scheduler(runtime);
    const writes = new OwnWrites(this.#scheduler);
    runtime.events.on("written", (tables, by) => this.size > 0 && writes.note(tables, by));
  }

  get size(): number {
    return this.#open.size;
  }

  /**
   * Starts a validated subscription, or gives the one result that refuses it. It never rejects, and neither does its
   * iterator: a last result without `data` tells why it ends.
   */
  async subscribe(
    args: ExecutionArgs,
    trace: Trace,
  ): Promise<AsyncIterableIterator<ExecutionResult> | ExecutionResult> {
    const { runtime } = this;
    const operation = LiveOperation.of(runtime, args, () => this.served().schema, trace);
    if (!operation) return executeRequest(runtime, args, trace);
    const { user } = operation;
    const failure = (errors: readonly unknown[]): ExecutionResult => ({
      errors: clientErrors(errors, [], { model: this.served().model, runtime, trace: operation.newTrace() }),
    });
    const refusal =
      operation.rootFields === 1
        ? this.#refusalFor(user)
        : new EdgewiseError("INVALID_ARGUMENT", "A subscription must select exactly one field of Subscription.");
    if (refusal) return failure([refusal]);

    if (operation.hasOwnEvents) {
      const events = new OwnEvents(runtime, operation, failure, () => leave());
      const leave = this.#enter(user, {
        end: (error) => events.end(error && failure([error])),
        reloaded() {
          const ending = operation.followReload();
          if (ending) events.end(ending);
        },
      });
      return events.open(this.client(() => user));
    }

    const { subscriber, first } = this.#follow(user, operation, (error) => wholeState(failure([error])));
    const state = await first;
    const { data, errors } = state?.isFailure ? state.event() : ({} as ExecutionResult);
    // Where only a part of the result has failed, the rest is still worth following.
    if (!errors || Object.values(data ?? {}).some((value) => value !== null)) return subscriber;
    void subscriber.return();
    return { errors };
  }

  /** The library's client for a user, with `watch`. */
  client(user: () => User): Client {
    const runner = standalone(this.runtime, () => this.served().model, user);
    return createClient({ ...runner, watch: (table, args, options) => this.#watch(user, table, args, options) });
  }

  /** To be called when another schema is served. */
  reloaded(): void {
    for (const open of this.#open) open.reloaded?.();
    this.#scheduler.markDue((read) => {
      read.expire();
      return true;
    });
  }

  close(): void {
    this.#closed = true;
    for (const open of this.#open) open.end();
  }

  /** Like a generator, it starts when its first event is asked for, and throws its errors from there. */
  #watch(userNow: () => User, table: () => Table, args: unknown, options: unknown): AsyncIterableIterator<unknown> {
    const start = (): Subscriber<unknown> => {
      const user = userNow();
      const { signal, ...reading } = parseWatch(this.runtime, user, table, args, options);
      const refusal = this.#refusalFor(user);
      if (refusal) throw refusal;
      const stop = (): void => void subscriber.return();
      const { subscriber } = this.#follow(user, reading, throwingState, () =>
        signal?.removeEventListener("abort", stop),
      );
      if (signal?.aborted) stop();
      else signal?.addEventListener("abort", stop);
      return subscriber;
    };
    let started: Subscriber<unknown> | undefined;
    return {
      async next() {
        started ??= start();
        return started.next();
      },
      return() {
        started ??= new Subscriber(() => {});
        return started.return();
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  /** Adds a subscriber to the read that equal subscriptions of this user have, or to a new one. */
  #follow<Event>(
    user: User,
    { run, sharingKey }: { run: Run<Event>; sharingKey: string | undefined },
    endingWith: (error: EdgewiseError) => State<Event>,
    onEnd?: () => void,
  ): { subscriber: Subscriber<Event>; first: Promise<State<Event> | undefined> } {
    const key = sharingKey && digestOf([user, sharingKey]);
    const read = (key && this.#sharedReads.get(key)) || new LiveRead(this.runtime, run, key === undefined);
    if (key) this.#sharedReads.set(key, read);

    const subscriber = new Subscriber<Event>(() => {
      leave();
      onEnd?.();
      read.remove(subscriber);
      if (!read.isUnused) return;
      this.#scheduler.remove(read);
      if (key) this.#sharedReads.delete(key);
    });
    const leave = this.#enter(user, {
      end: (error) => (error ? subscriber.offer(endingWith(error)) : void subscriber.return()),
    });
    const first = read.add(subscriber) as Promise<State<Event> | undefined>;
    this.#scheduler.start(read);
    return { subscriber, first };
  }

  #refusalFor(user: User): EdgewiseError | undefined {
    const { maxSubscriptions } = this.runtime.config.limits;
    if (this.#closed) return new EdgewiseError("UNAVAILABLE", "This edgewise instance has been closed.");
    if (this.#msLeftTo(user) <= 0) return expired();
    if (this.size < maxSubscriptions) return undefined;
    return limitExceeded(`The server has ${maxSubscriptions} subscriptions`, "maxSubscriptions", "Try again later.");
  }

  /** Counts a subscription, and ends it when its token expires. It returns what to call once it has ended. */
  #enter(user: User, open: Open): () => void {
    let timer: NodeJS.Timeout | undefined;
    // A timer cannot wait longer than some weeks, so it may have to be set again.
    const awaitExpiry = (): void => {
      const onTime = (): void => (this.#msLeftTo(user) <= 0 ? open.end(expired()) : awaitExpiry());
      const ms = this.#msLeftTo(user);
      if (Number.isFinite(ms)) timer = setTimeout(onTime, timerDelay(Math.max(1, ms))).unref();
    };
    awaitExpiry();
    this.#open.add(open);
    return () => {
      clearTimeout(timer);
      this.#open.delete(open);
    };
  }

  #msLeftTo({ claims }: User): number {
    const seconds =
      Number(claims?.exp ?? Number.POSITIVE_INFINITY) + (this.runtime.config.auth?.clockToleranceSec ?? 0);
    return seconds * 1000 - Date.now();
  }
}

const expired = (): EdgewiseError =>
  new EdgewiseError("UNAUTHENTICATED", "The token has expired. Get a new one, and subscribe again.");
