import { ownColumnOf } from "../paging/order.js";
import type { Bound, Segment, Term } from "../paging/seek.js";
import type { OrderKey, Origin } from "../paging/types.js";
import { remember } from "../values.js";
import { equalTo, nullTest, operatorOf } from "./operators.js";
import type { Builder } from "./statement.js";

export type KeySql = (key: OrderKey) => string;

/** The conditions of each segment. `parent` holds the SQL of the parent's key. */
export function segmentsSql(
  builder: Builder,
  segments: Segment[],
  { end, origin }: { end: "start" | "stop"; origin: Origin },
  keySql: KeySql,
  parent: string[],
): string[][] {
  const parameters = new Map<Bound, string>();
  const valueSql = (bound: Bound): string =>
    remember(parameters, bound, () => {
      const sql = builder.parameter(bound.text, bound.key.type.cast, origin);
      builder.varies((place) => place[end]?.values[bound.place]);
      return sql;
    });
  const beyond = (key: OrderKey, inclusive: boolean): string =>
    operatorOf(key.type, (key.descending ? "<" : ">") + (inclusive ? "=" : ""));

  const termSql = (term: Term): string => {
    switch (term.kind) {
      case "null":
        return nullTest(keySql(term.key), term.key.type, term.isNull);
      case "equal": {
        const { key } = term.bound;
        const value = equalTo(valueSql(term.bound), key.via.length === 0 && key.of === builder.steering);
        return `${keySql(key)} ${operatorOf(key.type, "=")} ${value}`;
      }
      case "beyond": {
        const { bounds, inclusive } = term;
        const row = (items: string[]): string => (items.length === 1 ? items.join() : `(${items.join(", ")})`);
        const operator = beyond((bounds[0] as Bound).key, inclusive);
        const values = bounds.map(valueSql);
        // The planner judges a row comparison by its first value alone. In the last run of ties it would expect no row,
        // and might sort all that remain. A subquery keeps that value from it.
        if (values.length > 1) values[0] = `(SELECT ${values[0]})`;
        return `${row(bounds.map(({ key }) => keySql(key)))} ${operator} ${row(values)}`;
      }
      case "pin": {
        const { pin, bound, test } = term;
        const pinned = pin.kind === "parent" ? parent[pin.place] : builder.value(pin.value, bound.key.type.cast);
        const operator = test === "equal" ? operatorOf(bound.key.type, "=") : beyond(bound.key, false);
        const collation = ownColumnOf(bound.key)?.collation;
        return `${pinned} ${operator} ${valueSql(bound)}${collation ? ` COLLATE ${collation}` : ""}`;
      }
    }
  };

  const terms = new Map<Term, string>();
  return segments.map((segment) => segment.map((term) => remember(terms, term, () => termSql(term))));
}

/** All segments as one condition. */
export function anyOf(segments: string[][]): string {
  const alternatives = segments.map((terms) => terms.join(" AND ") || "true");
  return alternatives.length > 1 ? `(${alternatives.join(" OR ")})` : (alternatives[0] ?? "false");
}

export function sortItem(sql: string, { descending, nullsFirst }: OrderKey): string {
  const placement = nullsFirst === descending ? "" : nullsFirst ? " NULLS FIRST" : " NULLS LAST";
  return sql + (descending ? " DESC" : "") + placement;
}

export const orderByClause = (items: string[]): string => (items.length === 0 ? "" : ` ORDER BY ${items.join(", ")}`);
