/** Page arguments, with each cursor given as the row that it points to. */
export interface Slicing<Row> {
  first?: number | null;
  last?: number | null;
  after?: Row | null;
  before?: Row | null;
  offset?: number | null;
}

/**
 * The Relay specification's algorithm on whole lists, with edgewise's exact flags and offset.
 * `ordered` holds every row in order, since a cursor may point to one that `matching` lacks.
 */
export function relayPage<Row>(ordered: Row[], matching: Row[], args: Slicing<Row>) {
  const { after = null, before = null } = args;
  let { first = null, last = null } = args;
  if (first === null && last === null) {
    if (before !== null && after === null) last = 20;
    else first = 20;
  }

  const isBehind = (row: Row) => after !== null && ordered.indexOf(row) <= ordered.indexOf(after);
  const isAhead = (row: Row) => before !== null && ordered.indexOf(row) >= ordered.indexOf(before);
  const all = ordered.filter((row) => matching.includes(row));
  const skipped = after === null && before === null ? Math.min(args.offset ?? 0, all.length) : 0;
  const kept = first === null ? all.slice(0, all.length - skipped) : all.slice(skipped);
  const between = kept.filter((row) => !isBehind(row) && !isAhead(row));

  let rows = first === null ? between : between.slice(0, first);
  if (last !== null) rows = rows.slice(Math.max(0, rows.length - last));
  return {
    rows,
    hasNextPage: first === null ? skipped > 0 || all.some(isAhead) : between.length > first,
    hasPreviousPage: last === null ? skipped > 0 || all.some(isBehind) : between.length > last,
    totalCount: all.length,
  };
}
