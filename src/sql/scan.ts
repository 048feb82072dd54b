import { quoteName } from "../identifiers.js";
import type { Column, Link, Relation, Routine, Table } from "../model/types.js";
import { POSITION } from "../request/functions.js";
import type { ArgumentValues, Cell, Expr, RowSet, Source } from "../request/types.js";
import { remember } from "../values.js";
import { cellsOfCondition, cellsOfExpr } from "./cells.js";
import { callSql } from "./functions.js";
import { nullTest } from "./operators.js";
import { type Printer, whereClause } from "./printer.js";
import {
  bareTable,
  conditionSql,
  equalities,
  type FromItem,
  linkKeySql,
  operandSql,
  readLinked,
  readTable,
  rowArgument,
  subquery,
} from "./tables.js";

/** The rows of a row set: where they are read from, and the conditions that pick them. */
export interface Scan {
  item: FromItem;
  conditions: string[];
}

/** `parent` holds the SQL of the parent's key, and `cells` what the caller will read of the rows. */
export function scanOf(printer: Printer, rowSet: RowSet, parent: string[], cells: Cell[], steering?: Column): Scan {
  const { table, filter, link, source } = rowSet;
  const used = [...cells, ...cellsOfCondition(filter)];
  const query =
    source?.kind === "function"
      ? functionSql(printer, source.routine, source.args, parent)
      : source?.kind === "query"
        ? source.text
        : undefined;
  const linked = link && readLinked(printer, link, parent, used, { steering, query });
  const item =
    linked?.target ??
    (source?.kind === "groups"
      ? readGroups(printer, table, source, parent, used as Column[])
      : readTable(printer, table, used, { query }));
  const filtering = filter ? [conditionSql(printer, filter, item, steering)] : [];
  return { item, conditions: linked ? [linked.belongs, ...filtering] : filtering };
}

/** A query for all that a function returns. A plain value is in the column `result`. */
export function functionSql(printer: Printer, routine: Routine, args: ArgumentValues, parent: string[]): string {
  const result = printer.alias();
  // The parent has passed its scope already, when it was read.
  const owner = routine.parent && bareTable(printer, routine.parent);
  const call = callSql(printer, routine, args, owner ? rowArgument(printer, owner) : undefined);
  // In FROM, PostgreSQL would spread a value of a composite type over several columns.
  const rows = routine.returns.kind === "rows" ? `${call} ${result}` : `(SELECT ${call} AS result) ${result}`;
  const outputs = `${result}.*${routine.ordered ? `, row_number() OVER () AS ${quoteName(POSITION.name)}` : ""}`;
  if (!owner) return `SELECT ${outputs} FROM ${rows}`;
  const { key } = owner.table;
  return `SELECT ${outputs} FROM ${owner.sql} CROSS JOIN LATERAL ${rows} WHERE ${equalities(owner, key, key, parent)}`;
}

function readGroups(
  printer: Printer,
  table: Table,
  { of, by }: Extract<Source, { kind: "groups" }>,
  parent: string[],
  used: Column[],
): FromItem {
  const isNull = (column: Column): boolean => !column.derived?.aggregate && !by.includes(column);
  const inputs = [...by, ...used].flatMap((column) => (isNull(column) ? [] : (column.derived?.from ?? [])));
  const { item, conditions } = scanOf(printer, of, parent, inputs);
  function cell(wanted: Cell): string {
    const column = wanted as Column;
    const { from, aggregate } = column.derived as NonNullable<Column["derived"]>;
    if (!from) return "count(*)::int4";
    if (isNull(column)) return "NULL::text";
    const sql = operandSql(item, from);
    if (!aggregate) return sql;
    if (aggregate === "min" || aggregate === "max") {
      return `${from.type.operatorSchema ? `${quoteName(from.type.operatorSchema)}.` : ""}${aggregate}(${sql})`;
    }
    // A sum of floats depends on the order of its terms, and a cursor that holds one must meet the same sum again.
    const inOrder = by.length > 0 && from.type.scalar === "Float" ? ` ORDER BY ${sql}` : "";
    return `${aggregate}(${sql}${from.type.readCast}${inOrder})`;
  }
  const clauses = `${whereClause(conditions)} GROUP BY ${by.map(cell).join(", ") || "()"}`;
  return subquery(printer, { table, sql: item.sql, cell }, used, clauses);
}

/** The joins that an order's expressions need, and the SQL of each expression once they are made. */
export function joinsFor(
  printer: Printer,
  owner: FromItem,
  exprs: readonly Expr[],
  reachedBy?: Link,
): { joins: string; sqlOf: Map<Expr, string> } {
  const sqlOf = new Map<Expr, string>();
  const byRelation = new Map<Relation, Extract<Expr, { kind: "through" }>[]>();
  let joins = "";
  for (const expr of exprs) {
    if (expr.kind === "through") remember(byRelation, expr.relation, () => []).push(expr);
    else if (expr.kind === "count") {
      const alias = printer.alias();
      const { target, belongs } = readLinked(printer, expr.relation, linkKeySql(expr.relation, owner), []);
      // A missing owner has no count, where one without children has 0.
      const witness = reachedBy?.targetColumns[0];
      const present = witness ? ` HAVING ${nullTest(owner.cell(witness), witness.type, false)}` : "";
      joins += ` LEFT JOIN LATERAL (SELECT count(*) AS n FROM ${target.sql} WHERE ${belongs}${present}) ${alias} ON true`;
      sqlOf.set(expr, `${alias}.n`);
    } else sqlOf.set(expr, owner.cell(expr as Cell));
  }
  for (const [relation, paths] of byRelation) {
    const inner = paths.map(({ of }) => of);
    const { target, sql } = leftJoin(printer, relation, owner, inner.flatMap(cellsOfExpr));
    const further = joinsFor(printer, target, inner, relation);
    joins += sql + further.joins;
    for (const path of paths) sqlOf.set(path, further.sqlOf.get(path.of) as string);
  }
  return { joins, sqlOf };
}

export function leftJoin(
  printer: Printer,
  link: Link,
  owner: FromItem,
  cells: Cell[],
): { target: FromItem; sql: string } {
  const { target, belongs } = readLinked(printer, link, linkKeySql(link, owner), cells);
  return { target, sql: ` LEFT JOIN ${target.sql} ON ${belongs}` };
}

/** Joins the one row that each row leads to, by a look-up of its own. A row that leads to none drops out. */
export function lookUpEach(
  printer: Printer,
  link: Link,
  owner: FromItem,
  cells: Cell[],
): { target: FromItem; sql: string } {
  const { target, belongs } = readLinked(printer, link, linkKeySql(link, owner), cells);
  // The limit keeps the planner from turning the look-ups into another kind of join.
  const found = subquery(printer, target, cells, ` WHERE ${belongs} LIMIT 1`);
  return { target: found, sql: ` CROSS JOIN LATERAL ${found.sql}` };
}
