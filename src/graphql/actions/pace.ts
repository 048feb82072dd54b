import { type Budget, VALUES_PER_TURN } from "../../engine/budget.js";
import type { Connection } from "../../engine/connections.js";

/** A connection as GraphQL takes it, which waits for each item of a list that is a promise. */
type Paced = Omit<Connection, "nodes" | "edges"> & { nodes: unknown[]; edges: unknown[] };

/**
 * Hands a connection to GraphQL, whose work on it cannot be interrupted. So once a response has grown large, each
 * further part of it is held back for a later turn of the event loop.
 */
export function pace(connection: Connection, valuesPerRow: number, budget: Budget): Paced | Promise<Paced> {
  const { nodes, innerValues } = connection;
  budget.chargeValues(nodes.length * valuesPerRow);
  const values = nodes.length * valuesPerRow + innerValues;
  if (values <= VALUES_PER_TURN) return budget.turnFor(values)?.then(() => connection) ?? connection;
  const turns = nodes.map(() => budget.turnFor(values / nodes.length));
  const inTurn = (item: unknown, index: number): unknown => turns[index]?.then(() => item) ?? item;
  return { ...connection, nodes: nodes.map(inTurn), edges: connection.edges.map(inTurn) };
}
