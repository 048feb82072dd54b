import type { Column, Link } from "../model/types.js";
import { ownColumnOf } from "../request/order.js";
import type { OrderKey, RowSet } from "../request/types.js";
import { zip } from "../values.js";
import { comparesAlike } from "./pins.js";

/** A page of a many-to-many, as a page of its junction. */
export interface JunctionWalk {
  rowSet: RowSet;
  keys: OrderKey[];
  /** From a row of the junction to the row that it stands for. */
  far: Link;
}

/**
 * In the order of the far key, the junction's own index gives the page. Left to choose, the planner may merge the two
 * tables from their starts, however deep the page lies. With a filter it has to choose, since that may match few rows.
 */
export function junctionWalk({ link, filter }: RowSet, keys: OrderKey[]): JunctionWalk | undefined {
  if (!link?.junction || filter) return undefined;
  const { target, sourceColumns, targetColumns, junction } = link;
  const ends = [...zip(sourceColumns, junction.sourceColumns), ...zip(targetColumns, junction.targetColumns)];
  const sorted = keys.map((key) => junction.targetColumns[targetColumns.indexOf(ownColumnOf(key) as Column)]);
  if (sorted.includes(undefined) || !ends.every(([end, copy]) => comparesAlike(end, copy))) return undefined;

  const { table } = junction;
  return {
    rowSet: { table, filter: null, link: { target: table, sourceColumns, targetColumns: junction.sourceColumns } },
    keys: keys.map((key, index) => ({ ...key, expr: sorted[index] as Column })),
    far: { target, sourceColumns: junction.targetColumns, targetColumns, onlyTarget: link.onlyTarget },
  };
}
