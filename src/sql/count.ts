import type { Scopes } from "../paging/scope.js";
import type { RowSet } from "../paging/types.js";
import type { Parents } from "./parents.js";
import { Scan } from "./scan.js";
import { Builder, type Statement, whereClause } from "./statement.js";

/** One row for each parent, in their order. With `upTo`, counting stops there. */
export function countStatement(rows: RowSet, parents: Parents | null, scopes: Scopes, upTo?: number): Statement {
  const builder = Builder.over(rows.table, scopes);
  const scan = new Scan(builder, rows, parents);
  const { lateral, ordinal } = scan.parent;
  let from = scan.from() + whereClause(scan.conditions);
  if (upTo !== undefined) from = `(SELECT FROM ${from} LIMIT ${builder.parameter(String(upTo), "::int8")}) limited`;
  const count = `SELECT count(*) FROM ${from}`;
  return builder.statement(
    ordinal ? `SELECT counted.count FROM ${lateral}(${count}) counted ORDER BY ${ordinal}` : count,
  );
}

/** Null where the planner's figure would tell of rows that the user may not see. */
export function estimateStatement(rows: RowSet, scopes: Scopes): Statement | null {
  const builder = Builder.over(rows.table, scopes);
  const scan = new Scan(builder, rows, null);
  if (builder.guarded) return null;
  const text = `EXPLAIN (FORMAT JSON) SELECT FROM ${scan.from()}${whereClause(scan.conditions)}`;
  return { ...builder.statement(text), once: true };
}
