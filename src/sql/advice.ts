import { qualifiedName, quoteName } from "../identifiers.js";
import type { Column, Table } from "../model/types.js";
import { reversed } from "../paging/order.js";
import { isPinned, type Pins } from "../paging/pins.js";
import type { OrderKey } from "../paging/types.js";
import { sortItem } from "./seek.js";

/** `keys` are the pinned columns, then the order. An index is read both ways, so it is written to start ascending. */
export function createIndexSql(table: Table, keys: OrderKey[], pins: Pins): string {
  const backward = keys.find((key) => !isPinned(key, pins))?.descending;
  const columns = keys.map((given) => {
    const key = backward && !isPinned(given, pins) ? reversed(given) : given;
    return sortItem(quoteName((key.of as Column).name), key);
  });
  return `CREATE INDEX ON ${qualifiedName(table.schema, table.name)} (${columns.join(", ")});`;
}
