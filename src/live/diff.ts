/** A list as a subscriber has it: each row's id, and a digest of what was sent of that row. */
export interface Listing {
  ids: string[];
  digests: string[];
}

export interface Difference {
  removedIds: string[];
  /** The places in the new list of the rows that are new, changed or moved. */
  places: Set<number>;
}

/** The fewest rows to send so that one list becomes the other. */
export function diff(before: Listing, after: Listing): Difference {
  const oldPlaces = new Map(before.ids.map((id, place) => [id, place]));
  const unchanged: Move[] = [];
  after.ids.forEach((id, to) => {
    const from = oldPlaces.get(id);
    oldPlaces.delete(id);
    if (from !== undefined && before.digests[from] === after.digests[to]) unchanged.push({ from, to });
  });
  const places = new Set(after.ids.keys());
  for (let move = longestInOrder(unchanged); move; move = move.previous) places.delete(move.to);
  return { removedIds: [...oldPlaces.keys()], places };
}

interface Move {
  from: number;
  to: number;
  previous?: Move | undefined;
}

/**
 * Finds the most rows that have kept their order among themselves, which is a longest increasing subsequence. It
 * returns the last of them, and `previous` leads to the others.
 */
function longestInOrder(moves: Move[]): Move | undefined {
  // For each length, the run of that length that ends earliest in the old list.
  const ends: Move[] = [];
  for (const move of moves) {
    let low = 0;
    for (let high = ends.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((ends[middle] as Move).from < move.from) low = middle + 1;
      else high = middle;
    }
    move.previous = ends[low - 1];
    ends[low] = move;
  }
  return ends.at(-1);
}
