import type { Limits } from "../config/types.js";
import { invalidArgument, limitExceeded, show } from "../errors.js";
import { fieldOfFilterName, filterName } from "../model/columns.js";
import type { Column, Field, Relation, Table } from "../model/types.js";
import { INT, JSONB, TEXT } from "../model/values/builtins.js";
import { arrayText, boolean, list } from "../model/values/codecs.js";
import { OPERATORS, type OperatorName, operatorsOf, PATH_OPERATORS } from "../model/values/operators.js";
import type { Codec, ValueType } from "../model/values/types.js";
import { asList, type PlainObject } from "../values.js";
import { allOf, amongKeys } from "./conditions.js";
import { countOf, hasOnlyNulls, parseCall, takesArguments } from "./exprs.js";
import { hasGlobalIds, splitGlobalId } from "./global-id.js";
import { checkDepth, expectFields, expectObject, unknownName, writeValue } from "./input.js";
import type { Cell, Condition, Expr, Parameter, TestOperator, Value } from "./types.js";

/**
 * What a null, an undefined or an empty condition means.
 * - "graphql": absent, since Relay sends unset variables as null.
 * - "library": absent too, except that `eq: null` is an error, since a program wrote it on purpose.
 * - "resolver": as "library", and `eq: undefined` is an error too, since it would give each parent all rows.
 * - "write" and "scope": an error, since skipping a condition would reach more rows.
 */
export type FilterMode = "graphql" | "library" | "resolver" | "write" | "scope";

export function parseFilter(
  table: Table,
  where: unknown,
  path: string,
  mode: FilterMode,
  limits: Limits,
): Condition | null {
  const parser = new FilterParser(path, mode, limits);
  return parser.isAbsent(where, path) ? null : parser.where(table, where, path, 0);
}

export const nullComparison = (operator: string): string =>
  `is null, which equals nothing in SQL. Use isNull: ${operator === "eq"} to test for NULL.`;

const QUANTIFIERS = ["some", "every", "none"] as const;
export const ID_OPERATORS = ["eq", "neq", "in", "notIn"] as const;
const TEXT_LIST = list(TEXT);

class FilterParser {
  #nodes = 0;
  readonly #strict: boolean;

  constructor(
    private readonly argument: string,
    private readonly mode: FilterMode,
    private readonly limits: Limits,
  ) {
    this.#strict = mode === "write" || mode === "scope";
  }

