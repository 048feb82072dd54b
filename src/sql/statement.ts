import type { Column, Table } from "../model/types.js";
import type { Scopes } from "../paging/scope.js";
import type { Key, Origin, Position, Value } from "../paging/types.js";

export interface Statement {
  text: string;
  values: (string | null)[];
  /** For each value, where known. */
  origins?: (Origin | undefined)[];
  /** Plan it for these values, and keep nothing of it on the connection. */
  once?: boolean;
  /** Ask for the names and types of the result's columns. */
  describe?: boolean;
  /** The index that would spare it a sort. */
  advice?: { createIndex: string; table: Table };
}

/** What differs between one page of a list and the next. */
export interface Place {
  start: Position | null;
  stop: Position | null;
  parents: { keys: Key[] } | null;
}

type ValueAt = (place: Place) => string | null | undefined;

/** Gives the SQL for a column of some row in reach. */
export type ColumnSql = (column: Column) => string;

/** Collects the parameters and aliases of one statement. */
export class Builder {
  readonly #values: (string | null)[] = [];
  readonly #origins: (Origin | undefined)[] = [];
  readonly #varying: [index: number, valueAt: ValueAt][] = [];
  #aliases = 0;
  /** The tables whose scopes are being written, outermost first. */
  readonly scoping: Table[] = [];
  /** It reads a table some of whose rows may be hidden. */
  guarded = false;
  /** See `IndexFit.steering`. */
  steering: Column | undefined;

  constructor(readonly scopes: Scopes) {}

  parameter(text: string | null, cast: string, origin?: Origin): string {
    this.#origins.push(origin);
    return `$${this.#values.push(text)}${cast}`;
  }

  /** Says how to find the value of the last parameter at another place. */
  varies(valueAt: ValueAt): void {
    this.#varying.push([this.#values.length - 1, valueAt]);
  }

  /** The values that the same statement has at another place. */
  valuesAt(place: Place): (string | null)[] {
    const values = [...this.#values];
    for (const [index, valueAt] of this.#varying) values[index] = valueAt(place) ?? null;
    return values;
  }

  value({ text, origin }: Value, cast: string): string {
    return this.parameter(text, cast, origin);
  }

  alias(): string {
    return `_${++this.#aliases}`;
  }

  /** A query of the application's own numbers its parameters from $1, so they come first. */
  static over(table: Table, scopes: Scopes): Builder {
    const builder = new Builder(scopes);
    for (const value of (table.groupsOf ?? table).sql?.values ?? []) builder.parameter(value, "");
    return builder;
  }

  statement(text: string): Statement {
    return { text, values: this.#values, origins: this.#origins };
  }
}

export const whereClause = (conditions: string[]): string =>
  conditions.length === 0 ? "" : ` WHERE ${conditions.join(" AND ")}`;
