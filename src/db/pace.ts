import { LRUCache } from "lru-cache";
import type { Statement } from "./statement.js";

/** One slow run counts as no more than this, so that a statement can prove quick again within some dozen runs. */
const SLOWEST_MS = 200;
/** How much the latest run counts in a statement's average. */
const WEIGHT = 0.25;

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

  /** It is infinite if one of the statements has never run. */
  expectedMs(statements: Statement[]): number {
    let longest = 0;
    for (let index = 1; index < statements.length; index++) {
      const { text, once } = statements[index] as Statement;
      longest = Math.max(longest, (once ? undefined : this.#averages.get(text))?.ms ?? Number.POSITIVE_INFINITY);
    }
    return longest;
  }

  record(statements: Statement[], tookMs: number, weight = WEIGHT): void {
    const ms = Math.min(tookMs, SLOWEST_MS);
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
    this.record(statements, SLOWEST_MS, 1);
  }
}
