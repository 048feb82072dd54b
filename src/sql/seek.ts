import type { Bound, Segment, Term } from "../keyset/segments.js";
import type { Column } from "../model/types.js";
import { asOperand, asSortKey } from "../model/values/types.js";
import { ownColumnOf } from "../request/order.js";
import type { OrderKey } from "../request/types.js";
import { equalTo, nullTest, operatorOf } from "./operators.js";
import type { Printer } from "./printer.js";

/** The conditions of each segment. `storedSql` gives a key as it is stored, and `parent` holds the parent's key. */
export function segmentsSql(
  printer: Printer,
  segments: Segment[],
  storedSql: (key: OrderKey) => string,
  parent: string[],
  steering?: Column,
): string[][] {
  const keySql = (key: OrderKey): string => asOperand(key.expr.type, storedSql(key));
  const valueSql = ({ key, value }: Bound): string => printer.value(value, key.expr.type);
  const beyond = (key: OrderKey, inclusive: boolean): string =>
    operatorOf(key.expr.type, (key.descending ? "<" : ">") + (inclusive ? "=" : ""));

  const termSql = (term: Term): string => {
    switch (term.kind) {
      case "null":
        return nullTest(keySql(term.key), term.key.expr.type, term.isNull);
      case "equal": {
        const { key } = term.bound;
        const value = equalTo(valueSql(term.bound), key.expr === steering);
        return `${keySql(key)} ${operatorOf(key.expr.type, "=")} ${value}`;
      }
      case "beyond": {
        const { bounds, inclusive } = term;
        const row = (items: string[]): string => (items.length === 1 ? items.join() : `(${items.join(", ")})`);
        const operator = beyond((bounds[0] as Bound).key, inclusive);
        const values = bounds.map(valueSql);
        // The planner judges a row comparison by its first value alone. In the last run of ties it would expect no row,
        // and might sort all that remain. A subquery hides that value from the planner.
        if (values.length > 1) values[0] = `(SELECT ${values[0]})`;
        return `${row(bounds.map(({ key }) => keySql(key)))} ${operator} ${row(values)}`;
      }
      case "pin": {
        const { pin, bound, test } = term;
        const pinned = pin.kind === "parent" ? parent[pin.index] : printer.value(pin.value, bound.key.expr.type);
        const operator = test === "equal" ? operatorOf(bound.key.expr.type, "=") : beyond(bound.key, false);
        const collation = ownColumnOf(bound.key)?.collation;
        return `${pinned} ${operator} ${valueSql(bound)}${collation ? ` COLLATE ${collation}` : ""}`;
      }
    }
  };

  return segments.map((segment) => segment.map(termSql));
}

/** All segments as one condition. */
export function anyOf(segments: string[][]): string {
  const alternatives = segments.map((terms) => terms.join(" AND ") || "true");
  return alternatives.length > 1 ? `(${alternatives.join(" OR ")})` : (alternatives[0] ?? "false");
}

export function sortItem(sql: string, { expr, descending, nullsFirst }: OrderKey): string {
  const placement = nullsFirst === descending ? "" : nullsFirst ? " NULLS FIRST" : " NULLS LAST";
  return asSortKey(expr.type, sql) + (descending ? " DESC" : "") + placement;
}

export const orderByClause = (items: string[]): string => (items.length === 0 ? "" : ` ORDER BY ${items.join(", ")}`);
