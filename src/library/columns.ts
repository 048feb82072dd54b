import { invalidArgument, show } from "../errors.js";
import type { Column, Table } from "../model/types.js";
import { emptySelection, type Selection, visibleColumns, wholeRow } from "../plan/selection.js";
import { parseCall, takesArguments } from "../request/exprs.js";
import { hasGlobalIds } from "../request/global-id.js";
import { expectFields, unknownName } from "../request/input.js";
import type { Row } from "../request/types.js";
import { asList, isPlainObject } from "../values.js";

/** What the option `columns` asks for, and how to give a row that was read so the names that it asks for. */
export interface Picked {
  selection: Selection;
  present(row: Row): Row;
}

export function parseColumns(table: Table, columns: unknown): Picked {
  if (columns === undefined) return { selection: wholeRow(table), present: (row) => row };
  const selection = emptySelection(table);
  const properties = new Map<string, string>();
  for (const [index, item] of asList(columns).entries()) {
    const path = `columns[${index}]`;
    const {
      field,
      args,
      as = field,
    } = isPlainObject(item)
      ? expectFields(item, ["field", "args", "as"], path)
      : { field: item, args: undefined, as: item };
    if (typeof as !== "string" || as === "__proto__")
      throw invalidArgument(path, `expected a name, but got ${show(as)}.`);
    const property =
      field === "id" && hasGlobalIds(table) ? "id" : select(selection, columnNamed(table, String(field)), args, path);
    selection.globalId ||= property === "id";
    if ((properties.get(as) ?? property) !== property)
      throw invalidArgument(path, `repeats the name "${as}". Give another in "as".`);
    properties.set(as, property);
  }
  const names = [...properties];
  if (names.every(([name, property]) => name === property)) return { selection, present: (row) => row };
  return { selection, present: (row) => Object.fromEntries(names.map(([name, property]) => [name, row[property]])) };
}

function columnNamed(table: Table, name: string): Column {
  const field = table.fields.get(name);
  if (field?.kind === "column") return field;
  throw unknownName(
    "columns",
    name,
    visibleColumns(table).map((column) => column.field),
  );
}

/** Adds a column to the selection, and gives the property that its value will be under. */
function select(selection: Selection, column: Column, args: unknown, path: string): string {
  if (!takesArguments(column) && args === undefined) {
    selection.columns.add(column);
    return column.field;
  }
  const call = parseCall(column, args, `${path}.args`);
  selection.calls.set(path, call);
  selection.unmergeable = true;
  return path;
}
