import type { Limits } from "../config/types.js";
import { invalidArgument } from "../errors.js";
import type { Table } from "../model/types.js";
import type { PlainObject } from "../values.js";
import { decodeCursor } from "./cursor.js";
import type { FilterMode } from "./filter.js";
import { parsePageSpec } from "./page.js";
import type { PageSpec } from "./types.js";

export const RANGE_ARGUMENTS = ["where", "orderBy", "from", "through", "first", "last"] as const;

/** A live list is a page that includes the rows at its two cursors, and is as long as allowed unless it says otherwise. */
export function parseRangeSpec(table: Table, args: PlainObject, mode: FilterMode, limits: Limits): PageSpec {
  const { where, orderBy, last = null } = args;
  const first = args.first ?? (last === null ? limits.maxPageSize : null);
  if (first !== null && last !== null) throw invalidArgument("last", 'cannot go with "first". Give one of them.');
  const spec = parsePageSpec(table, null, { where, orderBy, first, last }, mode, limits);
  const end = (name: string) => ((args[name] ?? null) === null ? null : decodeCursor(spec.order, args[name], name));
  return { ...spec, window: { ...spec.window, after: end("from"), before: end("through"), inclusive: true } };
}
