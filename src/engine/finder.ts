import DataLoader from "dataloader";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Link } from "../model/types.js";
import { project } from "../plan/layout.js";
import type { Parents } from "../plan/reads.js";
import { emptySelection, mergeSelection, NO_NEEDS, type Selection } from "../plan/selection.js";
import { firstRows, NO_ORDER } from "../request/page.js";
import type { Key, Row, Source } from "../request/types.js";
import { remember } from "../values.js";
import { readPages } from "./pages.js";
import type { RequestState } from "./request-state.js";

/** A key as one value, for a Map. */
export const keyText = (key: Key): string | null =>
  key.length === 1 ? (key[0] as string | null) : JSON.stringify(key);

/** Reads once for each distinct key, and gives a result for each of `keys`. */
export async function forDistinct<T>(keys: readonly Key[], read: (keys: Key[]) => Promise<T[]>): Promise<T[]> {
  const indexes = new Map<string | null, number>();
  const distinct: Key[] = [];
  const indexOfEach = keys.map((key) => remember(indexes, keyText(key), () => distinct.push(key) - 1));
  const results = await read(distinct);
  return distinct.length === keys.length ? results : indexOfEach.map((index) => results[index] as T);
}

interface Wanted {
  key: Key;
  selection: Selection;
  origins: Parents["origins"];
}

/** How often one request may halve a batch to find the keys that PostgreSQL refuses. */
const MAX_SPLITS = 50;

const tooManyRefused = (): EdgewiseError =>
  new EdgewiseError("LIMIT_EXCEEDED", "PostgreSQL refuses too many of these ids or keys. Ask for fewer at a time.");

/** Finds rows by a unique key, in one statement for all that are asked for in the same tick. */
export class RowFinder {
  readonly #loaders = new Map<object, DataLoader<Wanted, Row | null>>();
  #splits = 0;

  constructor(private readonly request: RequestState) {}

  /** As `find`, but its statement is asked for at once, without waiting for other finds to join it. */
  async findAlone(
    link: Link,
    key: Key,
    selection: Selection,
    origins: Parents["origins"],
    source?: Source,
  ): Promise<Row | null> {
    const [found = null] = await this.#load(link, source, [{ key, selection, origins }]);
    if (found instanceof Error) throw found;
    return found;
  }

  /** A key with `origins` came from a client. If PostgreSQL refuses it, that find alone fails. */
  find(link: Link, key: Key, selection: Selection, origins?: Parents["origins"], source?: Source): Promise<Row | null> {
    const load = (all: readonly Wanted[]): Promise<(Row | null | Error)[]> => this.#load(link, source, all);
    const batchedBy = selection.unmergeable ? selection : (source ?? link);
    const loader = remember(this.#loaders, batchedBy, () => new DataLoader(load, { cache: false }));
    return loader.load({ key, selection, origins });
  }

  async #load(link: Link, source: Source | undefined, all: readonly Wanted[]): Promise<(Row | null | Error)[]> {
    const selections = [...new Set(all.map((wanted) => wanted.selection))];
    const selection =
      selections.length === 1
        ? (selections[0] as Selection)
        : selections.reduce(mergeSelection, emptySelection(link.target));
    const spec = { rowSet: { table: link.target, filter: null, link, source }, order: NO_ORDER, window: firstRows(1) };
    const origins = all.find((wanted) => wanted.origins)?.origins;
    try {
      const pages = await forDistinct(
        all.map((wanted) => wanted.key),
        (keys) => readPages(this.request, spec, { ...NO_NEEDS, selection }, { keys, origins }),
      );
      // Each caller gets a row of its own, with nothing in it that only another asked for.
      return pages.map(({ nodes: [row] }, index) =>
        row && all.length > 1 ? project(row, (all[index] as Wanted).selection) : (row ?? null),
      );
    } catch (error) {
      // One bad key, or one selection that reaches what is forbidden, must not fail the others.
      const oneIsToBlame = hasCode(error, "INVALID_ARGUMENT") || (selections.length > 1 && hasCode(error, "FORBIDDEN"));
      if (all.length === 1 || !oneIsToBlame) return all.map(() => error as Error);
      if (++this.#splits > MAX_SPLITS) return new Array(all.length).fill(tooManyRefused());
      const middle = all.length >> 1;
      const halves = [all.slice(0, middle), all.slice(middle)];
      return (await Promise.all(halves.map((half) => this.#load(link, source, half)))).flat();
    }
  }
}
