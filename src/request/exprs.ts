import { invalidArgument } from "../errors.js";
import type { Argument, Column, Relation } from "../model/types.js";
import { builtinType } from "../model/values/builtins.js";
import type { ValueType } from "../model/values/types.js";
import { expectFields, expectObject, writeValue } from "./input.js";
import type { ArgumentValues, Call, Expr } from "./types.js";

export const BIGINT = builtinType("int8");

/** A column that only our own SQL has. No client can name it. */
export const internalColumn = (name: string, type: ValueType): Column => ({
  kind: "column",
  name,
  field: "",
  description: null,
  type,
  nullable: false,
  collation: null,
  hidden: true,
  writable: false,
  generated: true,
  hasDefault: false,
});

export const countOf = (relation: Relation): Expr => ({ kind: "count", relation, type: BIGINT, nullable: false });

/** The value is NULL where there is no related row. */
export const through = (relation: Relation, of: Expr): Expr => ({
  kind: "through",
  relation,
  of,
  type: of.type,
  nullable: true,
});

export const takesArguments = (column: Column): boolean => (column.args?.length ?? 0) > 0;

/** An argument that is left out takes its default, or is NULL if it has none. `path` is empty for a field's own. */
export function parseArguments(declared: readonly Argument[], given: unknown, path: string): ArgumentValues {
  const names = declared.map(({ field }) => field);
  const values = expectFields(given ?? {}, names, path || "args");
  const args = declared.map(({ field, type, optional }) => {
    const value = Object.hasOwn(values, field) ? values[field] : undefined;
    if (value === undefined && optional) return undefined;
    if (value === undefined || value === null) return { text: null };
    const at = path ? `${path}.${field}` : field;
    return {
      text: writeValue(type, value, at).text,
      origin: { code: "INVALID_ARGUMENT" as const, path: at, computed: true },
    };
  });
  // After a gap PostgreSQL needs the arguments' names, so one without a name must follow all that come before it.
  const gap = args.indexOf(undefined);
  const stranded = gap < 0 ? undefined : declared.find(({ name }, index) => index > gap && args[index] && !name);
  if (stranded) throw invalidArgument(stranded.field, `needs "${names[gap]}" too. Give both.`);
  return args;
}

export function parseCall(column: Column, given: unknown, path: string): Call {
  // As everywhere in a read, null stands for absent. Only a function has a default to take its place.
  const present = Object.entries(expectObject(given ?? {}, path || "args")).map(([name, value]) => [
    name,
    value ?? undefined,
  ]);
  const parsed = parseArguments(column.args ?? [], Object.fromEntries(present), path);
  const args = column.routine ? parsed : parsed.map((each) => each ?? { text: null });
  return { kind: "call", column, args, type: column.type, nullable: column.nullable };
}

/** Relay sends null for each variable that is not set, so a call with only nulls was not asked for. */
export const hasOnlyNulls = ({ args }: Call): boolean => args.every((each) => (each?.text ?? null) === null);

export const argumentsIdentity = (args: ArgumentValues): string =>
  JSON.stringify(args.map((each) => (each ? each.text : false)));

/** Cursors depend on this text. It holds the database's names, so that renaming a field in the config keeps them. */
export function identityOf(expr: Expr): string {
  switch (expr.kind) {
    case "column":
      return expr.name;
    case "call":
      return expr.column.name + argumentsIdentity(expr.args);
    case "length":
      return `length(${identityOf(expr.of)})`;
    case "at":
      return `at(${identityOf(expr.of)}, ${expr.path.text})`;
    case "count":
      return `count${expr.relation.identity}`;
    case "through":
      return expr.relation.identity + identityOf(expr.of);
  }
}
