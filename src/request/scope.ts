import type { Claims, Limits, RowFilter } from "../config/types.js";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Column, Table } from "../model/types.js";
import { isPlainObject, remember } from "../values.js";
import { NOTHING } from "./conditions.js";
import { parseFilter } from "./filter.js";
import type { Condition } from "./types.js";

/** Turns the config's filters into conditions for one user. Null stands for no condition. */
export class Scopes {
  #known: Map<Table | Column, Condition | null> | undefined;

  /** Without claims, as for a library call that names no user, every filter refuses. */
  constructor(
    private readonly claims: Claims | undefined,
    private readonly limits: Limits,
  ) {}

  /** The rows of a table that the user may see. */
  ofTable(table: Table): Condition | null {
    return table.scope ? this.#once(table, () => this.evaluate(table.scope as RowFilter, table, "scope")) : null;
  }

  /** The rows in which the user may see a column. */
  ofColumn(table: Table, column: Column): Condition | null {
    const { visible, field } = column;
    return visible ? this.#once(column, () => this.evaluate(visible, table, `visible rule for ${field}`)) : null;
  }

  /** Any filter of the config that is written as a scope is. Messages call it by `label`. */
  evaluate(rule: RowFilter, table: Table, label: string): Condition | null {
    const { type } = table.names;
    const filter = this.call(rule, table, label);
    if (typeof filter === "boolean") return filter ? null : NOTHING;
    try {
      return parseFilter(table, filter, "scope", "scope", this.limits);
    } catch (cause) {
      if (!hasCode(cause, "INVALID_ARGUMENT")) throw cause;
      // The cause names hidden columns, so it is for the log alone.
      throw new EdgewiseError("FORBIDDEN", `The ${label} of ${type} cannot be applied with these claims.`, { cause });
    }
  }

  /** What an entry of the config gives for this user: the entry itself, or its result if it is a function. */
  call(entry: unknown, { names: { type } }: Table, label: string): unknown {
    if (!this.claims) {
      throw new EdgewiseError("FORBIDDEN", `${type} has a ${label}: reach it as a user, through as({ claims }).`);
    }
    const result = typeof entry === "function" ? entry({ claims: strictClaims(this.claims, "", type) }) : entry;
    if (!(result instanceof Promise)) return result;
    // Left alone, its rejection would end the process.
    result.catch(() => {});
    throw new Error(`The ${label} of ${type} returns a promise. It must return its filter at once.`);
  }

  #once(subject: Table | Column, evaluate: () => Condition | null): Condition | null {
    this.#known ??= new Map();
    return remember(this.#known, subject, evaluate);
  }
}

/** JSON.stringify and await look these up on any object. */
const LANGUAGE_HOOKS = new Set(["toJSON", "then"]);

/** Claims that refuse when a missing one is read, so that no scope is built from an undefined. */
function strictClaims(claims: Claims, prefix: string, type: string): Claims {
  return new Proxy(
    { ...claims },
    {
      get(target, name) {
        const value = Reflect.get(target, name);
        if (typeof name === "symbol" || LANGUAGE_HOOKS.has(name)) return value;
        if (value === undefined || value === null) {
          throw new EdgewiseError("FORBIDDEN", `${type} needs the claim "${prefix}${name}", which this request lacks.`);
        }
        return isPlainObject(value) ? strictClaims(value, `${prefix}${name}.`, type) : value;
      },
    },
  );
}
