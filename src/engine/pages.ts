import { encodeCursor } from "../paging/cursor.js";
import { layoutOf } from "../paging/layout.js";
import { reversed } from "../paging/order.js";
import type { Needs } from "../paging/selection.js";
import { fetchSize, isBackward, slice } from "../paging/slice.js";
import type { PageRequest, RawRow, Row } from "../paging/types.js";
import { type Fetch, type FetchStatement, fetchStatement } from "../sql/page.js";
import type { Parents } from "../sql/parents.js";
import type { Access } from "./access.js";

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

/** The statements of a page: its rows, and a probe for a row behind them. Each is null if nothing needs it. */
interface PagePlan {
  main: FetchStatement | null;
  probe: FetchStatement | null;
}

const plans = new WeakMap<PageRequest, { needs: Needs; plan: PagePlan }>();

/** A request that comes again keeps its statements, unless they hold a parent's key or a user's scope. */
function planOf(request: PageRequest, needs: Needs, parents: Parents | null, scopes: Access["scopes"]): PagePlan {
  if (parents) return planPage(request, needs, parents, scopes);
  const known = plans.get(request);
  if (known?.needs === needs) return known.plan;
  let scoped = false;
  const plan = planPage(request, needs, null, (table) => {
    scoped ||= table.scope !== undefined;
    return scopes(table);
  });
  if (!scoped) plans.set(request, { needs, plan });
  return plan;
}

function planPage(
  { rows, order, window }: PageRequest,
  needs: Needs,
  parents: Parents | null,
  scopes: Access["scopes"],
): PagePlan {
  const backward = isBackward(window);
  const keys = backward ? order.keys.map(reversed) : order.keys;
  const [start, stop] = backward ? [window.before, window.after] : [window.after, window.before];
  const withKeys = needs.edgeCursors || needs.outerCursors;
  const layout = needs.rows && layoutOf(needs.rows);

  const countsAhead = (needs.hasNextPage && window.first !== null) || (needs.hasPreviousPage && window.last !== null);
  const limit = fetchSize(window, needs.hasNextPage, needs.hasPreviousPage);
  const fetch: Fetch = {
    rows,
    parents,
    keys,
    start,
    includeStart: false,
    stop,
    offset: window.offset,
    limit,
    layout,
    withKeys,
  };
  const main = (layout || withKeys || countsAhead) && limit > 0 ? fetchStatement(fetch, scopes) : null;

  const looksBehind = backward ? needs.hasNextPage : needs.hasPreviousPage && window.last === null;
  if (!looksBehind || (!start && window.offset === 0)) return { main, probe: null };
  // The same seek the other way, so it stops at the first index entry. After an offset, any row at all was skipped.
  const behind = { keys: start ? keys.map(reversed) : keys, includeStart: true, stop: null, offset: 0, limit: 1 };
  return { main, probe: fetchStatement({ ...fetch, ...behind, layout: null, withKeys: false }, scopes) };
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
