import { quoteName } from "../identifiers.js";
import { TEXT } from "../model/values/builtins.js";
import type { ValueType } from "../model/values/types.js";
import type { Condition, TestOperator } from "../request/types.js";
import type { Printer } from "./printer.js";

type Test = Extract<Condition, { kind: "test" }>;

interface Operands {
  subject: string;
  type: ValueType;
  /** The test's value as a parameter, of the subject's type unless told otherwise. */
  value(type?: ValueType, rewrite?: (text: string) => string): string;
  /** The same, as an array of the subject's type. */
  array(): string;
  steers: boolean;
  looseCollation: boolean | undefined;
  searchConfig: string;
}

export const DEFAULT_COLLATION = 'pg_catalog."default"';

/** An extension's operators are named in full: if its schema is not on the search path, text's would be used instead. */
export const operatorOf = (type: ValueType, symbol: string): string =>
  type.operatorSchema === null ? symbol : `OPERATOR(${quoteName(type.operatorSchema)}.${symbol})`;

export const stringLiteral = (text: string): string => `E'${text.replace(/['\\]/g, "\\$&")}'`;

export function nullTest(subject: string, type: ValueType, isNull: boolean): string {
  if (type.composite) return `${subject} IS ${isNull ? "NOT " : ""}DISTINCT FROM NULL`;
  return `${subject} IS ${isNull ? "" : "NOT "}NULL`;
}

/** The value of an equality. As an array of one it gives the same index range, but leaves its column in the order. */
export const equalTo = (value: string, steers: boolean): string => (steers ? `ANY (ARRAY[${value}])` : value);

type Print = (operands: Operands) => string;

const binary =
  (symbol: string): Print =>
  ({ subject, type, value }) =>
    `${subject} ${operatorOf(type, symbol)} ${value()}`;

/** Named in full, since intarray puts operators in its place that refuse an array with a NULL in it. */
const containment =
  (symbol: string): Print =>
  ({ subject, value }) =>
    `${subject} OPERATOR(pg_catalog.${symbol}) ${value()}`;

const quantified =
  (symbol: string, quantifier: string): Print =>
  ({ subject, type, array }) =>
    `${subject} ${operatorOf(type, symbol)} ${quantifier} (${array()})`;

const pattern =
  (keyword: "LIKE" | "ILIKE", rewrite?: (text: string) => string): Print =>
  ({ subject, type, value, looseCollation }) => {
    const operator = type.operatorSchema === null ? keyword : operatorOf(type, keyword === "LIKE" ? "~~" : "~~*");
    // PostgreSQL refuses to match a pattern under a nondeterministic collation.
    return `${subject} ${operator} ${value(TEXT, rewrite)}${looseCollation ? ` COLLATE ${DEFAULT_COLLATION}` : ""}`;
  };

const literal = (text: string): string => text.replace(/[\\%_]/g, "\\$&");
const anywhere = (text: string): string => `%${literal(text)}%`;
const atStart = (text: string): string => `${literal(text)}%`;
const atEnd = (text: string): string => `%${literal(text)}`;

const SQL: Record<TestOperator, Print> = {
  eq: ({ subject, type, value, steers }) => `${subject} ${operatorOf(type, "=")} ${equalTo(value(), steers)}`,
  neq: binary("<>"),
  gt: binary(">"),
  gte: binary(">="),
  lt: binary("<"),
  lte: binary("<="),
  in: quantified("=", "ANY"),
  notIn: quantified("<>", "ALL"),
  like: pattern("LIKE"),
  ilike: pattern("ILIKE"),
  contains: (operands) => (operands.type.family === "text" ? pattern("LIKE", anywhere) : containment("@>"))(operands),
  startsWith: pattern("LIKE", atStart),
  endsWith: pattern("LIKE", atEnd),
  icontains: pattern("ILIKE", anywhere),
  istartsWith: pattern("ILIKE", atStart),
  iendsWith: pattern("ILIKE", atEnd),
  matches({ subject, type, value, searchConfig }) {
    // Spelt out, because an index on to_tsvector() is used only where its configuration is.
    const config = `${stringLiteral(searchConfig)}::regconfig`;
    const document = type.family === "search" ? subject : `to_tsvector(${config}, ${subject}::text)`;
    return `${document} @@ websearch_to_tsquery(${config}, ${value(TEXT)})`;
  },
  containedIn: containment("<@"),
  overlaps: containment("&&"),
  hasKey: ({ subject, value }) => `${subject} ? ${value(TEXT)}`,
};

const ORDERING = new Set<TestOperator>(["gt", "gte", "lt", "lte"]);

/** `steers` says that an equality has to be hidden from the planner: see `IndexFit.steering`. */
export function testSql(printer: Printer, test: Test, subject: string, searchConfig: string, steers: boolean): string {
  const { subject: expr, operator } = test;
  const { type } = expr;
  const value: Operands["value"] = (as = type, rewrite) => printer.value(test.value, as, rewrite);
  const array = (): string => printer.array(test.value, type);
  const looseCollation = expr.kind === "column" && expr.looseCollation;
  const sql = SQL[operator]({ subject, type, value, array, steers, looseCollation, searchConfig });
  if (expr.kind !== "at" || !ORDERING.has(operator)) return sql;
  // jsonb orders its types against each other, so that true would be greater than 1.
  return `CASE WHEN jsonb_typeof(${subject}) = jsonb_typeof(${value()}) THEN ${sql} END`;
}
