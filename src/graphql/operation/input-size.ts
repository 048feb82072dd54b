import type { Limits } from "../../config/types.js";
import { limitExceeded } from "../../errors.js";
import { isPlainObject } from "../../values.js";

// What it costs to check a value, in units near the fewest bytes of JSON that a real one takes.
const SCALAR = 2;
const OBJECT = 10;
const CHARACTERS_PER_UNIT = 8;

/** A small body limit is not meant to stop a query from using its variables twice. */
const LEAST_BUDGET = 1_000_000;

/** Bounds the input of one request. A variable is sent once, but is checked anew at each place that uses it. */
export class InputMeter {
  #left: number;

  constructor({ maxBodyBytes }: Limits) {
    this.#left = Math.max(maxBodyBytes, LEAST_BUDGET);
  }

  /** It stops at the budget, so it is quick however often the value holds one and the same part. */
  charge(value: unknown): void {
    if (Array.isArray(value)) {
      this.#spend(SCALAR);
      for (const item of value) this.charge(item);
    } else if (isPlainObject(value)) {
      this.#spend(OBJECT);
      for (const name in value) this.charge(value[name]);
    } else this.#spend(SCALAR + (typeof value === "string" ? value.length / CHARACTERS_PER_UNIT : 0));
  }

  #spend(units: number): void {
    this.#left -= units;
    if (this.#left >= 0) return;
    throw limitExceeded(
      "The arguments hold too many values, with each variable counted wherever it is used",
      "maxBodyBytes",
      "Send less at once.",
    );
  }
}
