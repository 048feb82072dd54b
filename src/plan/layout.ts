import type { Column, Relation, Table } from "../model/types.js";
import { encodeGlobalId } from "../request/global-id.js";
import type { Key, RawRow, Row } from "../request/types.js";
import type { Selection } from "./selection.js";

/** A row keeps its hidden columns under this symbol, where neither JSON nor another resolver comes across them. */
export const HIDDEN = Symbol("hidden columns");

/** The property under which a row carries its own key. No field can have this name. */
export const KEY = "@";

/** The property under which a row carries the key that finds its children. */
export const linkProperty = (relation: Relation): string => `@${relation.field}`;

/** The object within a row that holds a column's value, if the row does not hold it itself. */
export const holderOf = (column: Column): string | symbol | undefined => (column.hidden ? HIDDEN : column.section);

/** At which index of a raw row each part of a selection stands. */
export interface Layout {
  table: Table;
  globalId: number[] | null;
  values: { property: string; holder: string | symbol | undefined; index: number; read(text: string): unknown }[];
  /** Where its lists and JSON documents stand. */
  containers: number[];
  keys: { property: string; indexes: number[] }[];
  /** The value at `witness` is NULL only where the join found no row. */
  joins: { property: string; witness: number; layout: Layout }[];
}

type Holders = Record<string | symbol, Row | undefined>;

export const keyAt = (raw: RawRow, indexes: readonly number[]): Key => indexes.map((index) => raw[index] ?? null);

/** A value that the API cannot carry is read as an Error, and `faults` says what stands in its place. */
export function decodeRow(layout: Layout, raw: RawRow, faults: { admit(error: Error): Error | null }): Row {
  const row: Row = {};
  if (layout.globalId) {
    const key = keyAt(raw, layout.globalId);
    row.id = key.includes(null) ? null : encodeGlobalId(layout.table, key);
  }
  for (const { property, holder, index, read } of layout.values) {
    const text = raw[index] as string | null;
    const value = text === null ? null : read(text);
    if (holder) (row as Holders)[holder] ??= Object.create(null);
    (holder ? ((row as Holders)[holder] as Row) : row)[property] = value instanceof Error ? faults.admit(value) : value;
  }
  for (const { property, indexes } of layout.keys) row[property] = keyAt(raw, indexes);
  for (const { property, witness, layout: joined } of layout.joins) {
    row[property] = raw[witness] === null ? null : decodeRow(joined, raw, faults);
  }
  return row;
}

/** A copy of a row with only what `selection` asks for. The row may have been read for several readers at once. */
export function project(row: Row, selection: Selection): Row {
  const copy: Row = {};
  if (selection.globalId) copy.id = row.id;
  for (const { field, hidden } of selection.columns) {
    if (!hidden) copy[field] = row[field];
    else (copy as Holders)[HIDDEN] = { ...(copy as Holders)[HIDDEN], [field]: hiddenValue(row, field) };
  }
  const carried = [
    ...selection.calls.keys(),
    ...[...selection.linked].map(linkProperty),
    ...(selection.key ? [KEY] : []),
  ];
  for (const property of carried) copy[property] = row[property];
  for (const [{ field }, nested] of selection.joined) copy[field] = row[field] && project(row[field] as Row, nested);
  return copy;
}

export const hiddenValue = (row: Row, field: string): unknown => (row as Holders)[HIDDEN]?.[field];
