import type { CatalogIndex } from "../catalog/types.js";
import type { Column, Table } from "../model/types.js";
import { columnsTested, conjunctsOf } from "../request/conditions.js";
import { ownColumnOf } from "../request/order.js";
import type { Condition, OrderKey } from "../request/types.js";
import { isIndexable, isIndexOf } from "./index-columns.js";
import { type Pins, pinFor } from "./pins.js";

export interface IndexFit {
  /** The order without its pinned keys, as the best index has it. It sorts the matching rows as the order does. */
  sortKeys: OrderKey[];
  /**
   * The first column of the index that serves, if an equality on it has to be hidden from the planner. Otherwise the
   * planner drops the column from the order, and may walk another index and filter out any number of rows.
   */
  steering?: Column;
  /** Each segment can be a range of an index. If not, each would be a scan of its own. */
  seekable: boolean;
  /** The columns of an index that would give the page without a sort, unless one does or none can. */
  lacking: OrderKey[] | null;
  /** One index that covers the whole table finds the pinned rows, and gives them in order. */
  complete: boolean;
}

interface Match {
  index?: CatalogIndex;
  backward: boolean;
  sortKeys: OrderKey[];
  matchedKeys: number;
  usedPins: number;
  serves: boolean;
}

/** How well a table's indexes give the rows that `pins` select, in the order of `keys`. */
export function fitIndexes(table: Table, keys: readonly OrderKey[], pins: Pins, filter: Condition | null): IndexFit {
  // A NULL placement on a column without NULLs would only keep an ordinary index from serving.
  const free = keys
    .filter((key) => !pinFor(key, pins))
    .map((key) =>
      key.expr.nullable || key.nullsFirst === key.descending ? key : { ...key, nullsFirst: key.descending },
    );
  const [leading] = free;
  const complete = table.indexes?.some((index) => index.predicate === null && findsOneRow(index, pins)) ?? false;
  if (table.indexes === null || !leading) return { sortKeys: free, seekable: true, lacking: null, complete };

  let best: Match = { backward: false, sortKeys: free, matchedKeys: 0, usedPins: 0, serves: false };
  let pinsFindOneRow = false;
  for (const index of table.indexes) {
    if (index.predicate !== null && !mentions(index.predicate, filter, pins)) continue;
    const match = matchIndex(index, free, pins);
    if (rankOf(match) > rankOf(best)) best = match;
    pinsFindOneRow ||= findsOneRow(index, pins);
  }

  const indexable = !table.groupsOf && free.every(({ expr }) => isIndexable(expr));
  const pinned = [...pins.keys()].filter((column) => !column.expression && !column.visible && column.type.sortable);
  const prefix = pinned.map((column) => keyOn(column, false, false));
  const onExpression = leading.expr.kind === "call" || ownColumnOf(leading)?.expression !== undefined;
  return {
    ...steer(table.indexes, best, pins),
    seekable:
      best.matchedKeys > 0 ||
      (onExpression && table.indexes.some(({ columns }) => columns.some(({ name }) => name === null))),
    lacking: indexable && !best.serves && !pinsFindOneRow ? [...prefix, ...free] : null,
    complete: complete || (best.serves && best.index?.predicate === null && best.usedPins === pins.size),
  };
}

const keyOn = (expr: Column, descending: boolean, nullsFirst: boolean): OrderKey => ({ expr, descending, nullsFirst });

const findsOneRow = ({ unique, columns }: CatalogIndex, pins: Pins): boolean =>
  unique && columns.every(({ name }) => (pinNamed(pins, name)?.[1].kind ?? "null") !== "null");

