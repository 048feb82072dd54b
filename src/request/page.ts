import type { Limits } from "../config/types.js";
import { invalidArgument, limitExceeded, show } from "../errors.js";
import { groupsOf } from "../model/groups.js";
import type { Column, Link, Table } from "../model/types.js";
import { asList, type PlainObject } from "../values.js";
import { amongKeys, columnsTested } from "./conditions.js";
import { decodeCursor } from "./cursor.js";
import { type FilterMode, parseFilter } from "./filter.js";
import { splitGlobalId } from "./global-id.js";
import { expectCount } from "./input.js";
import { parseOrder } from "./order.js";
import type { Condition, Order, PageSpec, RowSet, Window } from "./types.js";

export const PAGE_ARGUMENTS = ["first", "after", "last", "before", "offset", "around", "where", "orderBy"] as const;

export const NO_ORDER: Order = { keys: [], fingerprint: Buffer.alloc(0) };

export const firstRows = (first: number): Window => ({ first, last: null, after: null, before: null, offset: 0 });

export function parsePageSpec(
  table: Table,
  link: Link | null,
  args: PlainObject,
  mode: FilterMode,
  limits: Limits,
  order: Order = parseOrder(table, args.orderBy, limits),
): PageSpec {
  const filter = parseFilter(table, args.where, "where", mode, limits);
  return { rowSet: { table, filter, link }, order, window: parseWindow(table, args, order, limits) };
}

/** `by` holds the names of fields. */
export function parseGroupsSpec(of: RowSet, args: PlainObject, limits: Limits): PageSpec {
  const table = groupsOf(of.table);
  const names = asList(args.by ?? []);
  const by = table.columns.filter((column) => column.section === "key" && names.includes(column.field));
  if (by.length === 0)
    throw invalidArgument("by", "is empty. Name a column, or use `aggregate` for all rows together.");
  // Without `orderBy`, groups are sorted by their keys in the order given.
  by.sort((a, b) => names.indexOf(a.field) - names.indexOf(b.field));

  const order = parseOrder(table, args.orderBy, limits, by);
  const filter = parseFilter(table, args.having, "having", "graphql", limits);
  const used = { orderBy: order.keys.map((key) => key.expr as Column), having: columnsTested(filter) };
  for (const [argument, columns] of Object.entries(used)) {
    const stray = columns.find((column) => column.section === "key" && !by.includes(column));
    if (stray) throw invalidArgument(argument, `names the key "${stray.field}", which is not in "by". Add it there.`);
  }
  return {
    rowSet: { table, filter, link: null, source: { kind: "groups", of, by } },
    order,
    window: parseWindow(table, args, order, limits),
  };
}

export const aggregateSpec = (of: RowSet): PageSpec => ({
  rowSet: { table: groupsOf(of.table), filter: null, link: null, source: { kind: "groups", of, by: [] } },
  order: NO_ORDER,
  window: firstRows(1),
});

const isGiven = (value: unknown): boolean => value !== null && value !== undefined;

/** The sizes and the offset of a page, with the default filled in and the limits checked. */
export function parseSizes(args: PlainObject, limits: Limits): Pick<Window, "first" | "last" | "offset"> {
  const capped = (name: string, limit: "maxPageSize" | "maxOffset"): number | null => {
    if (!isGiven(args[name])) return null;
    const value = expectCount(args[name], name);
    if (value <= limits[limit]) return value;
    throw limitExceeded(`Argument "${name}" is ${value}, above ${limits[limit]}`, limit, "Page on with a cursor.");
  };
  const first = capped("first", "maxPageSize");
  const last = capped("last", "maxPageSize");
  // Relay sends the first page's offset again with every cursor.
  const offset = isGiven(args.after) || isGiven(args.before) ? 0 : (capped("offset", "maxOffset") ?? 0);
  if (first !== null || last !== null) return { first, last, offset };
  return isGiven(args.before) && !isGiven(args.after)
    ? { first, last: limits.defaultPageSize, offset }
    : { first: limits.defaultPageSize, last, offset };
}

export function parseWindow(table: Table, args: PlainObject, order: Order, limits: Limits): Window {
  const { first, last, offset } = parseSizes(args, limits);
  const after = isGiven(args.after) ? decodeCursor(order, args.after, "after") : null;
  const before = isGiven(args.before) ? decodeCursor(order, args.before, "before") : null;
  // Relay sends the first page's arguments again with every cursor.
  if (after || before || !isGiven(args.around)) return { first, last, after, before, offset };
  return { first: first ?? last, last: null, after, before, offset: 0, around: parseAround(table, args.around) };
}

/** The id of another table's row names no row of this list. */
function parseAround(table: Table, id: unknown): Condition {
  const parts = splitGlobalId(id);
  if (!parts) throw invalidArgument("around", `expected a global id, but got ${show(id)}.`);
  const isOfTable = parts.identity === table.identity && parts.key.length === table.key.length;
  return amongKeys(table.key, isOfTable ? [parts.key] : [], { code: "INVALID_ARGUMENT", path: "around" });
}
