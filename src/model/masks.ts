import type { Claims, RowFilter } from "../config/types.js";
import { isPlainObject } from "../values.js";
import type { Column } from "./types.js";

const escaped = (name: string): string => name.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");

const mentions = (sql: string, name: string): boolean =>
  new RegExp(`(?<![\\w$])${escaped(name.replaceAll('"', '""'))}(?![\\w$])`, "i").test(sql);

/** As in `to_jsonb(users)` or `users.*`. */
const usesWholeRow = (sql: string, table: string): boolean =>
  new RegExp(`[(,]\\s*"?${escaped(table)}"?\\s*[,)]|${escaped(table)}"?\\s*(\\.\\s*\\*|::)`, "i").test(sql);

/** A computed field would give away a masked column that it is made from, so it is visible only where that one is. */
export function maskComputed(table: string, columns: Column[]): void {
  const masked = columns.filter((column) => column.visible);
  for (const column of masked.length > 0 ? columns : []) {
    const { expression } = column;
    if (!expression) continue;
    const inputs = masked.filter(({ name }) => mentions(expression, name) || usesWholeRow(expression, table));
    if (inputs.length === 0) continue;
    column.visible = allRules(inputs.map(({ visible }) => visible as RowFilter));
    column.nullable = true;
  }
}

const allRules =
  (rules: RowFilter[]): RowFilter =>
  (request: { claims: Claims }) => {
    const filters = rules
      .map((rule) => (typeof rule === "function" ? rule(request) : rule))
      .filter((each) => each !== true);
    // Anything but a filter decides by itself: it is false, or a fault that the caller reports.
    const decisive = filters.find((each) => !isPlainObject(each));
    return decisive ?? (filters.length === 0 || { and: filters });
  };
