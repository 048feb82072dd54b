import { emptySelection, type Needs } from "../plan/selection.js";
import type { PageSpec } from "../request/types.js";
import { type Connection, readConnection } from "./connections.js";
import type { Edge } from "./pages.js";
import type { RequestState } from "./request-state.js";

/** A live list as its first event gives it. Later events are cut out of this. */
export interface Range extends Connection {
  reset: true;
  removedIds: [];
  edges: (Edge & { previousId: string | null })[];
  /** The global id of each row. */
  ids: string[];
}

export async function readRange(request: RequestState, spec: PageSpec, needs: Needs): Promise<Range> {
  const selection = { ...(needs.selection ?? emptySelection(spec.rowSet.table)), globalId: true };
  const connection = await readConnection(request, spec, { ...needs, selection, edges: true });
  const ids = connection.nodes.map(({ id }) => id as string);
  const edges = connection.edges.map(({ cursor, node }, index) => ({
    cursor,
    previousId: ids[index - 1] ?? null,
    node,
  }));
  return { ...connection, reset: true, removedIds: [], edges, ids };
}
