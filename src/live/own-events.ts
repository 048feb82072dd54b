import { createSourceEventStream, type ExecutionResult } from "graphql";
import type { Runtime } from "../engine/runtime.js";
import { executeRequest } from "../graphql/execute.js";
import type { Client } from "../library/types.js";
import type { LiveOperation } from "./operation.js";
import { DONE } from "./subscriber.js";

type Next = IteratorResult<ExecutionResult, undefined>;

/** The results of a subscription whose events come from the application's own `subscribe`. Each runs as a query does. */
export class OwnEvents implements AsyncIterableIterator<ExecutionResult> {
  #source: AsyncIterator<unknown> | undefined;
  #ended = false;
  #last: ExecutionResult | undefined;
  /** The calls of `next` that wait for the source, which may never answer again. */
  readonly #waiting = new Set<() => void>();

  constructor(
    private readonly runtime: Runtime,
    private readonly operation: LiveOperation,
    private readonly failure: (errors: readonly unknown[]) => ExecutionResult,
    private readonly onEnd: () => void,
  ) {}

  /** Resolves to itself, or to the result that refuses the subscription. */
  async open(edgewise: Client): Promise<this | ExecutionResult> {
    const opened = await createSourceEventStream(this.operation.argsWith({ edgewise })).catch(
      (error): ExecutionResult => ({ errors: [error] }),
    );
    if (!(Symbol.asyncIterator in opened)) {
      this.end();
      return this.failure(opened.errors ?? []);
    }
    this.#source = opened[Symbol.asyncIterator]();
    if (this.#ended) void this.#closeSource();
    return this;
  }

  async next(): Promise<Next> {
    const item = this.#ended ? DONE : await this.#nextItem();
    if (!item.done) {
      const args = { ...this.operation.argsWith({}), rootValue: item.value };
      const value = await executeRequest(this.runtime, args, this.operation.newTrace());
      if (value.data === undefined) this.end(value);
      if (!this.#ended) return { done: false, value };
    }
    this.end();
    const value = this.#last;
    this.#last = undefined;
    return value ? { done: false, value } : DONE;
  }

  async return(): Promise<Next> {
    this.end();
    this.#last = undefined;
    return DONE;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  end(last?: ExecutionResult): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#last = last;
    for (const wake of this.#waiting) wake();
    void this.#closeSource();
    this.onEnd();
  }

  #nextItem(): Promise<IteratorResult<unknown>> {
    return new Promise((resolve) => {
      const wake = (): void => resolve(DONE);
      this.#waiting.add(wake);
      void (async () => (await this.#source?.next()) ?? DONE)()
        .then(resolve, (error) => this.end(this.failure([error])))
        .finally(() => this.#waiting.delete(wake));
    });
  }

  async #closeSource(): Promise<void> {
    try {
      await this.#source?.return?.();
    } catch (error) {
      // Nobody listens any more, so this only logs it.
      this.failure([error]);
    }
  }
}
