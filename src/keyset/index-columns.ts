import type { CatalogIndex } from "../catalog/types.js";
import type { Expr } from "../request/types.js";

/** Words that show an expression to depend on more than its row. PostgreSQL would refuse an index on it. */
const NOT_IMMUTABLE = /\b(select|now|random|age|concat|concat_ws|format|to_char|current_\w+|local(time|timestamp))\b/i;

/** Whether an index can be made on this. A masked column is read through a CASE, which no index serves. */
export const isIndexable = (expr: Expr): boolean =>
  expr.kind === "column" && !expr.visible && !expr.routine && !NOT_IMMUTABLE.test(expr.expression ?? "");

/** PostgreSQL prints an index's expression with casts, brackets and quotes that its author did not write. */
const simplified = (sql: string): string =>
  sql.toLowerCase().replace(/::("[^"]+"|double precision|character varying|\w+)(\[\])?|[\s()"]/g, "");

/** Whether a column of an index holds the values of this expression. */
export function isIndexOf({ name, expression }: CatalogIndex["columns"][number], expr: Expr): boolean {
  if (expr.kind !== "column" || expr.visible) return false;
  if (!expr.expression) return expr.name === name;
  return simplified(expression ?? name ?? "") === simplified(expr.expression);
}
