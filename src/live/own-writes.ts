import type { User } from "../engine/user.js";
import type { Table } from "../model/types.js";
import type { Scheduler } from "./scheduler.js";

/** Finding a table's readers looks at every subscription. Writes share one look, so that it takes at most this part of the time. */
const SHARE = 0.05;
const MAX_GAP_MS = 20;

/** Tells the scheduler of the writes that went through this instance, which need not wait for the next check. */
export class OwnWrites {
  /** By identity, which stays the same across a reload. */
  readonly #tables = new Set<string>();
  /** By the text of their claims. */
  readonly #writers = new Set<string | null | undefined>();
  #gap: NodeJS.Timeout | undefined;

  constructor(private readonly scheduler: Scheduler) {}

  note(tables: Iterable<Table>, by: User): void {
    for (const { identity } of tables) this.#tables.add(identity);
    this.#writers.add(by.identity.claims);
    if (!this.#gap) this.#tell();
  }

  #tell(): void {
    this.#gap = undefined;
    if (this.#tables.size === 0) return;
    const began = performance.now();
    // Whoever wrote is watching for the result, so their lists go first.
    this.scheduler.markDue(
      (read) => read.reads(this.#tables),
      (read) => this.#writers.has(read.user?.identity.claims),
    );
    this.#tables.clear();
    this.#writers.clear();
    this.#gap = setTimeout(() => this.#tell(), Math.min((performance.now() - began) / SHARE, MAX_GAP_MS)).unref();
  }
}
