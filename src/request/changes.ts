import { invalidArgument, show } from "../errors.js";
import type { Column, Table } from "../model/types.js";
import { conjunctsOf, pinOf } from "./conditions.js";
import { expectObject, unknownName, writeValue } from "./input.js";
import type { Condition, Value } from "./types.js";

/** The values to write, null for NULL. A column that is not there keeps its value, or takes its default. */
export type Values = Map<Column, Value | null>;

export interface Changes {
  patch: Values;
  increment: Values;
}

export const writableColumns = (table: Table): Column[] => table.columns.filter((column) => column.writable);

/** A view does not show the defaults of the table beneath it. */
export const isRequired = (table: Table, column: Column): boolean =>
  table.kind !== "view" && !column.nullable && !column.hasDefault;

export const canIncrement = ({ type, writable }: Column): boolean => writable && type.sum !== undefined;

export function parseValues(table: Table, given: unknown, path: string): Values {
  const values: Values = new Map();
  for (const [name, value] of Object.entries(expectObject(given, path))) {
    const column = table.fields.get(name);
    if (column?.kind !== "column")
      throw unknownName(
        path,
        name,
        writableColumns(table).map(({ field }) => field),
      );
    if (value === undefined) continue;
    const at = `${path}.${name}`;
    if (!column.writable) throw invalidArgument(at, "is read-only. Leave it out.");
    values.set(column, value === null ? null : fitted(column, writeValue(column.type, value, at), at));
  }
  return values;
}

/** PostgreSQL would refuse these too, but without naming the column. */
function fitted({ maxLength, maxWholeDigits }: Column, value: Value, path: string): Value {
  const { text } = value;
  if (maxLength !== undefined && text.length > maxLength && [...text.trimEnd()].length > maxLength) {
    throw invalidArgument(path, `is longer than its column's ${maxLength} characters.`);
  }
  const wholeDigits = /^[+-]?0*(\d*)(?:\.\d*)?$/.exec(maxWholeDigits === undefined ? "x" : text)?.[1]?.length;
  if (wholeDigits && wholeDigits > (maxWholeDigits as number)) {
    throw invalidArgument(path, `is ${show(text)}, but its column holds only numbers below 10^${maxWholeDigits}.`);
  }
  return value;
}

/** `prefix` is empty, or the path of the object that holds `patch` and `increment`, with its dot. */
export function parseChanges(table: Table, given: { patch?: unknown; increment?: unknown }, prefix: string): Changes {
  const patch = parseValues(table, given.patch ?? {}, `${prefix}patch`);
  const increment = parseValues(table, given.increment ?? {}, `${prefix}increment`);
  for (const [column, amount] of increment) {
    const path = `${prefix}increment.${column.field}`;
    if (!canIncrement(column)) throw invalidArgument(path, "is not a number or a duration.");
    if (amount === null) increment.delete(column);
    else if (patch.has(column)) throw invalidArgument(path, "is also in the patch. Keep one of the two.");
  }
  return { patch, increment };
}

/** The columns that a scope holds to one value, which a new row gets unless it names them. */
export function pinnedValues(scope: Condition | null): Values {
  const pins = conjunctsOf(scope).flatMap((condition) => pinOf(condition) ?? []);
  return new Map(pins.filter(({ column }) => !column.generated).map(({ column, value }) => [column, value]));
}
