import DataLoader from "dataloader";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Link } from "../model/types.js";
import { firstRows, NO_ORDER } from "../paging/request.js";
import { emptySelection, mergeSelection, type Needs, NO_NEEDS, type Selection } from "../paging/selection.js";
import type { Key, Origin, PageRequest, Row } from "../paging/types.js";
import { remember } from "../values.js";
import type { Access } from "./access.js";
import { type Connection, readConnections } from "./connections.js";
import { readPages } from "./pages.js";

export type ConnectionLoader = (parent: Key) => Promise<Connection>;

/** Loads one connection for all the parents that ask in the same tick. Nothing is kept, so a write is always seen. */
export function connectionLoader(access: Access, request: PageRequest, needs: Needs): ConnectionLoader {
  const loader = new DataLoader<Key, Connection>(
    (keys) => forDistinct(keys, (distinct) => readConnections(access, request, needs, { keys: distinct })),
    { cache: false },
  );
  return (parent) => loader.load(parent);
}

async function forDistinct<T>(keys: readonly Key[], read: (keys: Key[]) => Promise<T[]>): Promise<T[]> {
  const places = new Map<string | null, number>();
  const distinct: Key[] = [];
  const placeOfEach = keys.map((key) =>
    remember(places, key.length === 1 ? (key[0] as string | null) : JSON.stringify(key), () => distinct.push(key) - 1),
  );
  const results = await read(distinct);
  return placeOfEach.map((place) => results[place] as T);
}

interface Wanted {
  key: Key;
  selection: Selection;
  origins: Origin[] | undefined;
}

/** How often one request may halve a batch to find the keys that PostgreSQL refuses. */
const MAX_SPLITS = 50;

const tooManyRefused = (): EdgewiseError =>
  new EdgewiseError("LIMIT_EXCEEDED", "PostgreSQL refuses too many of these ids or keys. Ask for fewer at a time.");

const finders = new WeakMap<Access, RowFinder>();

export const finderOf = (access: Access): RowFinder => remember(finders, access, () => new RowFinder(access));

/** Finds rows by a unique key, in one statement for all that are asked for in the same tick. */
class RowFinder {
  readonly #loaders = new Map<Link, DataLoader<Wanted, Row | null>>();
  #splits = 0;

  constructor(private readonly access: Access) {}

  /** A key with `origins` came from a client. If PostgreSQL refuses it, that find alone fails. */
  find(link: Link, key: Key, selection: Selection, origins?: Origin[]): Promise<Row | null> {
    const loader = remember(
      this.#loaders,
      link,
      () => new DataLoader((all) => this.#load(link, all), { cache: false }),
    );
    return loader.load({ key, selection, origins });
  }

  async #load(link: Link, all: readonly Wanted[]): Promise<(Row | null | Error)[]> {
    const selections = [...new Set(all.map((wanted) => wanted.selection))];
    const rows =
      selections.length === 1
        ? (selections[0] as Selection)
        : selections.reduce(mergeSelection, emptySelection(link.target));
    const request = { rows: { table: link.target, filter: null, link }, order: NO_ORDER, window: firstRows(1) };
    const origins = all.find((wanted) => wanted.origins)?.origins;
    try {
      const pages = await forDistinct(
        all.map((wanted) => wanted.key),
        (keys) => readPages(this.access, request, { ...NO_NEEDS, rows }, { keys, origins }),
      );
      return pages.map((page) => page.nodes[0] ?? null);
    } catch (error) {
      // One bad key, or one selection that reaches what is forbidden, must not fail the others.
      const oneIsToBlame =
        (origins && hasCode(error, "INVALID_ARGUMENT")) || (selections.length > 1 && hasCode(error, "FORBIDDEN"));
      if (all.length === 1 || !oneIsToBlame) return all.map(() => error as Error);
      if (++this.#splits > MAX_SPLITS) return new Array(all.length).fill(tooManyRefused());
      const middle = all.length >> 1;
      return (
        await Promise.all([all.slice(0, middle), all.slice(middle)].map((half) => this.#load(link, half)))
      ).flat();
    }
  }
}
