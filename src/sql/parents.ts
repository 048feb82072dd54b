import type { Column } from "../model/types.js";
import { TEXT } from "../model/values/builtins.js";
import { type ParentValues, parentColumnsOf, type ReadPlan } from "../plan/reads.js";
import type { Parameter } from "../request/types.js";
import { zip } from "../values.js";
import type { Printer } from "./printer.js";

export interface ParentSql {
  /** The current parent's value for each column of its key. */
  values: string[];
  /** What goes before a subquery that is to run once for each parent. Empty if there is at most one. */
  lateral: string;
  /** The current parent's number among them, from 1. Null if there is at most one. */
  ordinal: string | null;
}

/** Numbers the parameters that come first in a read, which are those of a query and of the parents. */
export function beginRead(printer: Printer, { rowSet, parents }: ReadPlan): ParentSql {
  const { source } = rowSet.source?.kind === "groups" ? rowSet.source.of : rowSet;
  if (source?.kind === "query") printer.reserve(source.values);
  return parentsSql(printer, parentColumnsOf(rowSet), parents);
}

export function parentsSql(printer: Printer, columns: Column[], parents: ParentValues | null): ParentSql {
  if (!parents?.several) {
    const values = zip(parents?.parameters ?? [], columns).map(([value, { type }]) => printer.value(value, type));
    return { values, lateral: "", ordinal: null };
  }
  const { from, values, alias } = unnestKeys(printer, columns, parents.parameters, true);
  return { values, lateral: `${from} CROSS JOIN LATERAL `, ordinal: `${alias}.n` };
}

/** unnest would take an array or a composite value apart, so those travel as text. */
const travelsAsText = ({ type }: Column): boolean =>
  type.composite || (type.family !== "comparable" && type.family !== "text" && type.family !== "jsonb");

/** Keys as rows, from one array for each column. If they are `numbered`, the column `n` counts them from 1. */
export function unnestKeys(
  printer: Printer,
  columns: Column[],
  lists: readonly Parameter[],
  numbered: boolean,
): { from: string; values: string[]; alias: string } {
  const alias = printer.alias();
  const arrays = zip(columns, lists).map(([column, list]) =>
    printer.array(list, travelsAsText(column) ? TEXT : column.type),
  );
  const names = columns.map((_, index) => `k${index + 1}`);
  const heading = numbered ? `WITH ORDINALITY ${alias}(${names.join(", ")}, n)` : `${alias}(${names.join(", ")})`;
  return {
    from: `unnest(${arrays.join(", ")}) ${heading}`,
    values: zip(columns, names).map(
      ([column, name]) => `${alias}.${name}${travelsAsText(column) ? column.type.cast : ""}`,
    ),
    alias,
  };
}
