import { qualifiedName, quoteName } from "../identifiers.js";
import { type Pins, pinFor } from "../keyset/pins.js";
import type { Column, Table } from "../model/types.js";
import { reversed } from "../request/order.js";
import type { OrderKey } from "../request/types.js";
import { sortItem } from "./seek.js";

/** `keys` are the pinned columns, then the order. An index is read both ways, so it is written to start ascending. */
export function createIndexSql(table: Table, keys: OrderKey[], pins: Pins): string {
  const backward = keys.find((key) => !pinFor(key, pins))?.descending;
  const columns = keys.map((given) => {
    const key = backward && !pinFor(given, pins) ? reversed(given) : given;
    const { name, expression } = key.expr as Column;
    return sortItem(expression ? `(${expression}${expression.includes("--") ? "\n" : ""})` : quoteName(name), key);
  });
  return `CREATE INDEX ON ${qualifiedName(table.schema, table.name)} (${columns.join(", ")});`;
}
