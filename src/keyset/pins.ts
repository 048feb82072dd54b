import type { Column } from "../model/types.js";
import { conjunctsOf, pinOf } from "../request/conditions.js";
import type { Condition, OrderKey, RowSet, Value } from "../request/types.js";
import { zip } from "../values.js";

/** What all rows of a set hold in one column: a value, NULL, or the value at that index of the parent's key. */
export type Pin = { kind: "value"; value: Value } | { kind: "null" } | { kind: "parent"; index: number };

export type Pins = ReadonlyMap<Column, Pin>;

export const NO_PINS: Pins = new Map();

export const pinFor = ({ expr }: OrderKey, pins: Pins): Pin | undefined => pins.get(expr as Column);

/** Whether a cursor holds the very value that a pin does. Every row then ties with the cursor on that key. */
export const meetsPin = (pin: Pin | undefined, value: Value | null): boolean =>
  pin?.kind === "value" ? pin.value.text === value?.text : pin?.kind === "null" && value === null;

export function pinsOf({ filter, link }: RowSet, scope: Condition | null): Pins {
  const pins = new Map<Column, Pin>();
  // A scope tests the stored value, which a mask may turn into NULL before the rows are sorted.
  const ofScope = conjunctsOf(scope).filter((condition) => !pinOf(condition)?.column.visible);
  for (const condition of [...conjunctsOf(filter), ...ofScope]) {
    const pin = pinOf(condition);
    if (pin && hasKnownCollation(pin.column))
      pins.set(pin.column, pin.value ? { kind: "value", value: pin.value } : { kind: "null" });
  }
  if (link && !link.junction) {
    zip(link.sourceColumns, link.targetColumns).forEach(([parent, column], index) => {
      if (comparesAlike(parent, column)) pins.set(column, { kind: "parent", index });
    });
  }
  return pins;
}

/** A cursor's value is compared with a pin's outside any column, so the column's collation has to be spelt out. */
const hasKnownCollation = (column: Column): boolean => column.described !== true;

const isInteger = ({ type }: Column): boolean => !type.element && (type.scalar === "Int" || type.scalar === "BigInt");

export function comparesAlike(parent: Column, column: Column): boolean {
  if (isInteger(parent) && isInteger(column)) return true;
  const sameKind = parent.type.cast === column.type.cast || [parent, column].every(isPlainText);
  return sameKind && parent.collation === column.collation && hasKnownCollation(column);
}

const isPlainText = ({ type }: Column): boolean => type.cast === "::text" || type.cast === "::varchar";
