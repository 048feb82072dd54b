import type { Catalog } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { buildColumns, RESERVED_ROW_FIELDS } from "./columns.js";
import { sameNames, uniqueKeysOf } from "./keys.js";
import { bySuffix, type GlobalNames } from "./names/tables.js";
import { Namespace } from "./names/words.js";
import { type Chosen, identityOf, kindOf } from "./select.js";
import type { Column, Link, Table, TableNames } from "./types.js";
import type { TypeResolver } from "./values/resolve.js";

/** A table while the model is built, with what its relations still need. */
export interface Draft {
  chosen: Chosen;
  table: Table;
  fieldNames: Namespace;
  uniqueKeys: string[][];
}

export interface Surroundings {
  catalog: Pick<Catalog, "searchConfig">;
  types: TypeResolver;
  globalNames: GlobalNames;
  notices: string[];
}

export const columnsNamed = (table: Pick<Table, "columns">, names: string[]): Column[] =>
  names.map((name) => table.columns.find((column) => column.name === name) as Column);

/** Finds the rows of a table by the values of some of its own columns. */
export const linkBy = (target: Table, columns: Column[]): Link => ({
  target,
  sourceColumns: columns,
  targetColumns: columns,
});

export function draftTable(chosen: Chosen, keyNames: string[], names: TableNames, around: Surroundings): Draft {
  const { source, entry, config } = chosen;
  const fieldNames = new Namespace(RESERVED_ROW_FIELDS);
  const columns = buildColumns(chosen, keyNames, fieldNames, around.types, around.notices);
  const key = columnsNamed({ columns }, keyNames);
  for (const column of key) {
    if (column.hidden) {
      throw configError(
        `tables.${entry}.columns.${column.name}`,
        "a key column cannot be hidden, since cursors and ids hold it; declare another key, or hide the table",
      );
    }
    if (!column.type.sortable) throw configError(`tables.${entry}.key`, `column "${column.name}" cannot be sorted`);
  }
  const { write = [] } = config;
  const writes = Array.isArray(write)
    ? write
    : (["create", "update", "delete"] as const).filter((action) => write[action]);
  if (writes.length > 0 && (source.kind === "query" || source.kind === "materialized view")) {
    throw configError(`tables.${entry}.write`, `a ${kindOf(source)} cannot be written to`);
  }

  const hasOwnIndexes = (source.kind === "table" && !source.remote) || source.kind === "materialized view";
  const table: Table = {
    identity: identityOf(source),
    entry,
    schema: source.schema,
    name: source.name,
    kind: source.kind,
    sql: source.sql === undefined ? undefined : { text: source.sql, values: [] },
    names,
    description: source.comment,
    columns,
    fields: new Map(columns.filter((column) => !column.hidden).map((column) => [column.field, column])),
    key,
    get byKey(): Link {
      return (this.lookups[0] as Table["lookups"][number]).link;
    },
    lookups: [],
    references: [],
    indexes: hasOwnIndexes ? source.indexes : null,
    constraints: new Map([
      ...source.indexes.map((index) => [index.name, index.columns.flatMap(({ name }) => name ?? [])] as const),
      ...source.constraints.map((constraint) => [constraint.name, constraint.columns] as const),
    ]),
    estimatedRows: source.estimatedRows,
    remote: source.remote,
    guarded: source.rowSecurity || config.scope !== undefined,
    scope: config.scope,
    defaultOrder: config.defaultOrder,
    writes,
    searchConfig: around.catalog.searchConfig,
  };

  const uniqueKeys = [keyNames, ...uniqueKeysOf(source).filter((other) => !sameNames(other, keyNames))];
  for (const unique of uniqueKeys.map((each) => columnsNamed(table, each))) {
    if (unique.some((column) => column.hidden)) continue;
    const plain = table.lookups.length === 0 && names.one !== names.connection;
    const named = names.one + bySuffix(unique.map((column) => column.field));
    const field = plain ? names.one : around.globalNames.rootFields.claim(named);
    if (!plain && field !== named) {
      around.notices.push(`A look-up of "${entry}" is served as ${field}, since ${named} is taken.`);
    }
    table.lookups.push({ field, link: linkBy(table, unique) });
  }
  return { chosen, table, fieldNames, uniqueKeys };
}