function steer(indexes: CatalogIndex[], match: Match, pins: Pins): Pick<IndexFit, "sortKeys" | "steering"> {
  const { index, backward, sortKeys, serves } = match;
  const first = index?.columns[0];
  const keyNamed = (name: string | null): OrderKey | undefined =>
    sortKeys.find((key) => ownColumnOf(key)?.name === name);
  const isRival = ({ columns }: CatalogIndex): boolean =>
    columns[0]?.name !== first?.name &&
    keyNamed(columns.find(({ name }) => !pinNamed(pins, name))?.name ?? null) !== undefined;
  if (!first || !serves || !indexes.some(isRival)) return { sortKeys };

  const sorted = keyNamed(first.name);
  const column = (sorted?.expr ?? pinNamed(pins, first.name)?.[0]) as Column | undefined;
  // The equality is hidden in an array, and there are no arrays of arrays.
  if (!column || column.type.element || column.type.family === "opaque") return { sortKeys };
  const pinned = sorted ? [] : [keyOn(column, first.descending !== backward, first.nullsFirst !== backward)];
  return { sortKeys: [...pinned, ...sortKeys], steering: column };
}

const rankOf = (match: Match): number =>
  match.matchedKeys === 0 ? 0 : Number(match.serves) * 1e6 + match.usedPins * 1e3 + match.matchedKeys;

function pinNamed(pins: Pins, name: string | null): [Column, { kind: string }] | undefined {
  for (const entry of pins) if (entry[0].name === name && !entry[0].expression && !entry[0].visible) return entry;
  return undefined;
}

function matchIndex(index: CatalogIndex, free: OrderKey[], pins: Pins): Match {
  const scanned: { key: OrderKey; descending: boolean; nullsFirst: boolean }[] = [];
  const used = new Set<Column>();
  let matchedKeys = 0;
  let backward = false;
  let consumed = 0;

  for (const indexed of index.columns) {
    const { name, descending, nullsFirst } = indexed;
    const key = free[matchedKeys];
    const [pinned, pin] = pinNamed(pins, name) ?? [];
    if (!key || (!indexed.plain && name !== null)) break;
    if (pinned) {
      used.add(pinned);
      // PostgreSQL knows that an equality fixes a column, but not that IS NULL does: that one must stay in ORDER BY.
      if (pin?.kind === "null") scanned.push({ key: keyOn(pinned, false, false), descending, nullsFirst });
    } else {
      if (!isIndexOf(indexed, key.expr)) break;
      if (matchedKeys === 0) backward = key.descending !== descending;
      const fits =
        key.descending === (descending !== backward) &&
        (!key.expr.nullable || key.nullsFirst === (nullsFirst !== backward));
      if (!fits) break;
      scanned.push({ key, descending, nullsFirst });
      matchedKeys++;
    }
    consumed++;
  }

  // No two rows tie on all the columns of a unique index, so the keys that remain never have to be sorted.
  const decided =
    index.unique && consumed === index.columns.length && free.slice(0, matchedKeys).every((key) => !key.expr.nullable);
  const coversPins = [...pins.keys()].every(
    (column) =>
      used.has(column) || column.expression || (index.predicate !== null && isWordIn(column.name, index.predicate)),
  );
  return {
    index,
    backward,
    sortKeys: [
      ...scanned.map(({ key, descending, nullsFirst }) => ({
        ...key,
        descending: descending !== backward,
        nullsFirst: nullsFirst !== backward,
      })),
      ...free.slice(matchedKeys),
    ],
    matchedKeys,
    usedPins: used.size,
    serves: coversPins && (matchedKeys === free.length || decided),
  };
}

/** Only the planner can prove that a partial index applies. One whose predicate names a filtered column is likely to. */
function mentions(predicate: string, filter: Condition | null, pins: Pins): boolean {
  const tested = conjunctsOf(filter).flatMap((condition) => ("subject" in condition ? columnsTested(condition) : []));
  return [...tested, ...pins.keys()].some((column) => isWordIn(column.name, predicate));
}

const isWordIn = (name: string, sql: string): boolean =>
  sql.includes(`"${name}"`) || sql.split(/[^\w$]+/).includes(name);
