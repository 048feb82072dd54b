import { slice } from "../keyset/slice.js";
import { keyAt } from "../plan/layout.js";
import { type Parents, planPage, type RowsPlan } from "../plan/reads.js";
import type { Needs } from "../plan/selection.js";
import { walkRead } from "../plan/shape.js";
import { encodeCursor } from "../request/cursor.js";
import type { PageSpec, RawRow, Row } from "../request/types.js";
import { type PrintedRows, printRows } from "../sql/rows.js";
import { decodeRows } from "./decode.js";
import type { RequestState } from "./request-state.js";
import type { Compiler } from "./statements.js";

export interface PageInfo {
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  startCursor: string | null;
  endCursor: string | null;
}

export interface Edge {
  cursor: string;
  node: Row;
}

/** Only the parts that were asked for hold their true values. */
export interface Page {
  nodes: Row[];
  edges: Edge[];
  pageInfo: PageInfo;
  /** How many values lie inside the lists and documents of its rows. */
  innerValues: number;
}

const ROWS: Compiler<RowsPlan, PrintedRows> = { walk: walkRead, print: printRows };

interface Fetched {
  printed: PrintedRows;
  byParent: RawRow[][];
}

/** One page for each parent, or just one if there are none. */
export async function readPages(
  request: RequestState,
  spec: PageSpec,
  needs: Needs,
  parents: Parents | null,
): Promise<Page[]> {
  const { main, behind, beyond } = planPage(spec, needs, parents);
  const count = parents?.keys.length ?? 1;
  const [fetched, rowsBehind, rowsBeyond] =
    behind || beyond
      ? await Promise.all([main, behind, beyond].map((plan) => plan && fetch(request, plan, count)))
      : [main && (await fetch(request, main, count))];
  const { layout = null, keyIndexes = [], declaredKeyIndexes = null } = fetched?.printed ?? {};

  const pages: Page[] = [];
  for (let parent = 0; parent < count; parent++) {
    const raws = fetched?.byParent[parent] ?? [];
    if (declaredKeyIndexes && repeatsKey(raws, declaredKeyIndexes))
      request.runtime.warnOfRepeatedKey(spec.rowSet.table);
    const { items, hasNextPage, hasPreviousPage } = slice(raws, spec.window);
    const isRowBehind = (rowsBehind?.byParent[parent]?.length ?? 0) > 0;
    const isRowBeyond = (rowsBeyond?.byParent[parent]?.length ?? 0) > 0;
    const cursorAt = (index: number): string => encodeCursor(spec.order, items[index] as RawRow, keyIndexes);
    const decoding = layout ? decodeRows(layout, items, request.budget) : { nodes: [], innerValues: 0 };
    const { nodes, innerValues } = decoding instanceof Promise ? await decoding : decoding;
    const edges = needs.edges
      ? nodes.map((node, index) => ({ cursor: needs.edgeCursors ? cursorAt(index) : "", node }))
      : [];
    const hasEnds = needs.outerCursors && items.length > 0;
    const pageInfo = {
      hasNextPage: hasNextPage === null ? isRowBehind : hasNextPage || isRowBeyond,
      hasPreviousPage: hasPreviousPage === null ? isRowBehind : hasPreviousPage || isRowBeyond,
      startCursor: hasEnds ? edges[0]?.cursor || cursorAt(0) : null,
      endCursor: hasEnds ? edges.at(-1)?.cursor || cursorAt(items.length - 1) : null,
    };
    pages.push({ nodes, edges, pageInfo, innerValues });
  }
  return pages;
}

async function fetch(request: RequestState, plan: RowsPlan, parentCount: number): Promise<Fetched> {
  const { statement, printed } = request.compile(ROWS, plan);
  const { rows } = await request.run(statement);
  const { parentIndex } = printed;
  return { printed, byParent: parentIndex === null ? [rows] : groupByParent(rows, parentIndex, parentCount) };
}

/** Each row holds its parent's number, counted from 1, at `parentIndex`. */
export function groupByParent(rows: RawRow[], parentIndex: number, parentCount: number): RawRow[][] {
  const byParent = Array.from({ length: parentCount }, (): RawRow[] => []);
  for (const row of rows) byParent[Number(row[parentIndex]) - 1]?.push(row);
  return byParent;
}

const repeatsKey = (raws: RawRow[], indexes: number[]): boolean =>
  new Set(raws.map((raw) => keyAt(raw, indexes).join("\0"))).size < raws.length;
