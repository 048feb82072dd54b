import type { Column, Link } from "../model/types.js";
import { builtinType } from "../model/values/builtins.js";
import type { Selection } from "../plan/selection.js";
import { internalColumn } from "../request/exprs.js";
import type { Cell, Condition, Expr } from "../request/types.js";

// A table is read through a subquery that selects only the cells that are used, so that it needs no privilege on the
// other columns. These functions list the cells that each part of a plan uses of its own table.

/** Whether a row is stored in the table itself, and not in one that inherits from it. */
export const IS_OWN_ROW: Column = internalColumn("tableoid", builtinType("bool"));

export const cellsOfLink = ({ sourceColumns, onlySource }: Link): Cell[] =>
  onlySource ? [...sourceColumns, IS_OWN_ROW] : sourceColumns;

export function cellsOfExpr(expr: Expr): Cell[] {
  if (expr.kind === "column" || expr.kind === "call") return [expr];
  return "relation" in expr ? cellsOfLink(expr.relation) : [expr.of];
}

export function cellsOfCondition(condition: Condition | null): Cell[] {
  if (!condition) return [];
  if ("subject" in condition) return cellsOfExpr(condition.subject);
  if (condition.kind === "related") return cellsOfLink(condition.link);
  if (condition.kind === "among") return condition.columns;
  return condition.kind === "not" ? cellsOfCondition(condition.item) : condition.items.flatMap(cellsOfCondition);
}

export function cellsOfSelection({ table, globalId, key, columns, calls, linked, joined }: Selection): Cell[] {
  const links = [...linked, ...joined.keys()].flatMap(cellsOfLink);
  return [...(globalId || key ? table.key : []), ...columns, ...calls.values(), ...links];
}
