import DataLoader from "dataloader";
import { type CountPlan, type Parents, planCount } from "../plan/reads.js";
import { type Needs, NO_NEEDS } from "../plan/selection.js";
import { walkRead } from "../plan/shape.js";
import { aggregateSpec } from "../request/page.js";
import type { Key, PageSpec, Row, RowSet } from "../request/types.js";
import { printCount } from "../sql/count.js";
import { readAround } from "./around.js";
import { forDistinct, keyText } from "./finder.js";
import { type Page, readPages } from "./pages.js";
import type { RequestState } from "./request-state.js";
import type { Compiler } from "./statements.js";

export interface Connection extends Page {
  /** By the number at which each stops, as in `Needs.counts`. */
  counts: Record<number, number> | undefined;
  estimatedCount: number | undefined;
  aggregate: Row | undefined;
  /** What its `groups` are over. */
  rowSet: RowSet;
  parent: Key | null;
}

const COUNT: Compiler<CountPlan> = { walk: walkRead, print: printCount };

/** One connection for each parent. The number of statements depends on `needs`, never on the number of parents. */
export async function readConnections(
  request: RequestState,
  spec: PageSpec,
  needs: Needs,
  parents: Parents | null,
): Promise<(Connection | Error)[]> {
  const { rowSet, window } = spec;
  const reading = window.around
    ? readAround(request, spec, window.around, needs, parents)
    : readPages(request, spec, needs, parents);
  const hasSummaries = needs.counts.length > 0 || needs.estimatedCount || needs.aggregate !== null;
  const [pages, summaries] = hasSummaries
    ? await Promise.all([reading, readSummaries(request, rowSet, needs, parents)])
    : [await reading];
  return pages.map((page, index) => {
    if (page instanceof Error) return page;
    const { nodes, edges, pageInfo, innerValues } = page;
    const { counts, estimatedCount, aggregate } = summaries?.[index] ?? {};
    return {
      nodes,
      edges,
      pageInfo,
      innerValues,
      counts,
      estimatedCount,
      aggregate,
      rowSet,
      parent: parents?.keys[index] ?? null,
    };
  });
}

export async function readConnection(request: RequestState, spec: PageSpec, needs: Needs): Promise<Connection> {
  const [connection] = await readConnections(request, spec, needs, null);
  if (connection instanceof Error) throw connection;
  return connection as Connection;
}

async function readSummaries(
  request: RequestState,
  rowSet: RowSet,
  needs: Needs,
  parents: Parents | null,
): Promise<Pick<Connection, "counts" | "estimatedCount" | "aggregate">[]> {
  // The planner gives one figure for a statement, so where each parent needs its own, the rows are counted.
  const estimate =
    needs.estimatedCount &&
    !parents &&
    request.compile(COUNT, { ...planCount(rowSet, null), kind: "estimate" }).statement;
  // The planner's figure would tell of rows and values that the user may not see.
  const asksPlanner = estimate && !estimate.tables?.some(({ guarded }) => guarded) && !rowSet.source;
  const bounds = needs.estimatedCount && !asksPlanner ? [...new Set([...needs.counts, Infinity])] : needs.counts;
  const [totals, report, aggregates] = await Promise.all([
    Promise.all(bounds.map((upTo) => readCounts(request, rowSet, parents, upTo))),
    asksPlanner && (async () => request.run(estimate))(),
    needs.aggregate && readPages(request, aggregateSpec(rowSet), { ...NO_NEEDS, selection: needs.aggregate }, parents),
  ]);
  return (parents?.keys ?? [null]).map((_, parent) => {
    const counts: Record<number, number> = {};
    for (const [index, upTo] of bounds.entries()) counts[upTo] = totals[index]?.[parent] as number;
    const estimatedCount = report ? JSON.parse(report.rows[0]?.[0] as string)[0].Plan["Plan Rows"] : counts[Infinity];
    return { counts, estimatedCount, aggregate: aggregates?.[parent]?.nodes[0] };
  });
}

export async function readCounts(
  request: RequestState,
  rowSet: RowSet,
  parents: Parents | null,
  upTo?: number,
): Promise<number[]> {
  const { rows } = await request.run(request.compile(COUNT, planCount(rowSet, parents, upTo)).statement);
  return rows.map(([count]) => Number(count));
}

/** Reads one connection for all the parents that ask in the same tick. It keeps no result, so a write is always seen. */
export class ConnectionLoader {
  readonly #loader: DataLoader<Key, Connection>;
  #early: Map<string | null, Promise<Connection | undefined>> | undefined;

  constructor(request: RequestState, spec: PageSpec, needs: Needs) {
    const read = (keys: Key[]): Promise<(Connection | Error)[]> => readConnections(request, spec, needs, { keys });
    this.#loader = new DataLoader((keys) => forDistinct(keys, read), { cache: false });
  }

  /** Starts to read for a parent that has not been found yet. Neither rows nor errors show unless it then asks. */
  start(parent: Key): void {
    this.#early ??= new Map();
    const reading = this.#loader.load(parent).catch(() => undefined);
    this.#early.set(keyText(parent), reading);
  }

  load(parent: Key): Promise<Connection> {
    // An early read may have failed on another's bad key, so it is tried again with the keys that were found.
    const early = this.#early?.get(keyText(parent));
    return early ? early.then((connection) => connection ?? this.#loader.load(parent)) : this.#loader.load(parent);
  }
}
