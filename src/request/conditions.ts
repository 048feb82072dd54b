import type { Column } from "../model/types.js";
import { arrayText } from "../model/values/codecs.js";
import type { Condition, Key, Origin, Value } from "./types.js";

export const NOTHING: Condition = { kind: "or", items: [] };

/** Null stands for no condition. */
export function allOf(conditions: (Condition | null)[]): Condition | null {
  const items = conditions.filter((condition) => condition !== null);
  return items.length > 1 ? { kind: "and", items } : (items[0] ?? null);
}

/** The columns hold one of these keys. A single key gives plain equalities, which pin the columns. */
export function amongKeys(columns: Column[], keys: readonly Key[], origin?: Origin): Condition {
  const whole = keys.filter((key): key is string[] => !key.includes(null));
  const [only] = whole;
  if (!only) return NOTHING;
  if (whole.length > 1) {
    const lists = columns.map((_, index) => ({ text: arrayText(whole.map((key) => key[index] ?? null)), origin }));
    return { kind: "among", columns, lists };
  }
  const items = columns.map(
    (subject, index): Condition => ({
      kind: "test",
      subject,
      operator: "eq",
      value: { text: only[index] as string, origin },
    }),
  );
  return { kind: "and", items };
}

/** The conditions that every matching row meets. */
export function conjunctsOf(condition: Condition | null): Condition[] {
  if (condition === null) return [];
  const transparent = condition.kind === "and" || (condition.kind === "or" && condition.items.length === 1);
  return transparent ? condition.items.flatMap(conjunctsOf) : [condition];
}

/** The columns of its own table that a condition tests. */
export function columnsTested(condition: Condition | null): Column[] {
  if (condition === null || condition.kind === "related") return [];
  if (condition.kind === "among") return condition.columns;
  if ("subject" in condition) {
    const cell = "of" in condition.subject ? condition.subject.of : condition.subject;
    return cell.kind === "column" ? [cell] : [];
  }
  return condition.kind === "not" ? columnsTested(condition.item) : condition.items.flatMap(columnsTested);
}

/** The column that a condition holds to one value, or to NULL. */
export function pinOf(condition: Condition): { column: Column; value: Value | null } | undefined {
  if (!("subject" in condition) || condition.subject.kind !== "column") return undefined;
  const column = condition.subject;
  if (condition.kind === "null") return condition.isNull ? { column, value: null } : undefined;
  return condition.operator === "eq" ? { column, value: condition.value } : undefined;
}

/** Whether a condition holds for every row (true) or for none (false), as far as its form shows. */
export function verdictOf(condition: Condition): boolean | undefined {
  switch (condition.kind) {
    case "and":
    case "or": {
      const decisive = condition.kind === "or";
      const verdicts = condition.items.map(verdictOf);
      if (verdicts.includes(decisive)) return decisive;
      return verdicts.includes(undefined) ? undefined : !decisive;
    }
    case "not": {
      const verdict = verdictOf(condition.item);
      return verdict === undefined ? undefined : !verdict;
    }
    case "null":
      return condition.subject.nullable ? undefined : !condition.isNull;
    case "test": {
      const { operator, subject, value } = condition;
      if (operator === "in" || operator === "notIn") return value.text === "{}" ? operator === "notIn" : undefined;
      // Inside a document, these tests also drop the rows that have nothing of that kind at the path.
      if (subject.kind === "at") return undefined;
      if (subject.kind === "count") return verdictOnCount(operator, Number(value.text));
      if (operator === "like" || operator === "ilike") return /^%+$/.test(value.text) || undefined;
      if (!/contains$|With$/.test(operator)) return undefined;
      return value.text === (subject.type.family === "text" ? "" : "{}") || undefined;
    }
    case "among":
      return undefined;
    case "related": {
      const inner = condition.condition && verdictOf(condition.condition);
      if (condition.quantifier === "every") return inner === true || undefined;
      return inner === false ? condition.quantifier === "none" : undefined;
    }
  }
}

/** No count is below zero. */
function verdictOnCount(operator: string, bound: number): true | undefined {
  return (operator === "gte" ? bound <= 0 : (operator === "gt" || operator === "neq") && bound < 0) || undefined;
}
