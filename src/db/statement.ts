import type { ErrorCode } from "../errors.js";

/** Where a parameter came from, so that an error can name the argument. */
export interface Origin {
  code: ErrorCode;
  path: string;
  /** The value goes into the application's own SQL, such as a function, which may fail on it while it runs. */
  computed?: boolean;
}

export interface Statement {
  text: string;
  values: (string | null)[];
  /** One for each value, where it is known. */
  origins?: (Origin | undefined)[];
  /** The type OID of each parameter, or 0 to have it inferred. Unlike a cast, it needs no right to the type's schema. */
  types?: number[];
  /** It is not kept prepared, and never shares a round trip. */
  once?: boolean;
  /** Asks for the names and types of the result's columns. */
  describe?: boolean;
  /** It is parsed and described, but neither planned nor run. */
  parseOnly?: boolean;
  /** An index gives the filter and the order, so one plan is right for all values. Otherwise each run is planned anew. */
  anyValues?: boolean;
  /** It reads an unlogged table, which a replica does not have. */
  primaryOnly?: boolean;
}

export interface Result {
  /** Each value is PostgreSQL's own text. */
  rows: (string | null)[][];
  /** Filled only for a statement with `describe`. */
  fields: { name: string; typeOid: number }[];
}
