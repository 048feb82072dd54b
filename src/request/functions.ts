import type { Limits } from "../config/types.js";
import type { Column, Routine, Table } from "../model/types.js";
import type { PlainObject } from "../values.js";
import { allOf } from "./conditions.js";
import { argumentsIdentity, BIGINT, internalColumn } from "./exprs.js";
import { type FilterMode, parseFilter } from "./filter.js";
import { DIRECTIONS, fingerprintOf, parseKeys, parseOrder, totalOrder } from "./order.js";
import { parseWindow } from "./page.js";
import type { ArgumentValues, Condition, PageSpec } from "./types.js";

/** A row's number in the result of a function that is listed as `ordered`. */
export const POSITION: Column = internalColumn("edgewise position", BIGINT);

/** Where a function returns NULL for a row, FROM gives a row of NULLs. This leaves such rows out. */
export function isPresent({ key, columns }: Table): Condition {
  const witnesses = key.length > 0 ? key.slice(0, 1) : columns;
  return { kind: "or", items: witnesses.map((subject) => ({ kind: "null", subject, isNull: false })) };
}

/** A page of the set that a function returns. Its cursors hold only for the same function and arguments. */
export function parseFunctionPage(
  routine: Routine,
  table: Table,
  values: ArgumentValues,
  args: PlainObject,
  mode: FilterMode,
  limits: Limits,
): PageSpec {
  const filter = allOf([isPresent(table), parseFilter(table, args.where, "where", mode, limits)]);
  const { keys, fingerprint } =
    routine.ordered && parseKeys(table, args.orderBy, limits).length === 0
      ? totalOrder(table, [{ expr: POSITION, ...DIRECTIONS.ASC }], [POSITION])
      : parseOrder(table, args.orderBy, limits);
  const signature = [fingerprint.toString("hex"), routine.schema, routine.name, argumentsIdentity(values)].join("\0");
  const order = { keys, fingerprint: fingerprintOf(signature), tableFingerprint: fingerprint };
  return {
    rowSet: { table, filter, link: null, source: { kind: "function", routine, args: values } },
    order,
    window: parseWindow(table, args, order, limits),
  };
}
