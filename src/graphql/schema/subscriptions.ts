import { GraphQLBoolean, GraphQLID, GraphQLInt, GraphQLObjectType, GraphQLString } from "graphql";
import type { Table } from "../../model/types.js";
import { countAction } from "../actions/connections.js";
import { rangeAction } from "../actions/ranges.js";
import { acting } from "../execution.js";
import { withMeaning } from "../meanings.js";
import { whereType } from "./filters.js";
import { orderByType } from "./orders.js";
import { listOf, type Registry, required } from "./registry.js";
import { PAGE_INFO } from "./relay.js";
import { type FieldConfig, type FieldConfigs, rowType } from "./tables.js";

/** Every generated field of Query, and one for the changes of each table. */
export function subscriptionType(types: Registry, queries: FieldConfigs): GraphQLObjectType {
  const fields: FieldConfigs = {};
  const add = (wanted: string, field: FieldConfig): void => {
    fields[types.names.field("Subscription", wanted)] = field;
  };
  for (const [name, field] of Object.entries(queries)) add(name, field);
  for (const table of types.model.tables) add(`${table.names.connection}Changed`, changedField(types, table));
  return new GraphQLObjectType({
    name: "Subscription",
    description: "Live results. A field that Query has too sends its whole result at first, and whenever that differs.",
    fields,
  });
}

function changedField(types: Registry, table: Table): FieldConfig {
  const { type, connection } = table.names;
  const edge = new GraphQLObjectType({
    name: types.names.type(`${type}EdgeChange`, `change of ${table.identity}`),
    description: `One ${type} that is new, changed or moved, and its place in the list.`,
    fields: () => ({
      cursor: { type: required(GraphQLString), description: `Its cursor in \`${connection}\`, with the same order.` },
      previousId: { type: GraphQLID, description: "The `id` of the row before it; null at the start of the list." },
      node: { type: required(rowType(types, table)), description: "The row." },
    }),
    extensions: withMeaning({ kind: "edge", table }),
  });
  const changes = new GraphQLObjectType({
    name: types.names.type(`${type}Changes`, `changes of ${table.identity}`),
    description: `How a list of ${type} rows has changed since the event before.`,
    fields: {
      reset: { type: required(GraphQLBoolean), description: "Whether `edges` is the whole list, as it is at first." },
      removedIds: { type: required(listOf(GraphQLID)), description: "The `id` of each row that has left the list." },
      edges: { type: required(listOf(edge)), description: "The rows that are new, changed or moved, in order." },
      pageInfo: { type: required(PAGE_INFO), description: "The ends of the whole list, and what lies beyond them." },
      totalCount: {
        type: required(GraphQLInt),
        description: "The number of matching rows, in the list or not.",
        args: { upTo: { type: GraphQLInt, description: "Stops counting at this number." } },
        ...acting(countAction),
      },
    },
    extensions: withMeaning({ kind: "connection", table }),
  });
  return {
    type: required(changes),
    description: `Keeps a range of \`${connection}\` live. It sends the whole range at first, and then only what changes.`,
    args: {
      where: { type: whereType(types, table), description: "Keeps only the rows that match." },
      orderBy: { type: listOf(orderByType(types, table)), description: "Sorts by each item in turn, then by the key." },
      from: { type: GraphQLString, description: "The cursor of the first row. Without it, the start is open." },
      through: { type: GraphQLString, description: "The cursor of the last row. Without it, the end is open." },
      first: { type: GraphQLInt, description: "Keeps at most this many rows, from the start of the range." },
      last: { type: GraphQLInt, description: "Keeps at most this many rows, from the end of the range." },
    },
    ...acting(rangeAction(table)),
  };
}
