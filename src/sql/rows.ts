import { fitIndexes, type IndexFit } from "../keyset/index-fit.js";
import { NO_PINS, type Pins, pinsOf } from "../keyset/pins.js";
import { segmentsAfter } from "../keyset/segments.js";
import type { Layout } from "../plan/layout.js";
import type { RowsPlan } from "../plan/reads.js";
import { conjunctsOf, pinOf } from "../request/conditions.js";
import { BIGINT } from "../request/exprs.js";
import { reversed } from "../request/order.js";
import type { Condition, OrderKey } from "../request/types.js";
import { createIndexSql } from "./advice.js";
import { cellsOfExpr, cellsOfLink, cellsOfSelection } from "./cells.js";
import { Outputs, selectInto } from "./outputs.js";
import { beginRead } from "./parents.js";
import { type Printed, type Printer, whereClause } from "./printer.js";
import { joinsFor, lookUpEach, scanOf } from "./scan.js";
import { anyOf, orderByClause, segmentsSql, sortItem } from "./seek.js";
import type { FromItem } from "./tables.js";

export interface PrintedRows extends Printed {
  layout: Layout | null;
  /** Where each key of the order stands in a raw row. */
  keyIndexes: number[];
  /** Where the parent's number stands. Null if there is at most one parent. */
  parentIndex: number | null;
  /** Where the table's key stands, if only the config vouches that it is unique. */
  declaredKeyIndexes: number[] | null;
}

export function printRows(printer: Printer, plan: RowsPlan): PrintedRows {
  const { rowSet, keys, start, stop, follow, selection } = plan;
  const scope = printer.guardOf(rowSet.table);
  const pins = pinsOf(rowSet, scope);
  const fit = fitIndexes(rowSet.table, keys, pins, rowSet.filter);
  const parent = beginRead(printer, plan);

  const declaredKey = selection?.table.keyIsDeclared && keys.length > 0 ? selection.table.key : [];
  const selected = selection ? [...cellsOfSelection(selection), ...declaredKey] : [];
  const sorted = [...new Set([...keys, ...fit.sortKeys].map(({ expr }) => expr))];
  const cells = [...(follow ? cellsOfLink(follow) : selected), ...sorted.flatMap(cellsOfExpr)];
  const scan = scanOf(printer, rowSet, parent.values, cells, fit.steering);
  const far = follow && lookUpEach(printer, follow, scan.item, selected);
  const { joins: sortJoins, sqlOf } = joinsFor(printer, scan.item, sorted);
  const keySql = ({ expr }: OrderKey): string => sqlOf.get(expr) as string;

  let seeks: string[][] = [[]];
  if (start) {
    // postgres_fdw sends no row comparison to the other server: it would fetch all rows and test them here.
    const segments = segmentsAfter(keys, start.position, start.inclusive, pins, !rowSet.table.remote);
    seeks = segmentsSql(printer, segments, keySql, parent.values, fit.steering);
    if (!fit.seekable || seeks.length === 0) seeks = [[anyOf(seeks)]];
  }
  // A literal limit lets a generic plan count on stopping early.
  const limit = ` LIMIT ${plan.limit}${plan.offset ? ` OFFSET ${printer.value(plan.offset, BIGINT)}` : ""}`;
  const from = scan.item.sql + (far?.sql ?? "") + sortJoins;
  const sort = orderByClause(fit.sortKeys.map((key) => sortItem(keySql(key), key)));
  const selectSeek = (list: string[], seek: string[]): string =>
    `SELECT ${list.join(", ")} FROM ${from}${whereClause([...scan.conditions, ...seek])}${sort}${limit}`;

  // To-ones and the far cursor apply to the limited rows, in an outer query, so that neither turns the seek into a scan.
  const isFlat = seeks.length === 1 && !stop && !parent.ordinal && !selection?.joined.size;
  const source = far?.target ?? scan.item;
  // A probe only asks whether there is a row. If its segments are not merged, it stops in the first that has one.
  const merged = selection || plan.withKeys || stop ? fit.sortKeys : [];
  const carried = [
    ...new Set([
      ...selected.map(source.cell),
      ...(plan.withKeys || stop ? keys : []).map(keySql),
      ...merged.map(keySql),
    ]),
  ];
  const page = printer.alias();
  const carriedName = (sql: string): string => `c${carried.indexOf(sql) + 1}`;
  const outside = (sql: string): string => (isFlat ? sql : `${page}.${carriedName(sql)}`);

  const outputs = new Outputs();
  const limited: FromItem = { ...source, cell: (cell) => outside(source.cell(cell)) };
  const { layout = null, joins = "" } = selection ? selectInto(outputs, printer, selection, limited) : {};
  const facts = {
    layout,
    keyIndexes: (plan.withKeys ? keys : []).map((key) => outputs.add(outside(keySql(key)) + key.expr.type.readCast)),
    declaredKeyIndexes: declaredKey.length > 0 ? declaredKey.map((column) => outputs.add(limited.cell(column))) : null,
    parentIndex: parent.ordinal === null ? null : outputs.add(parent.ordinal),
    anyValues: suitsAnyValues(plan, scope, fit),
    advice: adviceFor(plan, fit, pins),
  };
  if (isFlat) return { ...facts, text: selectSeek(outputs.list, seeks[0] as string[]) };

  const list = carried.map((sql) => `${sql} AS ${carriedName(sql)}`);
  const order = merged.map((key) => sortItem(carriedName(keySql(key)), key));
  const selects = seeks.map((seek) => selectSeek(list, seek));
  const inner =
    selects.length === 1 ? selects.join() : `(${selects.join(") UNION ALL (")})${orderByClause(order)}${limit}`;
  const beforeStop = stop && segmentsAfter(keys.map(reversed), stop.position, stop.inclusive, NO_PINS);
  const stops = beforeStop ? [anyOf(segmentsSql(printer, beforeStop, (key) => outside(keySql(key)), []))] : [];
  // Only a nested loop can run a LATERAL subquery, and it keeps each parent's rows in order. A join may not.
  const again = parent.ordinal && joins === "" ? [] : merged.map((key) => sortItem(outside(keySql(key)), key));
  const finalOrder = orderByClause(parent.ordinal && again.length > 0 ? [parent.ordinal, ...again] : again);
  const text = `SELECT ${outputs.list.join(", ")} FROM ${parent.lateral}(${inner}) ${page}${joins}${whereClause(stops)}${finalOrder}`;
  return { ...facts, text };
}

/** Values cannot change the best way to run it where one index finds the rows in order, and nothing else filters them. */
function suitsAnyValues({ rowSet, keys, offset }: RowsPlan, scope: Condition | null, fit: IndexFit): boolean {
  if (!fit.complete || rowSet.source || offset) return false;
  if (keys.length === 0) return true;
  return !rowSet.table.plannedForUser && [...conjunctsOf(rowSet.filter), ...conjunctsOf(scope)].every(pinOf);
}

function adviceFor(
  { rowSet: { table, link, source } }: RowsPlan,
  { lacking }: IndexFit,
  pins: Pins,
): Printed["advice"] {
  return lacking && !link?.junction && !source
    ? { createIndex: createIndexSql(table, lacking, pins), table }
    : undefined;
}
