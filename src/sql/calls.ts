import { quoteName } from "../identifiers.js";
import type { CallPlan } from "../plan/calls.js";
import { parentsSql } from "./parents.js";
import type { Printed, Printer } from "./printer.js";
import { functionSql } from "./scan.js";

/** Each row holds one value or one key. Where there are several parents, the parent's number follows. */
export function printCall(printer: Printer, { routine, args, parents, limit }: CallPlan): Printed {
  const { values, lateral, ordinal } = parentsSql(printer, routine.parent?.key ?? [], parents);
  const { returns } = routine;
  const outputs =
    returns.kind === "rows"
      ? returns.table.key.map(({ name, type }) => `called.${quoteName(name)}${type.readCast}`)
      : [`called.result${returns.kind === "value" ? returns.type.readCast : ""}`];
  const call = `(${functionSql(printer, routine, args, values)} LIMIT ${limit}) called`;
  return { text: `SELECT ${[...outputs, ...(ordinal ? [ordinal] : [])].join(", ")} FROM ${lateral}${call}` };
}
