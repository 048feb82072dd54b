import type { Column } from "../model/types.js";
import type { Condition, Value } from "./types.js";

export const NOTHING: Condition = { kind: "or", items: [] };

/** Null stands for no condition. */
export function allOf(conditions: (Condition | null)[]): Condition | null {
  const items = conditions.filter((condition) => condition !== null);
  return items.length > 1 ? { kind: "and", items } : (items[0] ?? null);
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
  if ("subject" in condition) return [condition.subject.column];
  return condition.kind === "not" ? columnsTested(condition.item) : condition.items.flatMap(columnsTested);
}

/** The column that a condition holds to one value, or to NULL. */
export function pinOf(condition: Condition): { column: Column; value: Value | null } | undefined {
  if ((condition.kind !== "null" && condition.kind !== "test") || condition.subject.part) return undefined;
  const { column } = condition.subject;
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
      return condition.subject.column.nullable || condition.subject.part ? undefined : !condition.isNull;
    case "test": {
      const { operator, subject, value } = condition;
      if (operator === "in" || operator === "notIn") return value.text === "{}" ? operator === "notIn" : undefined;
      if (operator === "like" || operator === "ilike") return /^%+$/.test(value.text) || undefined;
      if (!/contains$|With$/.test(operator)) return undefined;
      return value.text === (subject.type.family === "text" ? "" : "{}") || undefined;
    }
    case "related": {
      const inner = condition.condition && verdictOf(condition.condition);
      if (condition.quantifier === "every") return inner === true || undefined;
      return inner === false ? condition.quantifier === "none" : undefined;
    }
  }
}
