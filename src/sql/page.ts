import { fitIndexes } from "../paging/index-fit.js";
import { junctionWalk } from "../paging/junction.js";
import type { Layout } from "../paging/layout.js";
import { reversed } from "../paging/order.js";
import { type Pins, pinsOf } from "../paging/pins.js";
import type { Scopes } from "../paging/scope.js";
import { segmentsAfter } from "../paging/seek.js";
import type { OrderKey, Position, RowSet } from "../paging/types.js";
import { createIndexSql } from "./advice.js";
import type { Parents } from "./parents.js";
import { leftJoin, Scan } from "./scan.js";
import { anyOf, orderByClause, segmentsSql, sortItem } from "./seek.js";
import { Builder, type ColumnSql, type Place, type Statement, whereClause } from "./statement.js";

/** A run of rows in an order. Pages, probes, look-ups and aggregates are all fetched as one. */
export interface Fetch {
  rows: RowSet;
  parents: Parents | null;
  /** In the direction of travel. */
  keys: OrderKey[];
  start: Position | null;
  includeStart: boolean;
  /** The rows end before this. */
  stop: Position | null;
  offset: number;
  limit: number;
  /** Null to select no column. */
  layout: Layout | null;
  /** Select the order's keys too, for cursors. */
  withKeys: boolean;
}

export interface FetchStatement {
  statement: Statement;
  /** Where each key of the order stands in a result row. */
  keyPlaces: number[];
  /** Where the parent's number stands; null if there is at most one parent. */
  parentPlace: number | null;
  /** The statement for other cursors of the same shape, and other parents: one if there was one, else several. */
  at(place: Place): Statement;
}

const NO_PINS: Pins = new Map();

export function fetchStatement(fetch: Fetch, scopes: Scopes): FetchStatement {
  const { start, stop, layout } = fetch;
  const walk = junctionWalk(fetch.rows, fetch.keys);
  const { rows, keys } = walk ?? fetch;
  const pins = keys.length === 0 ? NO_PINS : pinsOf(rows, scopes(rows.table));
  const fit = fitIndexes(rows.table, keys, pins, rows.filter);
  const builder = Builder.over(rows.table, scopes);
  builder.steering = fit.steering;
  const scan = new Scan(builder, rows, fetch.parents);
  const { parent } = scan;
  const source = walk ? scan.follow(walk.far) : scan.rows;

  const keySql = (key: OrderKey): string => scan.keySql(key);
  const sortSql = (key: OrderKey): string => scan.keySql(key, "stored");

  let seeks: string[][] = [[]];
  if (start) {
    // postgres_fdw sends no row comparison to the other server: it would fetch all rows and test them here.
    const segments = segmentsAfter(keys, start, fetch.includeStart, pins, !rows.table.remote);
    seeks = segmentsSql(builder, segments, { end: "start", origin: start.origin }, keySql, parent.values);
    if (!fit.seekable || seeks.length === 0) seeks = [[anyOf(seeks)]];
  }

  // Joins and the far cursor apply to the limited rows, so that neither can turn the seek into a scan.
  const flat = seeks.length === 1 && !stop && !parent.ordinal && !layout?.joins.length;
  const page = builder.alias();
  const carried: string[] = [];
  const carry = (sql: string): string => `c${carried.includes(sql) ? carried.indexOf(sql) + 1 : carried.push(sql)}`;
  const outside = (sql: string): string => (flat ? sql : `${page}.${carry(sql)}`);

  const outputs: string[] = [];
  const joins: (() => string)[] = [];
  const select = (part: Layout, column: ColumnSql): void => {
    outputs.push(...part.columns.map((each) => column(each) + each.type.readCast));
    for (const { relation, layout: joined } of part.joins) {
      const { target, sql } = leftJoin(builder, relation, { column });
      joins.push(sql);
      select(joined, target.column);
    }
  };
  if (layout) select(layout, (column) => outside(source.column(column)));
  const keyPlaces = (fetch.withKeys ? keys : []).map((key) => {
    const sql = outside(keySql(key)) + key.type.readCast;
    return outputs.includes(sql) ? outputs.indexOf(sql) : outputs.push(sql) - 1;
  });
  const parentPlace = parent.ordinal === null ? null : outputs.push(parent.ordinal) - 1;

  const sort = orderByClause(fit.sortKeys.map((key) => sortItem(sortSql(key), key)));
  // A literal limit lets a generic plan count on stopping early.
  const limit = ` LIMIT ${fetch.limit}${fetch.offset > 0 ? ` OFFSET ${builder.parameter(String(fetch.offset), "::int8")}` : ""}`;
  const selectSeek = (list: string[], from: string, seek: string[]): string =>
    `SELECT ${list.join(", ")} FROM ${from}${whereClause([...scan.conditions, ...seek])}${sort}${limit}`;

  let text: string;
  if (flat) text = selectSeek(outputs, scan.from(), seeks[0] as string[]);
  else {
    // A probe only asks how many rows there are. Unmerged, it stops in the first segment that has enough.
    const countsOnly = !layout && !fetch.withKeys && !stop;
    const order = countsOnly ? [] : fit.sortKeys.map((key) => sortItem(carry(sortSql(key)), key));
    const stops: string[] = [];
    if (stop) {
      const segments = segmentsAfter(keys.map(reversed), stop, false, NO_PINS);
      stops.push(
        anyOf(segmentsSql(builder, segments, { end: "stop", origin: stop.origin }, (key) => outside(keySql(key)), [])),
      );
    }
    const list = carried.map((sql, place) => `${sql} AS c${place + 1}`);
    const from = scan.from();
    const selects = seeks.map((seek) => selectSeek(list, from, seek));
    const limited =
      selects.length === 1 ? selects.join() : `(${selects.join(") UNION ALL (")})${orderByClause(order)}${limit}`;
    // Only a nested loop can run a LATERAL subquery, and it keeps each parent's rows in order. A join may not.
    const sorted = parent.ordinal && joins.length === 0 ? [] : order.map((item) => `${page}.${item}`);
    const finalOrder = parent.ordinal && sorted.length > 0 ? [parent.ordinal, ...sorted] : sorted;
    text = `SELECT ${outputs.join(", ")} FROM ${parent.lateral}(${limited}) ${page}${joins.map((join) => join()).join("")}${whereClause(stops)}${orderByClause(finalOrder)}`;
  }

  const statement = builder.statement(text);
  if (fit.lacking && !rows.link?.junction) {
    statement.advice = { createIndex: createIndexSql(rows.table, fit.lacking, pins), table: rows.table };
  }
  return { statement, keyPlaces, parentPlace, at: (place) => ({ ...statement, values: builder.valuesAt(place) }) };
}
