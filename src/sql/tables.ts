import { qualifiedName, quoteName } from "../identifiers.js";
import { fillArguments } from "../model/arguments.js";
import type { Argument, Column, Link, Table } from "../model/types.js";
import { TEXT } from "../model/values/builtins.js";
import { asOperand } from "../model/values/types.js";
import type { Call, Cell, Condition, Expr, Parameter } from "../request/types.js";
import { zip } from "../values.js";
import { cellsOfCondition, IS_OWN_ROW } from "./cells.js";
import { callSql } from "./functions.js";
import { DEFAULT_COLLATION, equalTo, nullTest, operatorOf, stringLiteral, testSql } from "./operators.js";
import { unnestKeys } from "./parents.js";
import { type Printer, whereClause } from "./printer.js";

// Tables, links and conditions share this file because each is made of the others: a table is read under its scope,
// which is a condition, which may follow a link to another table.

/** An item of a FROM clause, and the SQL that reaches its cells. */
export interface FromItem {
  table: Table;
  sql: string;
  /** A cell as it is stored. To compare it, use `operandSql`. */
  cell(cell: Cell): string;
}

/** A cell with the cast that its operators may need. In ORDER BY that cast would keep an index from giving the order. */
export const operandSql = (item: FromItem, cell: Cell): string => asOperand(cell.type, item.cell(cell));

const callOf = (cell: Cell): Pick<Call, "column" | "args"> =>
  cell.kind === "call" ? cell : { column: cell, args: [] };

export interface ReadOptions {
  /** Leave out the rows of the tables that inherit from it. */
  only?: boolean | undefined;
  /** A query that gives the rows in the table's stead. */
  query?: string | undefined;
}

/** A line end follows SQL from the config, in case that ends in a comment. */
export const relationSql = ({ schema, name }: { schema: string; name: string }, query: string | undefined): string =>
  query === undefined ? qualifiedName(schema, name) : `(${query}\n) ${quoteName(name)}`;

/** The table under its own name, by which a computed field's SQL knows it. No scope or mask applies to it. */
export function bareTable(
  printer: Printer,
  table: Table,
  { only, query = table.sql?.text }: ReadOptions = {},
): FromItem {
  const name = quoteName(table.name);
  function cell(wanted: Cell): string {
    if (wanted === IS_OWN_ROW) {
      const own = `${stringLiteral(qualifiedName(table.schema, table.name))}::regclass`;
      return query === undefined ? `(${name}.tableoid = ${own})` : "true";
    }
    const { column, args } = callOf(wanted);
    // A query may have more columns than its table, or have them in another order, so its row is built anew.
    if (column.routine)
      return callSql(printer, column.routine, args, query === undefined ? `${name}.*` : rowOf({ table, cell }));
    if (!column.expression) return `${name}.${quoteName(column.name)}`;
    const declared = column.args;
    if (!declared) return `(${column.expression}\n)`;
    const filled = fillArguments(column.expression, (argument) => {
      const index = declared.findIndex((each) => each.name === argument);
      return printer.value(args[index] as Parameter, (declared[index] as Argument).type);
    });
    return `(${filled}\n)`;
  }
  return { table, sql: `${only && query === undefined ? "ONLY " : ""}${relationSql(table, query)}`, cell };
}

/** A row of the table's own type, built from an item's cells. */
function rowOf({ table, cell }: Pick<FromItem, "table" | "cell">): string {
  const stored = table.columns.filter(({ expression }) => !expression).map(cell);
  return `ROW(${stored.join(", ")})::${qualifiedName(table.schema, table.name)}`;
}

const hasMasks = ({ columns }: Table): boolean => columns.some((column) => column.visible);

/** The row that a function is given. It has the user's masks, since what the function reads of it is not known. */
export const rowArgument = (printer: Printer, bare: FromItem): string =>
  hasMasks(bare.table) ? rowOf(masked(printer, bare)) : `${quoteName(bare.table.name)}.*`;

/** The conditions that keep a bare table to the user's scope: one or none. */
export function scopeSql(printer: Printer, bare: FromItem): string[] {
  const scope = printer.guardOf(bare.table);
  return scope ? [conditionSql(printer, scope, bare)] : [];
}

/** A bare table in which a column is NULL wherever the user may not see it. */
export function masked(printer: Printer, bare: FromItem): FromItem {
  function cell(wanted: Cell): string {
    const { column, args } = callOf(wanted);
    if (column.routine && hasMasks(bare.table))
      return callSql(printer, column.routine, args, rowArgument(printer, bare));
    const visible = printer.guardOf(column);
    return visible
      ? `CASE WHEN ${conditionSql(printer, visible, bare)} THEN ${bare.cell(wanted)} END`
      : bare.cell(wanted);
  }
  return { ...bare, cell };
}

/** A table as the user may see it. Every read of a table goes through here, so none can forget a scope or a mask. */
export function readTable(printer: Printer, table: Table, cells: Cell[], options: ReadOptions = {}): FromItem {
  const bare = bareTable(printer, table, options);
  const scope = scopeSql(printer, bare);
  const isStored = (cell: Cell): boolean =>
    cell.kind === "column" && !cell.expression && !cell.routine && !cell.visible && cell !== IS_OWN_ROW;
  if (scope.length > 0 || table.sql || options.query !== undefined || !cells.every(isStored)) {
    return subquery(printer, masked(printer, bare), cells, whereClause(scope));
  }
  const alias = printer.alias();
  return { table, sql: `${bare.sql} ${alias}`, cell: (cell) => `${alias}.${quoteName((cell as Column).name)}` };
}

