import { encodeCursor } from "../paging/cursor.js";
import { layoutOf } from "../paging/layout.js";
import type { Needs } from "../paging/selection.js";
import { slice } from "../paging/slice.js";
import type { PageRequest, RawRow, Row } from "../paging/types.js";
import type { FetchStatement } from "../sql/page.js";
import type { Parents } from "../sql/parents.js";
import type { Access } from "./access.js";
import { planOf } from "./page-plan.js";

export interface PageInfo {
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  startCursor: string | null;
  endCursor: string | null;
}

/** Only the parts that were asked for hold their true values. */
export interface Page {
  nodes: Row[];
  edges: { cursor: string; node: Row }[];
  pageInfo: PageInfo;
}

/** One page for each parent, or just one if there are none. */
export async function readPages(
  access: Access,
  request: PageRequest,
  needs: Needs,
  parents: Parents | null,
): Promise<Page[]> {
  const { main, probe } = planOf(request, needs, parents, access.scopes);
  const count = parents?.keys.length ?? 1;
  const [fetched, behind] = probe
    ? await Promise.all([rowsByParent(access, main, count), rowsByParent(access, probe, count)])
    : [await rowsByParent(access, main, count), undefined];

  const read = needs.rows && layoutOf(needs.rows).read;
  const cursorOf = (raw: RawRow): string => encodeCursor(request.order, raw, main?.keyPlaces ?? []);
  return fetched.map((raws, parent) => {
    const { rows, hasNextPage, hasPreviousPage } = slice(raws, request.window);
    const rowBehind = (behind?.[parent]?.length ?? 0) > 0;
    const nodes = read ? rows.map(read) : [];
    const edges = needs.edges
      ? nodes.map((node, place) => ({ cursor: needs.edgeCursors ? cursorOf(rows[place] as RawRow) : "", node }))
      : [];
    const outerCursor = (place: number): string | null => {
      const raw = needs.outerCursors ? rows.at(place) : undefined;
      return raw ? edges.at(place)?.cursor || cursorOf(raw) : null;
    };
    const pageInfo = {
      hasNextPage: hasNextPage ?? rowBehind,
      hasPreviousPage: hasPreviousPage ?? rowBehind,
      startCursor: outerCursor(0),
      endCursor: outerCursor(-1),
    };
    return { nodes, edges, pageInfo };
  });
}

async function rowsByParent({ session }: Access, fetch: FetchStatement | null, count: number): Promise<RawRow[][]> {
  const rows = fetch ? (await session.run(fetch.statement)).rows : [];
  if (count === 1) return [rows];
  const grouped = Array.from({ length: count }, (): RawRow[] => []);
  for (const row of rows) grouped[Number(row[fetch?.parentPlace as number]) - 1]?.push(row);
  return grouped;
}
