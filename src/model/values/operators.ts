import type { Family } from "./types.js";

/** What an operator takes. "value" is one of the column's own type. */
export type Operand = "value" | "values" | "range" | "flag" | "text" | "length" | "path";

interface Operator {
  operand: Operand;
  families: readonly Family[];
  description: string;
}

const ORDERED = ["comparable", "text"] as const;
const EQUATABLE = [...ORDERED, "list", "jsonb"] as const;
const ALL = [...EQUATABLE, "search", "plainList", "opaque"] as const;

const onText = (description: string): Operator => ({ operand: "text", families: ["text"], description });
const ordering = (description: string): Operator => ({ operand: "value", families: ORDERED, description });

/** The operators of `where`. The SQL for each is in `sql/operators.ts`. */
export const OPERATORS = {
  eq: { operand: "value", families: EQUATABLE, description: "Equals this. To find NULL, use `isNull`." },
  neq: ordering("Differs from this. As in SQL, NULL does not match."),
  gt: ordering("Is greater than this."),
  gte: ordering("Is greater than or equal to this."),
  lt: ordering("Is less than this."),
  lte: ordering("Is less than or equal to this."),
  in: { operand: "values", families: ORDERED, description: "Equals one of these. An empty list matches nothing." },
  notIn: { operand: "values", families: ORDERED, description: "Equals none of these. An empty list matches all." },
  between: { operand: "range", families: ORDERED, description: "Lies in this range, both ends included." },
  isNull: { operand: "flag", families: ALL, description: "Is NULL (true), or is not (false)." },
  like: onText("Matches this SQL pattern, where `%` is any text and `_` any one character."),
  ilike: onText("Matches this SQL pattern, ignoring case."),
  contains: {
    operand: "value",
    families: ["text", "list", "jsonb"],
    description: "Contains this: literal text, all of these items, or this part of a JSON document.",
  },
  startsWith: onText("Starts with this literal text."),
  endsWith: onText("Ends with this literal text."),
  icontains: onText("Contains this literal text, ignoring case."),
  istartsWith: onText("Starts with this literal text, ignoring case."),
  iendsWith: onText("Ends with this literal text, ignoring case."),
  matches: {
    operand: "text",
    families: ["text", "search"],
    description: 'Matches this web-style full-text search: words, "a phrase", `or`, `-without`.',
  },
  containedIn: { operand: "value", families: ["list", "jsonb"], description: "Is contained in this." },
  overlaps: { operand: "value", families: ["list"], description: "Has at least one of these items." },
  length: { operand: "length", families: ["list", "plainList"], description: "Tests the number of items." },
  hasKey: { operand: "text", families: ["jsonb"], description: "Has this key at its top level." },
  at: { operand: "path", families: ["jsonb"], description: "Tests the value at a path inside the document." },
} as const satisfies Record<string, Operator>;

export type OperatorName = keyof typeof OPERATORS;

/** The operators that can stand beside `path` in `at`. */
export const PATH_OPERATORS: readonly OperatorName[] = [
  "eq",
  "neq",
  "gt",
  "gte",
  "lt",
  "lte",
  "in",
  "notIn",
  "isNull",
  "contains",
  "hasKey",
];

const BY_FAMILY = new Map<Family, OperatorName[]>(
  ALL.map((family) => [
    family,
    (Object.keys(OPERATORS) as OperatorName[]).filter((name) =>
      (OPERATORS[name] as Operator).families.includes(family),
    ),
  ]),
);

export const operatorsOf = (family: Family): readonly OperatorName[] => BY_FAMILY.get(family) ?? [];