  isAbsent(value: unknown, path: string): boolean {
    if (value !== null && value !== undefined) return false;
    if (!this.#strict) return true;
    throw invalidArgument(path, `is ${value}. Here no condition is ever skipped: give it a value, or leave it out.`);
  }

  where(table: Table, value: unknown, path: string, depth: number): Condition | null {
    return this.#each(expectObject(value, path), path, (name, given, at) => {
      if (name === "and" || name === "or") return this.#logical(name, table, given, at, depth);
      if (name === "not") {
        this.#count();
        const item = this.where(table, given, at, depth);
        return item && { kind: "not", item };
      }
      if (name === "id" && this.#meansGlobalId(table)) return this.#globalId(table, given, at);
      const field = this.#fieldOf(table, name, path);
      if (field.kind === "column") return this.#column(field, given, at);
      if (field.kind !== "section") return this.#relation(field, given, at, depth + 1);
      const members = expectFields(given, [...field.fields.keys()], at);
      return this.#each(members, at, (member, tests, inner) =>
        this.#column(field.fields.get(member) as Column, tests, inner),
      );
    });
  }

  /** The AND of an object's fields. */
  #each(
    object: PlainObject,
    path: string,
    parse: (name: string, value: unknown, path: string) => Condition | null,
  ): Condition | null {
    const names = Object.keys(object);
    if (this.#strict && names.length === 0) throw this.#empty(path);
    return allOf(
      names.map((name) => {
        const at = `${path}.${name}`;
        return this.isAbsent(object[name], at) ? null : parse(name, object[name], at);
      }),
    );
  }

  #empty(path: string): Error {
    return invalidArgument(path, "is empty. Here no condition is ever skipped: fill it in, or leave it out.");
  }

  #count(): void {
    const { maxFilterNodes } = this.limits;
    if (++this.#nodes <= maxFilterNodes || this.mode === "scope") return;
    throw limitExceeded(
      `Argument "${this.argument}" has more than ${maxFilterNodes} conditions`,
      "maxFilterNodes",
      "Use fewer; one `in` can stand for many values.",
    );
  }

  #fieldOf(table: Table, name: string, path: string): Field {
    const byColumnName = this.mode === "scope" ? table.columns.find((column) => column.name === name) : undefined;
    const field = byColumnName ?? table.fields.get(fieldOfFilterName(name));
    if (field) return field;
    if (this.mode === "scope")
      throw unknownName(
        path,
        name,
        table.columns.map((column) => column.name),
      );
    throw unknownName(path, name, [...table.fields.keys()].map(filterName));
  }

  /** A scope names columns as the database does, so there `id` is the column of that name. */
  #meansGlobalId(table: Table): boolean {
    return this.mode !== "scope" && hasGlobalIds(table);
  }

  #globalId(table: Table, value: unknown, path: string): Condition | null {
    const hint = table.fields.has("databaseId") ? ' Did you mean "databaseId"?' : "";
    const tests = expectObject(value, path);
    this.#checkComparisons(tests, path);
    return this.#each(tests, path, (name, operand, at) => {
      if (!ID_OPERATORS.some((each) => each === name)) {
        throw invalidArgument(path, `is the global id, which takes only ${ID_OPERATORS.join(", ")}.${hint}`);
      }
      this.#count();
      const ids = name === "eq" || name === "neq" ? [operand] : asList(operand);
      if (ids.length === 0 && this.#strict && name === "notIn") throw this.#empty(at);
      const keys = Array.from(ids).flatMap((id) => {
        const parts = splitGlobalId(id);
        if (!parts) throw invalidArgument(at, `expected a global id, but got ${show(id)}.${hint}`);
        return parts.identity === table.identity && parts.key.length === table.key.length ? [parts.key] : [];
      });
      const item = amongKeys(table.key, keys, { code: "INVALID_ARGUMENT", path: at });
      return name === "eq" || name === "in" ? item : { kind: "not", item };
    });
  }

  #logical(kind: "and" | "or", table: Table, value: unknown, path: string, depth: number): Condition | null {
    this.#count();
    const given = asList(value);
    if (given.length === 0) {
      if (this.mode === "write" || (this.#strict && kind === "and")) throw this.#empty(path);
      return { kind, items: [] };
    }
    const items = Array.from(given).flatMap((item, index) => {
      const at = `${path}[${index}]`;
      return (!this.isAbsent(item, at) && this.where(table, item, at, depth)) || [];
    });
    return items.length === 0 ? null : { kind, items };
  }

  #relation(link: Relation, value: unknown, path: string, depth: number): Condition | null {
    this.#count();
    if (this.mode !== "scope") checkDepth(depth, this.limits.maxDepth, `Argument "${this.argument}"`);
    if (link.kind === "one") {
      const condition = this.where(link.target, value, path, depth);
      return condition && { kind: "related", link, quantifier: "some", condition };
    }
    return this.#each(expectFields(value, [...QUANTIFIERS, "count"], path), path, (name, given, at) => {
      if (name === "count") return this.#tests(countOf(link), expectFields(given, operatorsOf("comparable"), at), at);
      const quantifier = name as (typeof QUANTIFIERS)[number];
      const condition = this.where(link.target, given, at, depth);
      return condition || quantifier !== "every" ? { kind: "related", link, quantifier, condition } : null;
    });
  }

  #column(column: Column, value: unknown, path: string): Condition | null {
    const operators = operatorsOf(column.type.family);
    if (!takesArguments(column)) return this.#tests(column, expectFields(value, operators, path), path);
    const { args, ...tests } = expectFields(value, ["args", ...operators], path);
    const call = parseCall(column, args, `${path}.args`);
    if (hasOnlyNulls(call) && this.isAbsent(null, `${path}.args`)) return null;
    return this.#tests({ ...call, args: call.args.map((each) => each && this.#own(each)) }, tests, path);
  }

  #checkComparisons(tests: PlainObject, path: string): void {
    for (const name of this.mode === "graphql" ? [] : ["eq", "neq"]) {
      if (tests[name] === null) throw invalidArgument(`${path}.${name}`, nullComparison(name));
      if (this.mode === "resolver" && name in tests && tests[name] === undefined) {
        throw invalidArgument(
          `${path}.${name}`,
          "is undefined. If it is a column of the parent, list it in `columns`.",
        );
      }
    }
  }

  #tests(subject: Expr, tests: PlainObject, path: string): Condition | null {
    this.#checkComparisons(tests, path);
    return this.#each(tests, path, (name, operand, at) => this.#test(subject, name as OperatorName, operand, at));
  }

  #test(subject: Expr, name: OperatorName, operand: unknown, path: string): Condition | null {
    this.#count();
    const test = (operator: TestOperator, value: Value): Condition => ({ kind: "test", subject, operator, value });
    switch (OPERATORS[name].operand) {
      case "value":
        return test(name as TestOperator, this.#value(subject, subject.type.element ? asList(operand) : operand, path));
      case "values": {
        const values = Array.from(asList(operand), (item, index) => this.#value(subject, item, `${path}[${index}]`));
        if (values.length === 0 && this.#strict && name === "notIn") throw this.#empty(path);
        // As an equality, one value lets the planner and the seek treat the column as fixed.
        if (values.length === 1 && name === "in") return test("eq", values[0] as Value);
        return test(
          name as TestOperator,
          this.#own({ text: arrayText(values.map(({ text }) => text)), origin: { code: "INVALID_ARGUMENT", path } }),
        );
      }
      case "range":
        return this.#each(expectFields(operand, ["from", "to"], path), path, (end, given, at) =>
          test(end === "from" ? "gte" : "lte", this.#value(subject, given, at)),
        );
      case "flag":
        return { kind: "null", subject, isNull: writeValue(boolean, operand, path).text === "t" };
      case "text": {
        const value = this.#own(writeValue(TEXT, operand, path));
        if (name.endsWith("like") && value.text.replace(/\\./gs, "").endsWith("\\")) {
          throw invalidArgument(path, "ends in a backslash, which escapes nothing. Double it to match a backslash.");
        }
        return test(name as TestOperator, value);
      }
      case "length":
        return this.#tests(
          { kind: "length", of: subject as Cell, type: INT, nullable: true },
          expectFields(operand, operatorsOf("comparable"), path),
          path,
        );
      case "path": {
        const { path: steps, ...tests } = expectFields(operand, ["path", ...PATH_OPERATORS], path);
        const inside = this.#own(writeValue(TEXT_LIST, asList(steps), `${path}.path`));
        return this.#tests({ kind: "at", of: subject as Cell, path: inside, type: JSONB, nullable: true }, tests, path);
      }
    }
  }

  #value({ type }: Expr, value: unknown, path: string): Value {
    return this.#own(writeValue(this.mode === "scope" ? asInClaims(type) : type, value ?? undefined, path));
  }

  /** A scope's values come from the token. If PostgreSQL refuses one, the client's arguments are not to blame. */
  #own<T extends Parameter>(value: T): T {
    return this.mode === "scope" ? { ...value, origin: { code: "FORBIDDEN", path: this.argument } } : value;
  }
}

/** Issuers differ on whether an id is a string or a number, and a scope knows an enum by its labels. */
export function asInClaims(type: ValueType): Codec {
  const { scalar } = type;
  return {
    ...type,
    write(value) {
      if (typeof scalar === "object" && scalar.values.some(({ label }) => label === value)) return value as string;
      if (scalar === "Int" && typeof value === "string" && /^-?\d+$/.test(value)) return type.write(Number(value));
      return type.write(scalar === "String" && Number.isSafeInteger(value) ? String(value) : value);
    },
  };
}
