import { EdgewiseError } from "../errors.js";
import type { Parents } from "../plan/reads.js";
import { emptySelection, type Needs, NO_NEEDS } from "../plan/selection.js";
import { allOf } from "../request/conditions.js";
import { decodeCursor } from "../request/cursor.js";
import { firstRows } from "../request/page.js";
import type { Condition, Key, PageSpec } from "../request/types.js";
import { remember, zip } from "../values.js";
import { type Page, readPages } from "./pages.js";
import type { RequestState } from "./request-state.js";

/**
 * For each parent, the page that holds the row which meets `target`. The row's cursor is read first, and then an
 * ordinary page on each side of it, so the cost is the same at any depth.
 */
export async function readAround(
  request: RequestState,
  spec: PageSpec,
  target: Condition,
  needs: Needs,
  parents: Parents | null,
): Promise<(Page | Error)[]> {
  const { rowSet, order } = spec;
  const only = { rowSet: { ...rowSet, filter: allOf([rowSet.filter, target]) }, order, window: firstRows(1) };
  const located = await readPages(request, only, { ...NO_NEEDS, outerCursors: true }, parents);

  // A row has one cursor under all of its parents, unless the order is that of a function.
  const byCursor = new Map<string, number[]>();
  for (const [parent, { pageInfo }] of located.entries()) {
    if (pageInfo.startCursor) remember(byCursor, pageInfo.startCursor, () => []).push(parent);
  }
  const missing = new EdgewiseError("NOT_FOUND", `Argument "around" names no ${rowSet.table.names.type} of this list.`);
  const pages: (Page | Error)[] = located.map(() => missing);
  const reads = [...byCursor].map(async ([cursor, indexes]) => {
    const holders = parents && { keys: indexes.map((index) => parents.keys[index] as Key) };
    for (const [index, page] of zip(indexes, await readBothSides(request, spec, cursor, needs, holders)))
      pages[index] = page;
  });
  await Promise.all(reads);
  return pages;
}

async function readBothSides(
  request: RequestState,
  spec: PageSpec,
  cursor: string,
  needs: Needs,
  parents: Parents | null,
): Promise<Page[]> {
  const size = spec.window.first ?? 0;
  const position = decodeCursor(spec.order, cursor, "around");
  const side = {
    ...NO_NEEDS,
    selection: needs.selection ?? emptySelection(spec.rowSet.table),
    edges: true,
    edgeCursors: true,
  };
  // Each side is read in full, since it has to fill the page if the other is short.
  const before = { ...firstRows(0), first: null, last: Math.max(0, size - 1), before: position };
  const onward = { ...firstRows(size), after: position, inclusive: true };
  const sides = await Promise.all([
    readPages(request, { ...spec, window: before }, { ...side, hasPreviousPage: true }, parents),
    readPages(request, { ...spec, window: onward }, { ...side, hasNextPage: true }, parents),
  ]);
  return zip(...sides).map(([earlier, later]) => centred(earlier, later, size));
}

/** `later` starts with the row that is to stand in the middle. */
function centred(earlier: Page, later: Page, size: number): Page {
  const wantedBefore = Math.min(earlier.edges.length, Math.floor(Math.max(0, size - 1) / 2));
  const taken = Math.min(later.edges.length, size - wantedBefore);
  const skipped = Math.max(0, earlier.edges.length - (size - taken));
  const edges = [...earlier.edges.slice(skipped), ...later.edges.slice(0, taken)];
  return {
    edges,
    nodes: edges.map(({ node }) => node),
    innerValues: earlier.innerValues + later.innerValues,
    pageInfo: {
      hasPreviousPage: earlier.pageInfo.hasPreviousPage || skipped > 0,
      hasNextPage: later.pageInfo.hasNextPage || taken < later.edges.length,
      startCursor: edges[0]?.cursor ?? null,
      endCursor: edges.at(-1)?.cursor ?? null,
    },
  };
}
