import type { Column, Relation, Table, UniqueKey } from "../model/types.js";

/** The rules under `write` bind the generated mutations. The library may write to every table. */
export type Writer = "graphql" | "library";

export type LinkOperation = "add" | "remove" | "set";

/** A field of the values of a new row, or of a patch. */
export type InputField =
  | { kind: "column"; name: string; column: Column; required: boolean }
  | { kind: "reference" | "children"; name: string; relation: Relation }
  | { kind: "links"; name: string; relation: Relation; operations: LinkOperation[] };

export const isStored = ({ kind }: Table): boolean => kind === "table" || kind === "view" || kind === "foreign table";

/** The columns whose values a caller may give. */
export function inputColumns(table: Table, action: "create" | "update", writer: Writer): Column[] {
  if (writer === "graphql") return table.rules[action]?.input ?? [];
  return isStored(table) ? table.columns.filter((column) => column.writable) : [];
}

export function inputFields(table: Table, action: "create" | "update", writer: Writer): InputField[] {
  const columns = inputColumns(table, action, writer);
  // A relation, or the parent in a nested create, may stand in for a foreign key, and the scope for what it pins.
  const fillable = [...table.references.flatMap((link) => link.sourceColumns), ...table.pinnedByScope];
  const fields = columns.map((column): InputField => {
    const required = action === "create" && column.required === true && !fillable.includes(column);
    return { kind: "column", name: column.field, column, required };
  });
  for (const field of table.fields.values()) {
    const nested = "direction" in field ? nestedField(field, columns, writer) : undefined;
    if (nested) fields.push(nested);
  }
  return fields;
}

/** A relation is offered only where the caller could also write its foreign key by hand. */
function nestedField(relation: Relation, own: Column[], writer: Writer): InputField | undefined {
  const { field: name, junction, target } = relation;
  const canCreate = (table: Table, key: Column[]): boolean =>
    inputColumns(table, "create", writer).some((column) => key.includes(column));
  // The foreign key would show a copy of what the mask hides.
  const copied =
    relation.direction === "parent" ? [] : [relation.sourceColumns, junction?.sourceColumns, junction?.targetColumns];
  if ([relation.targetColumns, ...copied].flat().some((column) => column?.visible)) return undefined;
  if (relation.direction === "parent") {
    return own.some((column) => relation.sourceColumns.includes(column))
      ? { kind: "reference", name, relation }
      : undefined;
  }
  if (!junction) {
    return relation.kind === "many" && canCreate(target, relation.targetColumns)
      ? { kind: "children", name, relation }
      : undefined;
  }
  const { table, sourceColumns, targetColumns } = junction;
  // A column that both ends share, such as the tenant, does not let a caller choose either end.
  const only = (end: Column[], other: Column[]): Column[] => end.filter((column) => !other.includes(column));
  const operations: LinkOperation[] = [];
  if (canCreate(table, only(sourceColumns, targetColumns)) && canCreate(table, only(targetColumns, sourceColumns))) {
    operations.push("add");
  }
  if (writer === "graphql" ? table.rules.delete : isStored(table)) operations.push("remove");
  if (operations.length === 2) operations.push("set");
  return operations.length > 0 ? { kind: "links", name, relation, operations } : undefined;
}

export const canIncrement = ({ type }: Column): boolean => type.sum !== undefined;

/** The columns by which a caller names a unique key. The server or the database fills in the hidden ones. */
export const namedColumns = ({ columns }: UniqueKey): Column[] => columns.filter((column) => !column.hidden);

/** The keys that an upsert may go by. One with a masked or write-only column would tell what that column holds. */
export const upsertKeys = (table: Table): UniqueKey[] =>
  table.uniqueKeys.filter(
    (key) =>
      namedColumns(key).length > 0 &&
      ![...key.columns, ...key.whileNull].some((column) => column.visible || column.writeOnly),
  );
