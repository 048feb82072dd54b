import type { Column, Table } from "../model/types.js";
import type { ValueType } from "../model/values/types.js";
import type { Shape } from "../plan/shape.js";
import type { Condition, Parameter } from "../request/types.js";
import { remember } from "../values.js";

/** How to fill one `$n` of a statement from the parameters of any plan of its shape. */
export interface Placeholder {
  slot: number;
  rewrite: ((text: string) => string) | undefined;
  /** Its type, where the SQL may not name it. With 0 PostgreSQL infers it. */
  oid: number;
}

/** The index that would spare a page its sort. */
export interface Advice {
  createIndex: string;
  table: Table;
}

/** What a printer makes of a plan. */
export interface Printed {
  text: string;
  /** An index gives the filter and the order, so PostgreSQL may keep one way of running it for all values. */
  anyValues?: boolean;
  advice?: Advice | undefined;
  /** It is not worth preparing on a connection. */
  once?: boolean;
}

/** Numbers the parameters and the aliases of one statement, in the order in which they are printed. */
export class Printer {
  readonly placeholders: Placeholder[] = [];
  readonly #numbers = new Map<string, number>();
  #aliases = 0;

  constructor(private readonly shape: Pick<Shape, "slotOf" | "guardOf">) {}

  /** A query of the application's own numbers its parameters from $1, so they are reserved before any other. */
  reserve(parameters: readonly Parameter[]): void {
    for (const each of parameters)
      this.placeholders.push({ slot: this.shape.slotOf(each), rewrite: undefined, oid: 0 });
  }

  /** `rewrite` changes the parameter's text each time that it is sent. */
  value(parameter: Parameter, type: ValueType, rewrite?: (text: string) => string): string {
    return this.#placeholder(parameter, type.cast, type.oids?.value, rewrite);
  }

  /** A value that is stored in a column, and so must keep its own type even where it is compared as text. */
  stored(parameter: Parameter, type: ValueType): string {
    return this.#placeholder(parameter, type.oids ? "" : type.cast, type.oids?.value, undefined);
  }

  /** A parameter that holds an array of the type. */
  array(parameter: Parameter, type: ValueType): string {
    return this.#placeholder(parameter, type.arrayCast, type.oids?.array, undefined);
  }

  alias(): string {
    return `_${++this.#aliases}`;
  }

  /** The user's scope on a table, or the condition under which the user sees a column. */
  guardOf(subject: Table | Column): Condition | null {
    return this.shape.guardOf(subject);
  }

  #placeholder(parameter: Parameter, cast: string, oid = 0, rewrite: Placeholder["rewrite"]): string {
    const slot = this.shape.slotOf(parameter);
    const add = (): number => this.placeholders.push({ slot, rewrite, oid });
    return `$${rewrite ? add() : remember(this.#numbers, `${slot} ${oid} ${cast}`, add)}${cast}`;
  }
}

export const whereClause = (conditions: string[]): string =>
  conditions.length === 0 ? "" : ` WHERE ${conditions.join(" AND ")}`;
