import type { Interception } from "../catalog/types.js";
import type { Claims, RuleConfig, TableConfig, WriteAction } from "../config/types.js";
import { configError } from "../config/validate.js";
import { asList, isPlainObject } from "../values.js";
import { expectColumns } from "./keys.js";
import { type Notice, quoted } from "./notices.js";
import { type Chosen, kindOf } from "./select.js";
import type { Column, Rule, Table } from "./types.js";

const ACTIONS: readonly WriteAction[] = ["create", "update", "delete"];

export const writesOf = ({ write = [] }: TableConfig): WriteAction[] =>
  ACTIONS.filter((action) => (Array.isArray(write) ? write.includes(action) : write[action]));

type Writing = Pick<Table, "writes" | "rules" | "upsert" | "writable" | "interception" | "pinnedByScope">;

const DIRECT: Interception = { before: false, after: false, instead: false, rule: false, returning: true };

/** What the config allows to be written to a table, and what PostgreSQL does. */
export function writingOf(chosen: Chosen, columns: Column[], notices: Notice[]): Writing {
  const { source, entry, config, writeFacts } = chosen;
  const writes = writesOf(config);
  if (writes.length > 0 && (source.kind === "query" || source.kind === "materialized view")) {
    throw configError(`tables.${entry}.write`, `a ${kindOf(source)} cannot be written to`);
  }
  const given = Array.isArray(config.write) ? undefined : config.write;
  const rules: Table["rules"] = {};
  for (const action of writes) {
    const rule = given?.[action];
    rules[action] = buildRule(typeof rule === "object" ? rule : {}, action, chosen, columns);
  }
  // The list form has always started with such a column, so only the form with rules is held to this.
  if (given && rules.create) checkRequiredColumns(rules.create, chosen, columns);

  const possible = source.kind !== "query" && source.kind !== "materialized view";
  const writable = writeFacts?.writable ?? { create: possible, update: possible, delete: possible };
  const refused = writes.filter((action) => !writable[action === "delete" && rules.delete?.set ? "update" : action]);
  if (refused.length > 0) {
    const remedy = source.kind === "view" ? "Give it an INSTEAD OF trigger, or take" : "Take";
    notices.push({
      kind: "write",
      text: `PostgreSQL cannot ${refused.join(" or ")} rows of the ${source.kind} "${entry}". ${remedy} that out of tables.${entry}.write.`,
    });
  }
  const derived = Object.values(rules).flatMap(({ input }) => input.filter((column) => !column.updatable));
  if (derived.length > 0) {
    notices.push({
      kind: "write",
      text: `PostgreSQL cannot write ${quoted(new Set(derived.map(({ name }) => name)))} of the view "${entry}", which it computes. List that in tables.${entry}.readOnlyColumns.`,
    });
  }
  const interception = writeFacts?.interception ?? { create: DIRECT, update: DIRECT, delete: DIRECT };
  const pinnedByScope = testedByScope(config, columns, (test) => isPlainObject(test) && "eq" in test);
  return { writes, rules, upsert: given?.upsert === true, writable, interception, pinnedByScope };
}

function buildRule(given: RuleConfig, action: WriteAction, { entry }: Chosen, all: Column[]): Rule {
  const at = `tables.${entry}.write.${action}`;
  const stored = all.filter((column) => column.expression === undefined);
  const named = (key: string, names: string[]): Column[] => {
    expectColumns(`${at}.${key}`, names, stored);
    return stored.filter((column) => names.includes(column.name));
  };
  const setColumns = named("set", sampleResults(given.set).flatMap(Object.keys));
  const generated = setColumns.find((column) => column.generated);
  if (generated) throw configError(`${at}.set`, `PostgreSQL computes "${generated.name}", so it cannot be set`);
  if (action === "delete" && isPlainObject(given.set) && setColumns.length === 0) {
    throw configError(`${at}.set`, "name the column that marks a row as deleted");
  }

  const columns = given.columns && named("columns", given.columns);
  for (const column of columns ?? []) {
    const problem = setColumns.includes(column)
      ? "is also in set, so a client cannot give it"
      : !column.writable && `is ${column.hidden && !column.writeOnly ? "hidden; mark it writeOnly" : "read-only"}`;
    if (problem) throw configError(`${at}.columns`, `"${column.name}" ${problem}`);
  }
  const input = (columns ?? stored).filter((column) => column.writable && !setColumns.includes(column));
  return { ...given, columns, setColumns, input: action === "delete" ? [] : input };
}

function checkRequiredColumns(rule: Rule, { source, entry, config, writeFacts }: Chosen, columns: Column[]): void {
  const { before, instead } = writeFacts?.interception?.create ?? DIRECT;
  const unknowable = [rule.set, config.scope].some((each) => each && sampleResults(each).length === 0);
  if (source.kind !== "table" || before || instead || unknowable) return;
  // A new row takes the values that its scope fixes.
  const scoped = testedByScope(config, columns, () => true);
  const unfilled = columns
    .filter((column) => column.required && !column.generated && !rule.input.includes(column))
    .filter((column) => !rule.setColumns.includes(column) && !scoped.includes(column));
  if (unfilled.length === 0) return;
  throw configError(
    `tables.${entry}.write.create`,
    `nothing fills ${quoted(unfilled.map(({ name }) => name))}, which cannot be NULL. Add it to the input or to set, or give it a default`,
  );
}

/** The columns on which the scope puts a test of a certain kind, outside of any `or` and `not`. */
function testedByScope({ scope }: TableConfig, columns: Column[], isOfKind: (test: unknown) => boolean): Column[] {
  const namesIn = (filter: unknown): string[] =>
    Object.entries(isPlainObject(filter) ? filter : {}).flatMap(([name, test]) =>
      name === "and" ? asList(test).flatMap(namesIn) : isOfKind(test) ? name : [],
    );
  const names = sampleResults(scope).flatMap(namesIn);
  return columns.filter((column) => names.includes(column.name) || names.includes(column.field));
}

/**
 * The objects that a rule gives, as far as they can be known before there is a user. A function is called with claims
 * that have every name, so only the keys of its results mean anything.
 */
export function sampleResults(rule: unknown): object[] {
  if (typeof rule !== "function") return isPlainObject(rule) ? [rule] : [];
  return [true, false].flatMap((answer) => {
    try {
      const result: unknown = rule({ claims: anyClaims(answer) });
      if (result instanceof Promise) result.catch(() => {});
      return isPlainObject(result) && !usesClaimAsKey(result) ? [result] : [];
    } catch {
      // It needs real claims, so it is checked with each request.
      return [];
    }
  });
}

/** A number, so that a rule can also convert or parse it. */
const SAMPLE_TEXT = "7654321";

const usesClaimAsKey = (value: unknown): boolean =>
  (isPlainObject(value) || Array.isArray(value)) &&
  Object.entries(value).some(([key, inner]) => key.includes(SAMPLE_TEXT) || usesClaimAsKey(inner));

/** Stands for any claim at any depth. A test such as `claims.roles.includes("admin")` gives `answer`. */
function anyClaims(answer: boolean): Claims {
  const anything: Claims = new Proxy(() => {}, {
    get(_, name) {
      if (name === Symbol.toPrimitive || name === "toJSON") return () => SAMPLE_TEXT;
      if (name === Symbol.iterator) return () => [anything].values();
      return typeof name === "symbol" || name === "then" ? undefined : anything;
    },
    apply: () => answer && anything,
  });
  return anything;
}
