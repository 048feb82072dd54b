import { quoteName } from "../identifiers.js";
import type { Column, Link, Relation } from "../model/types.js";
import type { OrderKey, RowSet } from "../paging/types.js";
import { remember } from "../values.js";
import { nullTest } from "./operators.js";
import { NO_PARENT, type ParentSql, type Parents, parentSql } from "./parents.js";
import { conditionSql, linkSql, type Rows, sourceOf, subquery } from "./source.js";
import { type Builder, whereClause } from "./statement.js";

/** The rows of a row set, and whatever has to be joined to sort them. */
export class Scan {
  readonly rows: Rows;
  readonly parent: ParentSql;
  readonly conditions: string[] = [];
  readonly #joins: (() => string)[] = [];
  readonly #joined = new Map<Rows, Map<Relation, Rows>>();
  readonly #counted = new Map<Rows, Map<Relation, string>>();

  constructor(
    private readonly builder: Builder,
    { table, filter, link, grouping }: RowSet,
    parents: Parents | null,
  ) {
    if (grouping) {
      const grouped = new Scan(builder, grouping.of, parents);
      this.parent = grouped.parent;
      this.rows = groupRows(builder, table, grouped, grouping.by);
    } else {
      this.parent = link && parents ? parentSql(builder, link.sourceColumns, parents) : NO_PARENT;
      this.rows = sourceOf(builder, table);
      if (link) this.conditions.push(linkSql(builder, link, this.parent.values, this.rows, builder.steering));
    }
    if (filter) this.conditions.push(conditionSql(builder, filter, this.rows));
  }

  keySql({ via, of }: OrderKey, form: "column" | "stored" = "column"): string {
    let rows = this.rows;
    for (const relation of via) rows = this.#join(rows, relation);
    if (of.kind === "column") return rows[form](of);
    return remember(
      remember(this.#counted, rows, () => new Map()),
      of,
      () => this.#count(rows, of, via.at(-1)),
    );
  }

  /** The one row that each of these leads to, found by a look-up of its own. A row that leads to none drops out. */
  follow(link: Link): Rows {
    const { builder } = this;
    const target = sourceOf(builder, link.target);
    const belongs = linkSql(builder, link, link.sourceColumns.map(this.rows.column), target);
    // The limit keeps the planner from turning the look-ups into another kind of join.
    const found = subquery(
      link.target,
      builder.alias(),
      target.stored,
      () => `${target.from()} WHERE ${belongs} LIMIT 1`,
    );
    this.#joins.push(() => ` CROSS JOIN LATERAL ${found.from()}`);
    return found;
  }

  /** Called last, as `Rows.from` is. */
  from(): string {
    return this.rows.from() + this.#joins.map((join) => join()).join("");
  }

  #join(owner: Rows, relation: Relation): Rows {
    return remember(
      remember(this.#joined, owner, () => new Map()),
      relation,
      () => {
        const { target, sql } = leftJoin(this.builder, relation, owner);
        this.#joins.push(sql);
        return target;
      },
    );
  }

  #count(owner: Rows, relation: Relation, reachedBy: Link | undefined): string {
    const alias = this.builder.alias();
    const counted = sourceOf(this.builder, relation.target);
    const belongs = linkSql(this.builder, relation, relation.sourceColumns.map(owner.column), counted);
    // A missing owner has no count, where one without children has 0.
    const witness = reachedBy?.targetColumns[0];
    const present = witness ? ` HAVING ${nullTest(owner.column(witness), witness.type, false)}` : "";
    this.#joins.push(
      () =>
        ` LEFT JOIN LATERAL (SELECT count(*) AS n FROM ${counted.from()} WHERE ${belongs}${present}) ${alias} ON true`,
    );
    return `${alias}.n`;
  }
}

export function leftJoin(builder: Builder, link: Link, owner: Pick<Rows, "column">): { target: Rows; sql(): string } {
  const target = sourceOf(builder, link.target);
  const on = linkSql(builder, link, link.sourceColumns.map(owner.column), target);
  return { target, sql: () => ` LEFT JOIN ${target.from()} ON ${on}` };
}

function groupRows(builder: Builder, table: RowSet["table"], grouped: Scan, by: Column[]): Rows {
  const columnSql = (column: Column): string => {
    const { from, aggregate } = column.derived as NonNullable<Column["derived"]>;
    if (!from) return "count(*)::int4";
    if (!aggregate && !by.includes(column)) return `NULL${column.type.cast}`;
    const sql = grouped.rows.column(from);
    if (!aggregate) return sql;
    if (aggregate === "min" || aggregate === "max") {
      return `${from.type.operatorSchema ? `${quoteName(from.type.operatorSchema)}.` : ""}${aggregate}(${sql})`;
    }
    // A sum of floats depends on the order of its terms, and a cursor that holds one must meet the same sum again.
    const inOrder = by.length > 0 && from.type.scalar === "Float" ? ` ORDER BY ${sql}` : "";
    return `${aggregate}(${sql}${from.type.readCast}${inOrder})`;
  };
  return subquery(table, builder.alias(), columnSql, () => {
    const keys = by.map(columnSql).join(", ") || "()";
    return `${grouped.from()}${whereClause(grouped.conditions)} GROUP BY ${keys}`;
  });
}
