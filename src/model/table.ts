import type { Catalog, CatalogTable } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { buildColumns, RESERVED_ROW_FIELDS } from "./columns.js";
import { partialKeysOf, sameNames, uniqueKeysOf } from "./keys.js";
import { bySuffix, type GlobalNames } from "./names/tables.js";
import { Namespace } from "./names/words.js";
import type { Notice } from "./notices.js";
import { writingOf } from "./rules.js";
import { type Chosen, identityOf } from "./select.js";
import type { Column, Link, Table, TableNames, UniqueKey } from "./types.js";
import type { TypeResolver } from "./values/resolve.js";

/** A table while the model is built, with what its relations still need. */
export interface Draft {
  chosen: Chosen;
  table: Table;
  fieldNames: Namespace;
  /** The table's key, then its other ordinary unique keys. They decide which relations are to-one. */
  uniqueKeys: string[][];
}

export interface Surroundings {
  catalog: Pick<Catalog, "searchConfig">;
  types: TypeResolver;
  globalNames: GlobalNames;
  notices: Notice[];
  /** The default for tables that do not say. */
  aggregates?: boolean;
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
    if (column.hidden || column.visible) {
      throw configError(
        `tables.${entry}.columns.${column.name}`,
        "a key column cannot be hidden, since cursors and ids hold it; declare another key, or hide the table",
      );
    }
    const section = source.kind === "function" ? "functions" : "tables";
    if (!column.type.sortable) throw configError(`${section}.${entry}.key`, `column "${column.name}" cannot be sorted`);
  }

  const indexed = uniqueKeysOf(source);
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
    keyIsDeclared: source.inherited || !indexed.some(({ names }) => names.every((name) => keyNames.includes(name))),
    uniqueKeys: describeUniqueKeys(source, keyNames, columns),
    // The link points back to the table, so it is filled in below.
    byKey: undefined as never,
    lookups: [],
    references: [],
    indexes: hasOwnIndexes ? source.indexes.filter((index) => !index.temporal) : null,
    constraints: new Map([
      ...source.indexes.map((index) => [index.name, index.columns.flatMap(({ name }) => name ?? [])] as const),
      ...source.constraints.map((constraint) => [constraint.name, constraint.columns] as const),
    ]),
    estimatedRows: source.estimatedRows,
    remote: source.remote,
    inherited: source.inherited,
    unlogged: source.unlogged,
    plannedForUser: source.plannedForUser,
    guarded: source.rowSecurity || config.scope !== undefined,
    scope: config.scope,
    defaultOrder: config.defaultOrder,
    ...writingOf(chosen, columns, around.notices),
    aggregates: config.aggregates ?? around.aggregates ?? true,
    searchConfig: around.catalog.searchConfig,
  };

  table.byKey = linkBy(table, key);

  const others = indexed.filter((other) => other.ordinary && !sameNames(other.names, keyNames));
  const draft = { chosen, table, fieldNames, uniqueKeys: [keyNames, ...others.map(({ names }) => names)] };
  if (config.junction !== "hidden" && source.kind !== "function") addLookups(draft, draft.uniqueKeys, around);
  return draft;
}

/** The table's own key comes first. Of two keys on the same columns, only the one that holds for more rows is kept. */
function describeUniqueKeys(source: CatalogTable, keyNames: string[], columns: Column[]): UniqueKey[] {
  const whole = [keyNames, ...uniqueKeysOf(source).map(({ names }) => names)];
  const keys = [...whole.map((names) => ({ names, whileNull: [], index: undefined })), ...partialKeysOf(source)];
  return keys
    .filter((key) => keys.find((other) => sameNames(key.names, other.names)) === key)
    .map(({ names, whileNull, index: partial }) => {
      // ON CONFLICT takes every whole unique index on the columns that it names, and fails if one cannot serve.
      const indexes = source.indexes.filter(
        (index) =>
          index.unique &&
          (index.predicate === null || index === partial) &&
          sameNames([...new Set(index.columns.map(({ name }) => name ?? ""))], names),
      );
      return {
        columns: columnsNamed({ columns }, names),
        whileNull: columnsNamed({ columns }, whileNull),
        arbiter: indexes.length > 0 && !indexes.some((index) => index.deferrable || index.temporal),
        nullsEqual: indexes.some((index) => index.nullsEqual),
      };
    });
}

/** The look-ups by unique keys that are not ordinary. They are named last, so that they take no other field's name. */
export function addLaterLookups(draft: Draft, around: Surroundings): void {
  const keys = uniqueKeysOf(draft.chosen.source).map(({ names }) => names);
  addLookups(
    draft,
    keys.filter((key) => !draft.uniqueKeys.some((known) => sameNames(known, key))),
    around,
  );
}

function addLookups({ table }: Draft, keys: string[][], { globalNames, notices }: Surroundings): void {
  const { names, entry, lookups } = table;
  for (const unique of keys.map((each) => columnsNamed(table, each))) {
    if (unique.some((column) => column.hidden)) continue;
    const plain = lookups.length === 0 && names.one !== names.connection;
    const named = names.one + bySuffix(unique.map((column) => column.field));
    const field = plain ? names.one : globalNames.rootFields.claim(named);
    if (!plain && field !== named) {
      notices.push({ kind: "name", text: `A look-up of "${entry}" is served as ${field}, since ${named} is taken.` });
    }
    lookups.push({ field, link: lookups.length === 0 ? table.byKey : linkBy(table, unique) });
  }
}
