import type { Column } from "../model/types.js";
import { arrayText } from "../model/values/codecs.js";
import type { Key, Origin } from "../paging/types.js";
import type { Builder } from "./statement.js";

/** The keys that a statement is run for, one result for each. */
export interface Parents {
  keys: Key[];
  /** For each column of a key that a client gave. */
  origins?: Origin[];
}

export interface ParentSql {
  /** The SQL of the current parent's value for each column. */
  values: string[];
  /** What goes before a subquery that is to run once for each parent. Empty if there is at most one. */
  lateral: string;
  /** The current parent's place among them, from 1; null if there is at most one. */
  ordinal: string | null;
}

export const NO_PARENT: ParentSql = { values: [], lateral: "", ordinal: null };

export function parentSql(builder: Builder, columns: Column[], { keys, origins }: Parents): ParentSql {
  const parameter = (place: number, cast: string): string => {
    const sql = builder.parameter(columnText(keys, place), cast, origins?.[place]);
    builder.varies(({ parents }) => parents && columnText(parents.keys, place));
    return sql;
  };
  if (keys.length === 1) {
    return { values: columns.map(({ type }, place) => parameter(place, type.cast)), lateral: "", ordinal: null };
  }
  const alias = builder.alias();
  // unnest would take an array or a composite value apart, so those travel as text.
  const asText = ({ type }: Column): boolean =>
    type.composite || (type.family !== "comparable" && type.family !== "text" && type.family !== "jsonb");
  const arrays = columns.map((column, place) => parameter(place, asText(column) ? "::text[]" : column.type.arrayCast));
  const names = columns.map((_, place) => `k${place + 1}`);
  return {
    values: columns.map((column, place) => `${alias}.${names[place]}${asText(column) ? column.type.cast : ""}`),
    lateral: `unnest(${arrays.join(", ")}) WITH ORDINALITY ${alias}(${names.join(", ")}, n) CROSS JOIN LATERAL `,
    ordinal: `${alias}.n`,
  };
}

/** The parents' values for one column: bare for one parent, else as an array. */
const columnText = (keys: Key[], place: number): string | null =>
  keys.length === 1 ? (keys[0]?.[place] ?? null) : arrayText(keys.map((key) => key[place] ?? null));