/** Selects some cells of an item. `clauses` follow its FROM. */
export function subquery(printer: Printer, inner: FromItem, cells: Cell[], clauses: string): FromItem {
  const alias = printer.alias();
  const selected = [...new Set(cells)];
  const outputs = selected.map((cell, index) => `${inner.cell(cell)} AS c${index + 1}`);
  return {
    table: inner.table,
    sql: `(SELECT ${outputs.join(", ")} FROM ${inner.sql}${clauses}) ${alias}`,
    cell: (cell) => `${alias}.c${selected.indexOf(cell) + 1}`,
  };
}

/** A row's values for a link's source columns. A foreign key cannot point to a row of an heir, which so has none. */
export function linkKeySql({ sourceColumns, onlySource }: Link, owner: FromItem, cell = operandSql): string[] {
  const key = sourceColumns.map((column) => cell(owner, column));
  return onlySource ? key.map((sql) => `CASE WHEN ${owner.cell(IS_OWN_ROW)} THEN ${sql} END`) : key;
}

/** The rows that a link leads to from the parent whose key is `parent`, and the condition that finds them. */
export function readLinked(
  printer: Printer,
  link: Link,
  parent: string[],
  cells: Cell[],
  { steering, query }: { steering?: Column | undefined; query?: string | undefined } = {},
): { target: FromItem; belongs: string } {
  const { junction, sourceColumns, targetColumns } = link;
  const target = readTable(printer, link.target, [...targetColumns, ...cells], { only: link.onlyTarget, query });
  if (!junction) return { target, belongs: equalities(target, targetColumns, sourceColumns, parent, steering) };
  const between = readTable(printer, junction.table, [...junction.sourceColumns, ...junction.targetColumns]);
  const far = targetColumns.map((column) => operandSql(target, column));
  const conditions = [
    equalities(between, junction.sourceColumns, sourceColumns, parent),
    equalities(between, junction.targetColumns, targetColumns, far),
  ];
  return { target, belongs: `EXISTS (SELECT FROM ${between.sql}${whereClause(conditions)})` };
}

export function equalities(
  item: FromItem,
  columns: Column[],
  others: Column[],
  otherSql: string[],
  steering?: Column,
): string {
  const pairs = zip(columns, others).map(([column, other], index) => {
    const operator = column.type.operatorSchema === other.type.operatorSchema ? operatorOf(column.type, "=") : "=";
    const collation = sharedCollation(item.table, column, other);
    const value = `${otherSql[index]}${collation ? ` COLLATE ${collation}` : ""}`;
    return `${operandSql(item, column)} ${operator} ${equalTo(value, column === steering)}`;
  });
  return pairs.join(" AND ");
}

/** The collation under which a column of `table` equals the other end of its foreign key, where it must be named. */
function sharedCollation(table: Table, column: Column, other: Column): string | null {
  if (column.collation === other.collation) return null;
  // PostgreSQL does not choose between two collations. Deterministic ones agree on equality, so the index's is kept.
  if (!column.looseCollation && !other.looseCollation) return other.collation && column.collation;
  // Otherwise the referenced column's holds, as it does when the key is checked.
  const refers = table.references.some(
    (key) => key.sourceColumns.includes(column) && key.targetColumns.includes(other),
  );
  return (refers ? other : column).collation ?? DEFAULT_COLLATION;
}

export function conditionSql(printer: Printer, condition: Condition, item: FromItem, steering?: Column): string {
  switch (condition.kind) {
    case "and":
    case "or": {
      if (condition.items.length === 0) return condition.kind === "and" ? "true" : "false";
      const items = condition.items.map((each) => conditionSql(printer, each, item, steering));
      return `(${items.join(condition.kind === "and" ? " AND " : " OR ")})`;
    }
    case "not":
      return `NOT (${conditionSql(printer, condition.item, item)})`;
    case "null": {
      const { subject, isNull } = condition;
      const sql = exprSql(printer, subject, item);
      // Inside a document, a client cannot tell a missing value from a null one.
      return nullTest(subject.kind === "at" ? `nullif(${sql}, 'null')` : sql, subject.type, isNull);
    }
    case "test": {
      const { subject } = condition;
      return testSql(
        printer,
        condition,
        exprSql(printer, subject, item),
        item.table.searchConfig,
        subject === steering,
      );
    }
    case "among": {
      const { columns, lists } = condition;
      const { from, values } = unnestKeys(printer, columns, lists, false);
      return `EXISTS (SELECT FROM ${from} WHERE ${equalities(item, columns, columns, values)})`;
    }
    case "related": {
      const { link, quantifier, condition: inner } = condition;
      const { target, belongs } = readLinked(printer, link, linkKeySql(link, item), cellsOfCondition(inner));
      const tests = inner ? [conditionSql(printer, inner, target)] : [];
      const conditions = [belongs, ...tests.map((sql) => (quantifier === "every" ? `(${sql}) IS NOT TRUE` : sql))];
      return `${quantifier === "some" ? "" : "NOT "}EXISTS (SELECT FROM ${target.sql}${whereClause(conditions)})`;
    }
  }
}

/** The subject of a condition. It needs no join, so it can stand in an UPDATE or a DELETE too. */
function exprSql(printer: Printer, expr: Expr, item: FromItem): string {
  switch (expr.kind) {
    case "length":
      return `cardinality(${operandSql(item, expr.of)})`;
    case "at":
      return `(${operandSql(item, expr.of)} #> ${printer.array(expr.path, TEXT)})`;
    case "count": {
      const { target, belongs } = readLinked(printer, expr.relation, linkKeySql(expr.relation, item), []);
      return `(SELECT count(*) FROM ${target.sql} WHERE ${belongs})`;
    }
    case "through":
      throw new Error("A filter reaches through a relation by a related condition, not by an expression.");
    default:
      return operandSql(item, expr);
  }
}
