/** A list as a subscriber has it: each row's id, and a digest of what was sent of that row. */
export interface Listing {
  ids: string[];
  digests: string[];
}

export interface Difference {
  removedIds: string[];
  /** The indexes in the new list of the rows that are new, changed or moved. */
  indexes: Set<number>;
}

/** The fewest rows to send so that one list becomes the other. */
export function diff(before: Listing, after: Listing): Difference {
  const oldIndexes = new Map(before.ids.map((id, index) => [id, index]));
  const unchanged: Move[] = [];
  after.ids.forEach((id, to) => {
    const from = oldIndexes.get(id);
    oldIndexes.delete(id);
    if (from !== undefined && before.digests[from] === after.digests[to]) unchanged.push({ from, to });
  });
  const indexes = new Set(after.ids.keys());
  for (let move = longestInOrder(unchanged); move; move = move.previous) indexes.delete(move.to);
  return { removedIds: [...oldIndexes.keys()], indexes };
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
