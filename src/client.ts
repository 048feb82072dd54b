// `edgewise/client` runs in browsers, so this file imports nothing.

/** An edge of a list. Its node must have `id` selected. */
export interface Edge {
  readonly node: { readonly id: string };
}

/** An event of a `…Changed` subscription, or of `watch`. */
export interface Changes<E extends Edge = Edge> {
  readonly reset: boolean;
  readonly removedIds: readonly string[];
  readonly edges: readonly (E & { readonly previousId: string | null | undefined })[];
}

/** The list after an event. It changes neither argument, and the edges that the event does not name stay the same objects. */
export function applyChanges<E extends Edge>(edges: readonly E[], event: Changes<E>): E[] {
  checkSelected(event);
  return merge(edges, event, (edge) => edge.node.id, asConnectionEdge);
}

/** Leaves the edge as a query would have given it, so that a cache takes it for one of the connection's own. */
function asConnectionEdge<E extends Edge>({ previousId: _, ...edge }: Changes<E>["edges"][number]): E {
  const { __typename } = edge as { __typename?: string };
  return (__typename
    ? { ...edge, __typename: __typename.replace(/EdgeChange(_\d+)?$/, "Edge") }
    : edge) as unknown as E;
}

// biome-ignore lint/suspicious/noExplicitAny: it stands for a type of Relay's, which this file cannot import
type FromRelay = any;

/** The part of Relay's `RecordProxy` that is used here. */
export interface RelayRecord {
  getDataID(): string;
  getType(): string;
  getValue(name: string): unknown;
  setValue(value: FromRelay, name: string): unknown;
  getLinkedRecord(name: string): RelayRecord | null | undefined;
  setLinkedRecord(record: FromRelay, name: string): unknown;
  getLinkedRecords(name: string): readonly (RelayRecord | null | undefined)[] | null | undefined;
  setLinkedRecords(records: FromRelay[], name: string): unknown;
}

/** The part of the store in a Relay `updater` that is used here. */
export interface RelayStore {
  get(id: string): RelayRecord | null | undefined;
  create(id: string, type: string): RelayRecord;
}

type RelayEdge = Edge & { readonly cursor?: unknown };

interface RelayChanges extends Changes<RelayEdge> {
  readonly pageInfo?: Readonly<Partial<Record<PageInfoField, unknown>>>;
  readonly totalCount?: unknown;
}

const PAGE_INFO = ["hasNextPage", "hasPreviousPage", "startCursor", "endCursor"] as const;
type PageInfoField = (typeof PAGE_INFO)[number];

/**
 * Applies an event to a `@connection` in Relay's store. Call it in the subscription's `updater`, with the field from
 * the updater's `data`, or with the record from `store.getRootField`.
 */
export function updateConnection(
  store: RelayStore,
  connectionId: string,
  given: RelayChanges | RelayRecord | null | undefined,
): void {
  const connection = store.get(connectionId);
  if (!connection || !given) return;
  const event = "getDataID" in given ? readEvent(given) : given;
  checkSelected(event);

  const idOf = (edge: RelayRecord): unknown => edge.getLinkedRecord("node")?.getValue("id");
  const edges = present(connection.getLinkedRecords("edges")).filter(idOf);
  const byId = new Map(edges.map((edge) => [idOf(edge), edge]));
  // The event's edge records are of another type than the connection's, so the connection gets records of its own.
  const ownEdge = ({ cursor, node: { id } }: RelayEdge): RelayRecord => {
    const node = store.get(id);
    if (!node) throw new Error(`Relay's store has no record with the id "${id}".`);
    const edgeId = `${connectionId}:live:${id}`;
    const edge = byId.get(id) ?? store.get(edgeId) ?? store.create(edgeId, `${node.getType()}Edge`);
    edge.setLinkedRecord(node, "node");
    // To Relay an undefined value is missing data, for which it would suspend.
    edge.setValue(cursor ?? edge.getValue("cursor") ?? null, "cursor");
    return edge;
  };
  const merged = merge(edges, event, idOf, ownEdge);
  connection.setLinkedRecords(merged, "edges");
  if (event.totalCount !== undefined) connection.setValue(event.totalCount, "totalCount");

  const updateEnd = (cursorName: PageInfoField, flagName: PageInfoField, inner: RelayRecord[]): void => {
    const { [cursorName]: cursor, [flagName]: flag } = event.pageInfo ?? {};
    // A page that was loaded a moment ago lies beyond the event's range, and the list goes on from that page.
    if (cursor && inner.some((edge) => edge.getValue("cursor") === cursor)) return;
    const pageInfo = connection.getLinkedRecord("pageInfo");
    // An empty range has no cursors, but the old ones still tell where to page on from.
    if (cursor) pageInfo?.setValue(cursor, cursorName);
    if (flag !== undefined) pageInfo?.setValue(flag, flagName);
  };
  updateEnd("startCursor", "hasPreviousPage", merged.slice(1));
  updateEnd("endCursor", "hasNextPage", merged.slice(0, -1));
}

function readEvent(record: RelayRecord): RelayChanges {
  const values = (of: RelayRecord | null | undefined, names: readonly string[]) =>
    Object.fromEntries(names.map((name) => [name, of?.getValue(name)]));
  const edges = record.getLinkedRecords("edges");
  return {
    ...values(record, ["reset", "removedIds", "totalCount"]),
    pageInfo: values(record.getLinkedRecord("pageInfo"), PAGE_INFO),
    edges:
      edges &&
      present(edges).map((edge) => ({
        ...values(edge, ["cursor", "previousId"]),
        node: values(edge.getLinkedRecord("node"), ["id"]),
      })),
  } as unknown as RelayChanges;
}

const present = <T>(items: readonly (T | null | undefined)[] | null | undefined): T[] =>
  (items ?? []).filter((item) => item !== null && item !== undefined);

function checkSelected(event: Changes): void {
  const isWhole =
    typeof event?.reset === "boolean" &&
    Array.isArray(event.removedIds) &&
    Array.isArray(event.edges) &&
    event.edges.every((edge) => edge.previousId !== undefined && edge.node?.id !== undefined);
  if (!isWhole) throw new TypeError("Expected an event with: reset removedIds edges { previousId node { id } }");
}

/** Takes out the rows that left or changed, then puts each of the event's edges right after the row that it names. */
function merge<Item, E extends Edge>(
  items: readonly Item[],
  { reset, removedIds, edges }: Changes<E>,
  idOf: (item: Item) => unknown,
  toItem: (edge: Changes<E>["edges"][number]) => Item,
): Item[] {
  if (reset) return edges.map(toItem);
  const leaving = new Set<unknown>([...removedIds, ...edges.map(({ node }) => node.id)]);
  const byPrevious = new Map(edges.map((edge) => [edge.previousId as unknown, edge]));
  const merged: Item[] = [];
  const addAfter = (id: unknown): void => {
    for (let edge = byPrevious.get(id); edge; edge = byPrevious.get(edge.node.id)) {
      byPrevious.delete(edge.previousId);
      merged.push(toItem(edge));
    }
  };
  addAfter(null);
  for (const item of items) {
    const id = idOf(item);
    if (leaving.has(id)) continue;
    merged.push(item);
    addAfter(id);
  }
  // The application may have removed a row itself, as after a delete. The edges that follow that row are not lost.
  for (const previousId of byPrevious.keys()) addAfter(previousId);
  return merged;
}
