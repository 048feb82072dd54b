import { aggregateRequest } from "../paging/request.js";
import { type Needs, NO_NEEDS } from "../paging/selection.js";
import type { Key, PageRequest, Row, RowSet } from "../paging/types.js";
import { countStatement, estimateStatement } from "../sql/count.js";
import type { Parents } from "../sql/parents.js";
import type { Access } from "./access.js";
import { type Page, readPages } from "./pages.js";

export interface Connection extends Page {
  totalCount: number | undefined;
  estimatedCount: number | undefined;
  aggregate: Row | undefined;
  /** What its `groups` are over. */
  rows: RowSet;
  parent: Key | null;
}

/** One connection for each parent. The number of statements depends on `needs`, never on the number of parents. */
export async function readConnections(
  access: Access,
  request: PageRequest,
  needs: Needs,
  parents: Parents | null,
): Promise<Connection[]> {
  const { rows } = request;
  // The planner gives one figure for a statement, so where each parent needs its own, the rows are counted.
  const estimate = needs.estimatedCount && !parents ? estimateStatement(rows, access.scopes) : null;
  const counts = needs.totalCount || (needs.estimatedCount && !estimate);
  const [pages, totals, estimated, aggregates] = await Promise.all([
    readPages(access, request, needs, parents),
    counts ? readCounts(access, rows, parents) : undefined,
    estimate && access.session.run(estimate),
    needs.aggregate && readPages(access, aggregateRequest(rows), { ...NO_NEEDS, rows: needs.aggregate }, parents),
  ]);
  return pages.map(({ nodes, edges, pageInfo }, place) => ({
    nodes,
    edges,
    pageInfo,
    totalCount: totals?.[place],
    estimatedCount: estimated ? JSON.parse(estimated.rows[0]?.[0] as string)[0].Plan["Plan Rows"] : totals?.[place],
    aggregate: aggregates?.[place]?.nodes[0],
    rows,
    parent: parents?.keys[place] ?? null,
  }));
}

export async function readConnection(access: Access, request: PageRequest, needs: Needs): Promise<Connection> {
  return (await readConnections(access, request, needs, null))[0] as Connection;
}

export async function readCounts(
  access: Access,
  rows: RowSet,
  parents: Parents | null,
  upTo?: number,
): Promise<number[]> {
  const result = await access.session.run(countStatement(rows, parents, access.scopes, upTo));
  return result.rows.map(([count]) => Number(count));
}
