import { layoutOf } from "../paging/layout.js";
import { reversed } from "../paging/order.js";
import { pinsOf } from "../paging/pins.js";
import type { Scopes } from "../paging/scope.js";
import { shapeOf } from "../paging/seek.js";
import type { Needs } from "../paging/selection.js";
import { fetchSize, isBackward } from "../paging/slice.js";
import type { PageRequest, RowSet, Window } from "../paging/types.js";
import { type Fetch, type FetchStatement, fetchStatement } from "../sql/page.js";
import type { Parents } from "../sql/parents.js";
import type { Place } from "../sql/statement.js";

/** The statements of a page: its rows, and a probe for a row behind them. Each is null if nothing needs it. */
export interface PagePlan {
  main: FetchStatement | null;
  probe: FetchStatement | null;
}

/** A first page, a next one and a few with NULLs in their cursors. */
const MAX_SHAPES = 4;

interface Kept extends Pick<PageRequest, "order"> {
  needs: Needs;
  pinnedTexts: string[];
  byShape: Map<string, PagePlan>;
}

const kept = new WeakMap<RowSet, Kept>();

/** Has the plans of these rows kept for as long as the rows are, since they will be paged through again. */
export function keepPlans({ rows, order }: PageRequest, needs: Needs): void {
  const pinnedTexts = [...pinsOf(rows, null).values()].flatMap((pin) => (pin.kind === "value" ? pin.value.text : []));
  kept.set(rows, { order, needs, pinnedTexts, byShape: new Map() });
}

/** A kept plan gets this page's cursors and parents as its values. One that holds a user's scope is never kept. */
export function planOf(request: PageRequest, needs: Needs, parents: Parents | null, scopes: Scopes): PagePlan {
  const plans = kept.get(request.rows);
  if (plans?.needs !== needs || plans.order !== request.order) return planPage(request, needs, parents, scopes);
  const { first, last, offset, after, before } = request.window;
  const cursors = `${shapeOf(after, plans.pinnedTexts)} ${shapeOf(before, plans.pinnedTexts)}`;
  const shape = `${first} ${last} ${offset} ${cursors} ${parents && parents.keys.length === 1}`;
  const known = plans.byShape.get(shape);
  if (known) {
    if (!after && !before && !parents) return known;
    const place = placeOf(request.window, parents);
    const moved = (fetch: FetchStatement | null): FetchStatement | null =>
      fetch && { ...fetch, statement: fetch.at(place) };
    return { main: moved(known.main), probe: moved(known.probe) };
  }

  let scoped = false;
  const plan = planPage(request, needs, parents, (table) => {
    scoped ||= table.scope !== undefined;
    return scopes(table);
  });
  if (scoped || !isSmall(plan)) return plan;
  if (plans.byShape.size >= MAX_SHAPES) plans.byShape.clear();
  plans.byShape.set(shape, plan);
  return plan;
}

const MAX_KEPT_CHARACTERS = 4000;

/** A client chooses the length of a cursor, and the number of parents. */
function isSmall({ main, probe }: PagePlan): boolean {
  const texts = [main, probe].flatMap((fetch) => (fetch ? [fetch.statement.text, ...fetch.statement.values] : []));
  return texts.reduce((sum, text) => sum + (text?.length ?? 0), 0) <= MAX_KEPT_CHARACTERS;
}

function placeOf(window: Window, parents: Parents | null): Place {
  const { after, before } = window;
  return isBackward(window) ? { start: before, stop: after, parents } : { start: after, stop: before, parents };
}

function planPage(
  { rows, order, window }: PageRequest,
  needs: Needs,
  parents: Parents | null,
  scopes: Scopes,
): PagePlan {
  const backward = isBackward(window);
  const keys = backward ? order.keys.map(reversed) : order.keys;
  const { start, stop } = placeOf(window, parents);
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
