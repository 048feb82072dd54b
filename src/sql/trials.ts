import type { CatalogTable } from "../catalog/types.js";
import type { Link, Table } from "../model/types.js";
import { Printer } from "./printer.js";
import { bareTable, equalities, type FromItem, operandSql, relationSql, subquery } from "./tables.js";

// These queries are only described, at start-up, to learn whether PostgreSQL accepts the config's SQL.

/** The WHERE clause makes PostgreSQL refuse an aggregate, a window or a set, which cannot act as a column. */
export const computedTrial = (table: CatalogTable, expression: string): string =>
  `SELECT (${expression}\n) FROM ${relationSql(table, table.sql)} WHERE (${expression}\n) IS NULL`;

/** Compares the two ends of a foreign key. It applies no scope, so it must never be run. */
export function linkTrial(table: Table, { target, sourceColumns, targetColumns }: Link): string {
  const printer = new Printer({ slotOf: () => 0, guardOf: () => null });
  const read = (each: Table, columns: Link["sourceColumns"]): FromItem =>
    subquery(printer, bareTable(printer, each), columns, "");
  const [own, other] = [read(table, sourceColumns), read(target, targetColumns)];
  const key = sourceColumns.map((column) => operandSql(own, column));
  return `SELECT FROM ${own.sql}, ${other.sql} WHERE ${equalities(other, targetColumns, sourceColumns, key)}`;
}
