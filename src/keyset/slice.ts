import type { Window } from "../request/types.js";

export interface Slice<T> {
  items: T[];
  /** Null where the rows cannot tell, and a probe has to. */
  hasNextPage: boolean | null;
  hasPreviousPage: boolean | null;
}

/** A page with `first` is read from its start; one with only `last` is read backward from its end. */
export const isBackward = (window: Window): boolean => window.first === null;

/** How many rows to fetch. One row more than the page holds tells whether the list goes on. */
export function fetchSize({ first, last }: Window, wantsNext: boolean, wantsPrevious: boolean): number {
  const forNext = first === null ? 0 : first + Number(wantsNext);
  const forPrevious = last === null || (first !== null && !wantsPrevious) ? 0 : last + Number(wantsPrevious);
  return Math.max(forNext, forPrevious);
}

/** The Relay specification's slicing, over the rows between the cursors in the order in which they were fetched. */
export function slice<T>(fetched: T[], window: Window): Slice<T> {
  const { first, last } = window;
  let items = first === null ? fetched.toReversed() : fetched.slice(0, first);
  if (last !== null && items.length > last) items = items.slice(items.length - last);
  return {
    items,
    hasNextPage: first === null ? null : fetched.length > first,
    hasPreviousPage: last === null ? null : fetched.length > last,
  };
}
