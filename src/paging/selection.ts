import type { Column, Relation, Table } from "../model/types.js";
import { remember } from "../values.js";

/** What to read of each row. It is not changed once it has been used. */
export interface Selection {
  table: Table;
  columns: Set<Column>;
  globalId: boolean;
  /** To-one relations, which are joined into the row's own statement. */
  joined: Map<Relation, Selection>;
  /** To-many relations, for which the row carries its key. */
  linked: Set<Relation>;
}

export function emptySelection(table: Table): Selection {
  return { table, columns: new Set(), globalId: false, joined: new Map(), linked: new Set() };
}

export const visibleColumns = (table: Table): Column[] => table.columns.filter((column) => !column.hidden);

export function mergeSelection(into: Selection, from: Selection): Selection {
  for (const column of from.columns) into.columns.add(column);
  for (const relation of from.linked) into.linked.add(relation);
  for (const [relation, nested] of from.joined) {
    mergeSelection(
      remember(into.joined, relation, () => emptySelection(relation.target)),
      nested,
    );
  }
  into.globalId ||= from.globalId;
  return into;
}

/** What a connection's reader asks for. What it does not ask for is not computed. */
export interface Needs {
  /** Null where neither edges nor nodes are read. */
  rows: Selection | null;
  edges: boolean;
  edgeCursors: boolean;
  /** The start or end cursor of pageInfo. */
  outerCursors: boolean;
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  totalCount: boolean;
  estimatedCount: boolean;
  aggregate: Selection | null;
}

export const NO_NEEDS: Readonly<Needs> = {
  rows: null,
  edges: false,
  edgeCursors: false,
  outerCursors: false,
  hasNextPage: false,
  hasPreviousPage: false,
  totalCount: false,
  estimatedCount: false,
  aggregate: null,
};
