import { quoteName } from "../identifiers.js";
import type { Column } from "../model/types.js";
import type { ChangePlan, InsertPlan, WritePlan } from "../plan/writes.js";
import type { Values } from "../request/changes.js";
import { type Printed, type Printer, whereClause } from "./printer.js";
import { bareTable, conditionSql, type FromItem, masked, operandSql, scopeSql } from "./tables.js";

export const printWrite = (printer: Printer, plan: WritePlan): Printed => ({
  text: plan.kind === "insert" ? insertSql(printer, plan) : changeSql(printer, plan),
  anyValues: plan.kind === "insert",
});

const returningKey = (target: FromItem): string =>
  ` RETURNING ${target.table.key.map((column) => target.cell(column) + column.type.readCast).join(", ")}`;

function valueSql(printer: Printer, values: Values, column: Column): string {
  const value = values.get(column);
  if (value === undefined) return "DEFAULT";
  return value === null ? "NULL" : printer.stored(value, column.type);
}

function insertSql(printer: Printer, { table, rows, returnsKeys }: InsertPlan): string {
  const target = bareTable(printer, table);
  const named = table.columns.filter((column) => rows.some((row) => row.has(column)));
  const columns = named.length > 0 ? named : table.key;
  const names = columns.map((column) => quoteName(column.name)).join(", ");
  const tuples = rows.map((row) => `(${columns.map((column) => valueSql(printer, row, column)).join(", ")})`);
  return `INSERT INTO ${target.sql} (${names}) VALUES ${tuples.join(", ")}${returnsKeys ? returningKey(target) : " RETURNING 1"}`;
}

function changeSql(printer: Printer, { table, filter, changes }: ChangePlan): string {
  const target = bareTable(printer, table);
  const where = whereClause([...scopeSql(printer, target), conditionSql(printer, filter, masked(printer, target))]);
  if (!changes) return `DELETE FROM ${target.sql}${where}${returningKey(target)}`;
  const { patch, increment } = changes;
  const assignments = [
    ...[...patch.keys()].map((column) => `${quoteName(column.name)} = ${valueSql(printer, patch, column)}`),
    ...[...increment.keys()].map(
      (column) => `${quoteName(column.name)} = ${operandSql(target, column)} + ${valueSql(printer, increment, column)}`,
    ),
  ];
  return `UPDATE ${target.sql} SET ${assignments.join(", ")}${where}${returningKey(target)}`;
}
