import { junctionWalk } from "../keyset/junction.js";
import { fetchSize, isBackward } from "../keyset/slice.js";
import type { Column, Link } from "../model/types.js";
import { arrayText } from "../model/values/codecs.js";
import { reversed } from "../request/order.js";
import type { Key, OrderKey, Origin, PageSpec, Parameter, Position, RowSet, Value } from "../request/types.js";
import type { Needs, Selection } from "./selection.js";

/** The keys that a read is run for. It gives a result for each. */
export interface Parents {
  keys: readonly Key[];
  /** For each column of a key that a client gave. */
  origins?: readonly (Origin | undefined)[] | undefined;
}

/** The parents' keys, with one parameter for each column. It is an array if there are several parents. */
export interface ParentValues {
  several: boolean;
  parameters: readonly Parameter[];
}

/** One end of a run of rows. */
export interface End {
  position: Position;
  inclusive: boolean;
}

/** A run of rows in an order. Pages, probes, look-ups and aggregates are all read as one. */
export interface RowsPlan {
  readonly kind: "rows";
  readonly rowSet: RowSet;
  readonly parents: ParentValues | null;
  /** In the direction of travel. */
  readonly keys: readonly OrderKey[];
  readonly start: End | null;
  readonly stop: End | null;
  readonly offset: Value | null;
  readonly limit: number;
  /** Leads from each row to the one that `selection` is read of, as from a junction to its far table. */
  readonly follow: Link | null;
  /** Null to read no column. */
  readonly selection: Selection | null;
  /** Read the order's keys too, for cursors. */
  readonly withKeys: boolean;
}

/** An estimate asks the planner, and reads no row. */
export interface CountPlan {
  readonly kind: "count" | "estimate";
  readonly rowSet: RowSet;
  readonly parents: ParentValues | null;
  /** Counting stops here. */
  readonly upTo: Value | null;
}

export type ReadPlan = RowsPlan | CountPlan;

/** The columns that a parent's key holds the values of. */
export function parentColumnsOf({ link, source }: RowSet): Column[] {
  if (source?.kind === "groups") return parentColumnsOf(source.of);
  return link?.sourceColumns ?? (source?.kind === "function" ? (source.routine.parent?.key ?? []) : []);
}

export function parentValues(columns: readonly Column[], parents: Parents | null): ParentValues | null {
  if (!parents) return null;
  const { keys, origins } = parents;
  const several = keys.length !== 1;
  const parameters = columns.map((_, index) => ({
    text: several ? arrayText(keys.map((key) => key[index] ?? null)) : (keys[0]?.[index] ?? null),
    origin: origins?.[index],
  }));
  return { several, parameters };
}

export function planCount(rowSet: RowSet, parents: Parents | null, upTo = Number.POSITIVE_INFINITY): CountPlan {
  const limit = Number.isFinite(upTo) ? { text: String(upTo) } : null;
  return { kind: "count", rowSet, parents: parentValues(parentColumnsOf(rowSet), parents), upTo: limit };
}

/** The reads of one page. Each is null if nothing that is asked for needs it. */
export interface PagePlans {
  main: RowsPlan | null;
  /** Probes for a row behind the page's start. */
  behind: RowsPlan | null;
  /** Probes for a row beyond the page's stop. */
  beyond: RowsPlan | null;
}

export function planPage({ rowSet, order, window }: PageSpec, needs: Needs, parents: Parents | null): PagePlans {
  const backward = isBackward(window);
  const inclusive = window.inclusive ?? false;
  const from = backward ? window.before : window.after;
  const to = backward ? window.after : window.before;
  const asked = backward ? order.keys.map(reversed) : order.keys;
  const walk = junctionWalk(rowSet, asked);
  const plan: RowsPlan = {
    kind: "rows",
    rowSet: walk?.rowSet ?? rowSet,
    parents: parentValues(parentColumnsOf(rowSet), parents),
    keys: walk?.keys ?? asked,
    start: from && { position: from, inclusive },
    stop: to && { position: to, inclusive },
    offset: window.offset > 0 ? { text: String(window.offset) } : null,
    limit: fetchSize(window, needs.hasNextPage, needs.hasPreviousPage),
    follow: walk?.far ?? null,
    selection: needs.selection,
    withKeys: needs.edgeCursors || needs.outerCursors,
  };

  const countsAhead = (needs.hasNextPage && window.first !== null) || (needs.hasPreviousPage && window.last !== null);
  const looksBehind = backward ? needs.hasNextPage : needs.hasPreviousPage && window.last === null;
  return {
    main: (plan.selection || plan.withKeys || countsAhead) && plan.limit > 0 ? plan : null,
    // An offset has skipped a row if there is any row at all, so its probe needs no position.
    behind: looksBehind && (from || plan.offset) ? probe(plan, plan.start, true) : null,
    // Between plain cursors the Relay specification looks no further than the stop.
    beyond: inclusive && to && countsAhead ? probe(plan, plan.stop, false) : null,
  };
}

/** Asks whether any row lies outside one end of a page. It stops at the first index entry that it meets. */
function probe(page: RowsPlan, end: End | null, reverse: boolean): RowsPlan {
  return {
    ...page,
    keys: end && reverse ? page.keys.map(reversed) : page.keys,
    start: end && { position: end.position, inclusive: !end.inclusive },
    stop: null,
    offset: null,
    limit: 1,
    selection: null,
    withKeys: false,
  };
}
