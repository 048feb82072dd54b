import type { Column, Relation, Table } from "../model/types.js";
import { takesArguments } from "../request/exprs.js";
import { hasGlobalIds } from "../request/global-id.js";
import type { Call } from "../request/types.js";
import { remember } from "../values.js";

/** What to read of each row. It is not changed once it is part of a plan. */
export interface Selection {
  table: Table;
  columns: Set<Column>;
  /** Fields with arguments, by the property that each is stored under. The names are part of the shape. */
  calls: Map<string, Call>;
  globalId: boolean;
  /** Whether the row carries its key, under `KEY`. */
  key: boolean;
  /** To-one relations, which are joined into the row's own statement. */
  joined: Map<Relation, Selection>;
  /** To-many relations, for each of which the row carries the key that finds its children. */
  linked: Set<Relation>;
  /** Another selection may use the names of its calls for other calls, so the two cannot be read as one row. */
  unmergeable?: boolean;
}

export function emptySelection(table: Table): Selection {
  return {
    table,
    columns: new Set(),
    calls: new Map(),
    globalId: false,
    key: false,
    joined: new Map(),
    linked: new Set(),
  };
}

export const visibleColumns = (table: Table): Column[] => table.columns.filter((column) => !column.hidden);

/** The columns of a whole row. A field with arguments has no value until it is given some. */
export const plainColumns = (table: Table): Column[] => visibleColumns(table).filter((each) => !takesArguments(each));

export const wholeRow = (table: Table): Selection => ({
  ...emptySelection(table),
  columns: new Set(plainColumns(table)),
  globalId: hasGlobalIds(table),
});

/** Adds to `into` all that `from` reads, and returns it. */
export function mergeSelection(into: Selection, from: Selection): Selection {
  for (const column of from.columns) into.columns.add(column);
  for (const [property, call] of from.calls) into.calls.set(property, call);
  for (const relation of from.linked) into.linked.add(relation);
  for (const [relation, nested] of from.joined) {
    const joined = remember(into.joined, relation, () => emptySelection(relation.target));
    mergeSelection(joined, nested);
  }
  into.globalId ||= from.globalId;
  into.key ||= from.key;
  return into;
}

/** What a connection's reader asks for. What it does not ask for is not computed. */
export interface Needs {
  /** Null where neither edges nor nodes are read. */
  selection: Selection | null;
  edges: boolean;
  edgeCursors: boolean;
  /** The start or end cursor of pageInfo. */
  outerCursors: boolean;
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  /** For each count, the number at which it stops. A full count stops at Infinity. */
  counts: readonly number[];
  estimatedCount: boolean;
  aggregate: Selection | null;
}

export const NO_NEEDS: Readonly<Needs> = {
  selection: null,
  edges: false,
  edgeCursors: false,
  outerCursors: false,
  hasNextPage: false,
  hasPreviousPage: false,
  counts: [],
  estimatedCount: false,
  aggregate: null,
};
