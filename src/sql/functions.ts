import { qualifiedName, quoteName } from "../identifiers.js";
import type { Routine } from "../model/types.js";
import type { ArgumentValues } from "../request/types.js";
import { zip } from "../values.js";
import type { Printer } from "./printer.js";

/** A call of a listed function. `row` is the SQL of its first argument, if that is a table's row. */
export function callSql(printer: Printer, routine: Routine, args: ArgumentValues, row?: string): string {
  const gap = args.indexOf(undefined);
  const given = zip(routine.args, args).flatMap(([{ name, type }, value], index) => {
    if (!value) return [];
    const variadic = routine.variadic && index === args.length - 1 ? "VARIADIC " : "";
    // Once an argument is left to its default, PostgreSQL knows the later ones only by name.
    const label = gap >= 0 && index > gap ? `${quoteName(name)} => ` : "";
    return variadic + label + printer.value(value, type);
  });
  return `${qualifiedName(routine.schema, routine.name)}(${[...(row ? [row] : []), ...given].join(", ")})`;
}
