import type { CatalogTable } from "../catalog/types.js";
import type { Link, Table } from "../model/types.js";
import { conditionSql, fromItem, sourceOf } from "./source.js";
import { Builder } from "./statement.js";

// Queries that are only described, at start-up, to learn whether the config's SQL holds.

/** The WHERE clause makes PostgreSQL refuse an aggregate, a window or a set, which cannot act as a column. */
export const computedProbe = (table: CatalogTable, expression: string): string =>
  `SELECT (${expression}\n) FROM ${fromItem(table, table.sql)} WHERE (${expression}\n) IS NULL`;

export function linkProbe(table: Table, link: Link): string {
  const builder = new Builder(() => null);
  const rows = sourceOf(builder, table);
  const related = conditionSql(builder, { kind: "related", link, quantifier: "some", condition: null }, rows);
  return `SELECT FROM ${rows.from()} WHERE ${related}`;
}
