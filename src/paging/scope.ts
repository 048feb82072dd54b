import type { Claims, Limits } from "../config/types.js";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Table } from "../model/types.js";
import { isPlainObject } from "../values.js";
import { NOTHING } from "./conditions.js";
import { parseFilter } from "./filter.js";
import type { Condition } from "./types.js";

/** The condition that a table's rows must meet for one user; null for none. It throws where that user has no access. */
export type Scopes = (table: Table) => Condition | null;

/** Without claims, as for a library call that names no user, every scoped table refuses. */
export function scopesFor(claims: Claims | undefined, limits: Limits): Scopes {
  let known: Map<Table, Condition | null> | undefined;
  return (table) => {
    if (!table.scope) return null;
    known ??= new Map();
    if (!known.has(table)) known.set(table, evaluate(table, claims, limits));
    return known.get(table) ?? null;
  };
}

function evaluate(table: Table, claims: Claims | undefined, limits: Limits): Condition | null {
  const { type } = table.names;
  if (!claims) throw new EdgewiseError("FORBIDDEN", `${type} has a scope: reach it as a user, through as({ claims }).`);
  const filter = typeof table.scope === "function" ? table.scope({ claims: guarded(claims, "", type) }) : table.scope;
  if (filter instanceof Promise) {
    // Left alone, its rejection would end the process.
    filter.catch(() => {});
    throw new Error(`The scope of ${type} returns a promise. It must return its filter at once.`);
  }
  if (typeof filter === "boolean") return filter ? null : NOTHING;
  try {
    return parseFilter(table, filter, "scope", "scope", limits);
  } catch (cause) {
    if (!hasCode(cause, "INVALID_ARGUMENT")) throw cause;
    // The cause names hidden columns, so it is for the log alone.
    throw new EdgewiseError("FORBIDDEN", `The scope of ${type} cannot be applied with these claims.`, { cause });
  }
}

/** Names that the language looks up on any object. */
const PROBED = new Set(["toJSON", "then"]);

/** Claims that refuse when a missing one is read, so that no scope is built from an undefined. */
function guarded(claims: Claims, prefix: string, type: string): Claims {
  return new Proxy(
    { ...claims },
    {
      get(target, name) {
        const value = Reflect.get(target, name);
        if (typeof name === "symbol" || PROBED.has(name)) return value;
        if (value === undefined || value === null) {
          throw new EdgewiseError("FORBIDDEN", `${type} needs the claim "${prefix}${name}", which this request lacks.`);
        }
        return isPlainObject(value) ? guarded(value, `${prefix}${name}.`, type) : value;
      },
    },
  );
}
