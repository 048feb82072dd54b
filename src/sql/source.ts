import { qualifiedName, quoteName } from "../identifiers.js";
import type { Column, Link, Table } from "../model/types.js";
import type { Condition, Subject } from "../paging/types.js";
import { zip } from "../values.js";
import { DEFAULT_COLLATION, equalTo, nullTest, operatorOf, testSql } from "./operators.js";
import { type Builder, type ColumnSql, whereClause } from "./statement.js";

// Sources, links and conditions share this file because each is made of the others: a source applies a scope, which
// is a condition, which may follow a link to another source.

/** Rows that a statement reads. `from` is called last, since it selects the columns that were asked for by then. */
export interface Rows {
  table: Table;
  column: ColumnSql;
  /** Without the cast that its operators may need, which would keep an index from giving its order. */
  stored: ColumnSql;
  from(): string;
}

const rowsOf = (table: Table, stored: ColumnSql, from: () => string): Rows => ({
  table,
  column: (column) => stored(column) + column.type.columnCast,
  stored,
  from,
});

/** The table itself, under its own name, as a computed column's SQL refers to it. No scope applies: see `scopeSql`. */
export function bareTable(table: Table): Rows {
  const name = quoteName(table.name);
  const stored: ColumnSql = (column) =>
    column.expression ? `(${column.expression}\n)` : `${name}.${quoteName(column.name)}`;
  return rowsOf(table, stored, () => fromItem(table, table.sql?.text));
}

/** SQL from the config is followed by a line end, in case it ends in a comment. */
export const fromItem = ({ schema, name }: { schema: string; name: string }, query: string | undefined): string =>
  query === undefined ? qualifiedName(schema, name) : `(${query}\n) ${quoteName(name)}`;

/** The conditions that keep a bare table to its scope: one or none. */
export function scopeSql(builder: Builder, rows: Rows): string[] {
  const { table } = rows;
  builder.guarded ||= table.guarded;
  const scope = builder.scopes(table);
  if (!scope) return [];
  if (builder.scoping.includes(table)) {
    const circle = [...builder.scoping, table].map((each) => each.entry).join(" -> ");
    throw new Error(`Scopes filter through each other in a circle: ${circle}.`);
  }
  builder.scoping.push(table);
  const sql = conditionSql(builder, scope, rows);
  builder.scoping.pop();
  return [sql];
}

/** A table as a request may see it. Every read of a table goes through here, so none can forget the scope. */
export function sourceOf(builder: Builder, table: Table): Rows {
  const alias = builder.alias();
  const bare = bareTable(table);
  const scope = scopeSql(builder, bare);
  if (scope.length === 0 && !table.sql && !table.columns.at(-1)?.expression) {
    const stored: ColumnSql = (column) => `${alias}.${quoteName(column.name)}`;
    return rowsOf(table, stored, () => `${bare.from()} ${alias}`);
  }
  return subquery(table, alias, bare.stored, () => bare.from() + whereClause(scope));
}

/** A subquery that selects just the columns that are used, so that it needs no privilege on the others. */
export function subquery(table: Table, alias: string, inner: ColumnSql, rest: () => string): Rows {
  const used: Column[] = [];
  const stored: ColumnSql = (column) =>
    `${alias}.c${used.includes(column) ? used.indexOf(column) + 1 : used.push(column)}`;
  return rowsOf(table, stored, () => {
    const outputs = used.map((column, place) => `${inner(column)} AS c${place + 1}`);
    return `(SELECT ${outputs.join(", ")} FROM ${rest()}) ${alias}`;
  });
}

/** `parent` holds the SQL of the parent's value for each of the link's source columns. */
export function linkSql(builder: Builder, link: Link, parent: string[], target: Rows, steering?: Column): string {
  const { junction, sourceColumns, targetColumns } = link;
  if (!junction) return equalities(target, targetColumns, sourceColumns, parent, steering);
  const between = sourceOf(builder, junction.table);
  const conditions = [
    equalities(between, junction.sourceColumns, sourceColumns, parent),
    equalities(between, junction.targetColumns, targetColumns, targetColumns.map(target.column)),
  ];
  return `EXISTS (SELECT FROM ${between.from()}${whereClause(conditions)})`;
}

function equalities(rows: Rows, columns: Column[], others: Column[], otherSql: string[], steering?: Column): string {
  const pairs = zip(columns, others).map(([column, other], place) => {
    const operator = column.type.operatorSchema === other.type.operatorSchema ? operatorOf(column.type, "=") : "=";
    const collation = sharedCollation(rows.table, column, other);
    const value = `${otherSql[place]}${collation ? ` COLLATE ${collation}` : ""}`;
    return `${rows.column(column)} ${operator} ${equalTo(value, column === steering)}`;
  });
  return pairs.join(" AND ");
}

/** The collation under which a column of `table` equals the other end of its foreign key, where it must be named. */
function sharedCollation(table: Table, column: Column, other: Column): string | null {
  if (column.collation === other.collation) return null;
  // PostgreSQL does not choose between two collations. Deterministic ones agree on equality, so keep the index's.
  if (!column.looseCollation && !other.looseCollation) return other.collation && column.collation;
  // Otherwise the referenced column's holds, as it does when the key is checked.
  const refers = table.references.some(
    (key) => key.sourceColumns.includes(column) && key.targetColumns.includes(other),
  );
  return (refers ? other : column).collation ?? DEFAULT_COLLATION;
}

export function conditionSql(builder: Builder, condition: Condition, rows: Rows): string {
  switch (condition.kind) {
    case "and":
    case "or": {
      if (condition.items.length === 0) return condition.kind === "and" ? "true" : "false";
      const items = condition.items.map((item) => conditionSql(builder, item, rows));
      return `(${items.join(condition.kind === "and" ? " AND " : " OR ")})`;
    }
    case "not":
      return `NOT (${conditionSql(builder, condition.item, rows)})`;
    case "null": {
      const { subject, isNull } = condition;
      const sql = subjectSql(builder, subject, rows);
      // Inside a document, a client cannot tell a missing value from a null one.
      return nullTest(typeof subject.part === "object" ? `nullif(${sql}, 'null')` : sql, subject.type, isNull);
    }
    case "test":
      return testSql(builder, condition, subjectSql(builder, condition.subject, rows), rows.table.searchConfig);
    case "related": {
      const { link, quantifier } = condition;
      const target = sourceOf(builder, link.target);
      const conditions = [linkSql(builder, link, link.sourceColumns.map(rows.column), target)];
      if (condition.condition) {
        const sql = conditionSql(builder, condition.condition, target);
        conditions.push(quantifier === "every" ? `(${sql}) IS NOT TRUE` : sql);
      }
      return `${quantifier === "some" ? "" : "NOT "}EXISTS (SELECT FROM ${target.from()}${whereClause(conditions)})`;
    }
  }
}

function subjectSql(builder: Builder, { column, part }: Subject, rows: Rows): string {
  const sql = rows.column(column);
  if (part === undefined) return sql;
  return part === "length" ? `cardinality(${sql})` : `(${sql} #> ${builder.value(part.path, "::text[]")})`;
}
