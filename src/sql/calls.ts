import { qualifiedName, quoteName } from "../identifiers.js";
import type { Table } from "../model/types.js";
import type { CallPlan } from "../plan/calls.js";
import { POSITION } from "../request/functions.js";
import { parentsSql } from "./parents.js";
import type { Printed, Printer } from "./printer.js";
import { functionSql } from "./scan.js";

/** Each row holds one value, or the text of one returned row. Where there are several parents, the parent's number follows. */
export function printCall(printer: Printer, { routine, args, parents, limit }: CallPlan): Printed {
  const { values, lateral, ordinal } = parentsSql(printer, routine.parent?.key ?? [], parents);
  const { returns } = routine;
  const output =
    returns.kind === "rows"
      ? "ROW(called.*)::text"
      : `called.result${returns.kind === "value" ? returns.type.readCast : ""}`;
  const call = `(${functionSql(printer, { ...routine, ordered: false }, args, values)} LIMIT ${limit}) called`;
  return { text: `SELECT ${output}${ordinal ? `, ${ordinal}` : ""} FROM ${lateral}${call}` };
}

/** A query for rows of a table whose texts are in the array $1, each with its position. */
export const rowsOfTextsSql = ({ schema, name }: Table): string =>
  `SELECT *, row_number() OVER () AS ${quoteName(POSITION.name)} FROM unnest($1::${qualifiedName(schema, name)}[])`;
