import { setImmediate as nextTurn } from "node:timers/promises";
import type { Limits } from "../config/types.js";
import { type EdgewiseError, limitExceeded } from "../errors.js";

/** The slower executor completes this many values in about a tenth of a second. */
export const VALUES_PER_TURN = 100_000;

/** What a short value takes in a response, with its name. */
const CHARACTERS_PER_VALUE = 16;

/** A small limit on what is read is not meant to refuse a response for its names. */
const LEAST_RESPONSE_SIZE = 10_000_000;

/** One fault can fail a field of every row, and each error costs far more than the value would have. */
export const MAX_ERRORS = 1000;

/** Each field of an operation may be an alias that repeats one value's error. */
const MAX_REPEATED_ERRORS = 50_000;

export const tooManyStatements = (limit: number): EdgewiseError =>
  limitExceeded(
    `The request needs more than ${limit} statements`,
    "maxStatements",
    "Ask for fewer connections, relations and counts at once.",
  );

/** What one GraphQL request has used of the limits. */
export class Budget {
  /** It is false for a library call, whose result is the application's own affair. */
  boundsResponse = false;
  #limitsStatements = false;
  #faultsLeft = Infinity;
  #rows = 0;
  #values = 0;
  #valuesThisTurn = 0;
  #turn: Promise<void> | undefined;

  constructor(private readonly limits: Limits) {}

  /** Starts to bound the response to an operation of this many fields. The statements of `custom` resolvers are counted as they come. */
  begin(fields: number, custom: boolean): void {
    this.boundsResponse = true;
    this.#limitsStatements = custom;
    this.#faultsLeft = Math.min(MAX_ERRORS, Math.ceil(MAX_REPEATED_ERRORS / fields));
  }

  /** A value that GraphQL cannot carry is null with an error. Once enough of them are reported, it is only null. */
  admit(error: Error): Error | null {
    return this.#faultsLeft-- > 0 ? error : null;
  }

  checkStatements(soFar: number): void {
    if (this.#limitsStatements && soFar >= this.limits.maxStatements)
      throw tooManyStatements(this.limits.maxStatements);
  }

  /** Counts rows that the request could return. */
  chargeRows(count: number): void {
    const { maxRows } = this.limits;
    this.#rows += count;
    if (this.#rows <= maxRows) return;
    throw limitExceeded(
      `The request could return ${this.#rows} rows, above ${maxRows}`,
      "maxRows",
      "Page sizes multiply down the tree: lower `first` or `last`.",
    );
  }

  /** The most characters that the response may have. Names and cursors make it longer than the values that are read. */
  get responseSize(): number {
    return Math.max(2 * this.limits.maxResponseBytes, LEAST_RESPONSE_SIZE);
  }

  /** Counts values that are about to be completed. A value that was read once may stand in the response many times. */
  chargeValues(count: number): void {
    this.#values += count;
    this.checkResponseSize(this.#values * CHARACTERS_PER_VALUE);
  }

  checkResponseSize(size: number): void {
    if (size <= this.responseSize) return;
    const problem = `The response would be larger than ${this.responseSize} bytes`;
    throw limitExceeded(problem, "maxResponseBytes", "Ask for fewer rows or fields, and for each value once.");
  }

  /**
   * Spreads a large response over turns of the event loop, so that other requests are served in between. It gives the
   * turn in which to complete this many values, or undefined while the response is still small.
   */
  turnFor(values: number): Promise<void> | undefined {
    this.#valuesThisTurn += values;
    if (this.#valuesThisTurn > VALUES_PER_TURN) {
      this.#valuesThisTurn = values;
      this.#turn = (this.#turn ?? Promise.resolve()).then(() => nextTurn());
    }
    return this.#turn;
  }
}
