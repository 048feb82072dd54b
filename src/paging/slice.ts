import type { Window } from "./types.js";

export interface Slice<T> {
  rows: T[];
  /** Null where the rows cannot tell, and a probe has to. */
  hasNextPage: boolean | null;
  hasPreviousPage: boolean | null;
}

/** A page with `first` is read from its start; one with only `last` is read backward from its end. */
export const isBackward = (window: Window): boolean => window.first === null;

/** How many rows to fetch. One beyond a size tells whether more lie between the cursors. */
export function fetchSize({ first, last }: Window, wantsNext: boolean, wantsPrevious: boolean): number {
  const forNext = first === null ? 0 : first + Number(wantsNext);
  const forPrevious = last === null || (first !== null && !wantsPrevious) ? 0 : last + Number(wantsPrevious);
  return Math.max(forNext, forPrevious);
}

/** The Relay specification's slicing, over the rows between the cursors in the order in which they were fetched. */
export function slice<T>(fetched: T[], window: Window): Slice<T> {
  const { first, last } = window;
  let rows = first === null ? fetched.toReversed() : fetched.slice(0, first);
  if (last !== null && rows.length > last) rows = rows.slice(rows.length - last);
  return {
    rows,
    hasNextPage: first === null ? null : fetched.length > first,
    hasPreviousPage: last === null ? null : fetched.length > last,
  };
}
