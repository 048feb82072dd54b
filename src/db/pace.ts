import { performance } from "node:perf_hooks";
import { LRUCache } from "lru-cache";
import type { Statement } from "./statement.js";

/** One slow run counts as no more than this, so that a statement can prove quick again within some dozen runs. */
const SLOWEST_MS = 200;
/** How much the latest run counts in a statement's average. */
const WEIGHT = 0.25;

export interface Moment {
  at: number;
  /** How long the event loop had been idle by then, in all. */
  idleMs: number;
}

const { nodeTiming } = performance;

export const momentNow = (): Moment => ({ at: performance.now(), idleMs: nodeTiming.idleTime });

/**
 * How long each statement has lately taken. PostgreSQL answers a batch as a whole, so each of its statements is given
 * the time of all. A batch begins with the setup statement, which is left out.
 */
export class Pace {
  readonly #averages = new LRUCache<string, { ms: number }>({
    max: 2000,
    maxSize: 4_000_000,
    sizeCalculation: (_, text) => text.length + 1,
  });

  #lastTurnEnd = 0;
  #turnEndBefore = 0;

  noteEndOfTurn(): void {
    this.#turnEndBefore = this.#lastTurnEnd;
    this.#lastTurnEnd = performance.now();
  }

  /** It is infinite if one of the statements has never run. */
  expectedMs(statements: Statement[]): number {
    let longest = 0;
    for (let index = 1; index < statements.length; index++) {
      const { text, once } = statements[index] as Statement;
      longest = Math.max(longest, (once ? undefined : this.#averages.get(text))?.ms ?? Number.POSITIVE_INFINITY);
    }
    return longest;
  }

  /**
   * A busy process reads an answer long after it came, and by the clock nothing would prove quick just when sharing
   * helps most. So only time in which the answer had surely not come counts: idle time, or whole turns of the event loop.
   */
  record(statements: Statement[], began: Moment, answered: Moment): void {
    const ms = Math.max(answered.idleMs - began.idleMs, this.#turnEndBefore - began.at);
    this.#update(statements, Math.min(ms, SLOWEST_MS), WEIGHT);
  }

  #update(statements: Statement[], ms: number, weight: number): void {
    for (let index = 1; index < statements.length; index++) {
      const { text, once } = statements[index] as Statement;
      if (once) continue;
      const average = this.#averages.peek(text);
      if (average) average.ms += (ms - average.ms) * weight;
      else this.#averages.set(text, { ms });
    }
  }

  /** These statements are holding others up right now, so they must not wait for their end to count as slow. */
  recordStall(statements: Statement[]): void {
    this.#update(statements, SLOWEST_MS, 1);
  }
}
