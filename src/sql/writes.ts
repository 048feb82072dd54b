import { quoteName } from "../identifiers.js";
import type { Column, Table } from "../model/types.js";
import { arrayText } from "../model/values/codecs.js";
import type { Changes, Values } from "../paging/changes.js";
import type { Scopes } from "../paging/scope.js";
import type { Condition } from "../paging/types.js";
import { bareTable, conditionSql, type Rows, scopeSql, sourceOf } from "./source.js";
import { Builder, type Statement, whereClause } from "./statement.js";

/** The protocol counts a statement's parameters in 16 bits. */
const MAX_PARAMETERS = 65_535;

const keySql = (rows: Rows): string =>
  rows.table.key.map((column) => rows.column(column) + column.type.readCast).join(", ");

const returningKey = (rows: Rows): string => ` RETURNING ${keySql(rows)}`;

/** Stands in for an update that changes nothing. */
export function keysStatement(table: Table, filter: Condition, scopes: Scopes): Statement {
  const builder = new Builder(scopes);
  const rows = sourceOf(builder, table);
  const [key, condition] = [keySql(rows), conditionSql(builder, filter, rows)];
  return builder.statement(`SELECT ${key} FROM ${rows.from()} WHERE ${condition}`);
}

function valueSql(builder: Builder, values: Values, column: Column): string {
  const value = values.get(column);
  if (value === undefined) return "DEFAULT";
  return value === null ? "NULL" : builder.value(value, column.type.cast);
}

/**
 * Together they return one row for each new one, in the order given, with its key if that is asked for. To return a
 * column, row security must let the user read the row.
 */
export function insertStatements(table: Table, rows: Values[], scopes: Scopes, withKeys: boolean): Statement[] {
  const target = bareTable(table);
  const returning = withKeys ? returningKey(target) : " RETURNING 1";
  const named = table.columns.filter((column) => rows.some((row) => row.has(column)));
  const columns = named.length > 0 ? named : table.key;
  const insert = (source: (builder: Builder) => string): Statement => {
    const builder = new Builder(scopes);
    const names = columns.map((column) => quoteName(column.name)).join(", ");
    return builder.statement(`INSERT INTO ${target.from()} (${names}) ${source(builder)}${returning}`);
  };

  // An array for each column takes any number of rows, but cannot say DEFAULT, nor which value was refused.
  const perStatement = Math.floor(MAX_PARAMETERS / columns.length);
  if (rows.length > perStatement && rows.every((row) => row.size === columns.length)) {
    return [
      insert((builder) => {
        const arrays = columns.map((column) =>
          builder.parameter(arrayText(rows.map((row) => row.get(column)?.text ?? null)), "::text[]"),
        );
        const outputs = columns.map((column, place) => `c${place}${column.type.cast}`);
        const names = columns.map((_, place) => `c${place}`);
        return `SELECT ${outputs.join(", ")} FROM unnest(${arrays.join(", ")}) given(${names.join(", ")})`;
      }),
    ];
  }
  return Array.from({ length: Math.ceil(rows.length / perStatement) }, (_, part) =>
    insert((builder) => {
      const tuples = rows
        .slice(part * perStatement, (part + 1) * perStatement)
        .map((row) => `(${columns.map((column) => valueSql(builder, row, column)).join(", ")})`);
      return `VALUES ${tuples.join(", ")}`;
    }),
  );
}

/** With changes an UPDATE, without a DELETE, of the rows in scope that match. It returns their keys. */
export function changeStatement(table: Table, filter: Condition, changes: Changes | null, scopes: Scopes): Statement {
  const builder = new Builder(scopes);
  const target = bareTable(table);
  const where = whereClause([...scopeSql(builder, target), conditionSql(builder, filter, target)]);
  if (!changes) return builder.statement(`DELETE FROM ${target.from()}${where}${returningKey(target)}`);
  const { patch, increment } = changes;
  const assignments = [
    ...[...patch.keys()].map((column) => `${quoteName(column.name)} = ${valueSql(builder, patch, column)}`),
    ...[...increment.keys()].map(
      (column) => `${quoteName(column.name)} = ${target.column(column)} + ${valueSql(builder, increment, column)}`,
    ),
  ];
  return builder.statement(`UPDATE ${target.from()} SET ${assignments.join(", ")}${where}${returningKey(target)}`);
}
