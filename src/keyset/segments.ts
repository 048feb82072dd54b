import type { OrderKey, Position, Value } from "../request/types.js";
import { meetsPin, type Pin, type Pins, pinFor } from "./pins.js";

/** A key of the order, with the cursor's value for it. */
export interface Bound {
  key: OrderKey;
  value: Value;
}

export type Term =
  | { kind: "null"; key: OrderKey; isNull: boolean }
  | { kind: "equal"; bound: Bound }
  /** One row comparison: the keys share a direction. */
  | { kind: "beyond"; bounds: Bound[]; inclusive: boolean }
  /** Compares the cursor with the pin, not with the column, so that the index range stays as the pin made it. */
  | { kind: "pin"; pin: Exclude<Pin, { kind: "null" }>; bound: Bound; test: "equal" | "beyond" };

/** Terms that together are one range of an index in the order. */
export type Segment = Term[];

/**
 * The rows that sort after a position (or at it, if `inclusive`), as disjoint segments. A row is after it when it ties
 * on some keys and is beyond on the next, so each key adds the segments for "beyond here" to the ties before it.
 */
export function segmentsAfter(
  keys: readonly OrderKey[],
  position: Position,
  inclusive: boolean,
  pins: Pins,
  rowComparisons = true,
): Segment[] {
  const segments: Segment[] = [];
  const ties: Term[] = [];
  let run: Extract<Term, { kind: "beyond" }> | undefined;

  for (const [index, key] of keys.entries()) {
    const value = position[index] ?? null;
    const pin = pinFor(key, pins);
    if (pin) {
      if (meetsPin(pin, value)) continue;
      run = undefined;
      if (pin.kind === "null" || value === null) {
        // One of the two is NULL, so all remaining rows lie on one side of the cursor.
        if (key.nullsFirst === (value === null)) segments.push([...ties]);
        return segments;
      }
      segments.push([...ties, { kind: "pin", pin, bound: { key, value }, test: "beyond" }]);
      ties.push({ kind: "pin", pin, bound: { key, value }, test: "equal" });
    } else if (value === null) {
      run = undefined;
      if (key.nullsFirst) segments.push([...ties, { kind: "null", key, isNull: false }]);
      ties.push({ kind: "null", key, isNull: true });
    } else {
      const bound = { key, value };
      if (run && rowComparisons && continues(run.bounds[0]?.key as OrderKey, key)) run.bounds.push(bound);
      else {
        run = { kind: "beyond", bounds: [bound], inclusive: false };
        segments.push([...ties, run]);
        if (key.expr.nullable && !key.nullsFirst) segments.push([...ties, { kind: "null", key, isNull: true }]);
      }
      ties.push({ kind: "equal", bound });
    }
  }

  if (inclusive && run) run.inclusive = true;
  else if (inclusive) segments.push(ties);
  return segments;
}

/** A row comparison has one operator, and a NULL after its first key would make it unknown. */
function continues(first: OrderKey, next: OrderKey): boolean {
  return (
    !next.expr.nullable &&
    next.descending === first.descending &&
    next.expr.type.operatorSchema === first.expr.type.operatorSchema
  );
}
