import { GraphQLID, GraphQLList } from "graphql";
import type { Model, Table } from "../../model/types.js";
import { lookupAction, nodesAction, viewerAction } from "../actions/rows.js";
import { acting } from "../execution.js";
import { functionFields, volatileFunctionFields } from "./functions.js";
import { fieldsFrom, listOf, type Registry, required } from "./registry.js";
import { NODE } from "./relay.js";
import { connectionField, describeColumn, type FieldConfigs, rowType, TABLE_TYPES } from "./tables.js";

const NODE_FIELDS: FieldConfigs = {
  node: {
    type: NODE,
    description: "The object with this global id; null if there is none that you may see.",
    args: { id: { type: required(GraphQLID), description: "An object's `id`." } },
    ...acting(nodesAction(false)),
  },
  nodes: {
    type: required(new GraphQLList(NODE)),
    description: "The objects with these global ids, in the same order.",
    args: { ids: { type: required(listOf(GraphQLID)), description: "Each object's `id`." } },
    ...acting(nodesAction(true)),
  },
};

/** All the generated fields of Query. */
export function queryFields(types: Registry, { tables, viewer }: Model): FieldConfigs {
  const fields: FieldConfigs = { ...NODE_FIELDS };
  for (const table of tables) Object.assign(fields, tableFields(types, table));
  if (viewer) {
    fields[types.names.field("Query", viewer.field, fields)] = {
      type: rowType(types, viewer.table),
      description: "The row of the user who asks; null for an anonymous one.",
      ...acting(viewerAction(viewer.table, viewer.where)),
    };
  }
  return { ...fields, ...functionFields(types, null, fields, TABLE_TYPES) };
}

/** The mutations of the volatile functions. `siblings` are the other fields of Mutation. */
export const functionMutations = (types: Registry, siblings: FieldConfigs): FieldConfigs =>
  volatileFunctionFields(types, siblings, TABLE_TYPES);

function tableFields(types: Registry, table: Table): FieldConfigs {
  return {
    [table.names.connection]: connectionField(types, table, null),
    ...fieldsFrom(table.lookups, ({ field, link }) => [
      field,
      {
        type: rowType(types, table),
        description: `The ${table.names.type} with this ${link.targetColumns.map((column) => `\`${column.field}\``).join(" and ")}, or null.`,
        args: fieldsFrom(link.targetColumns, (column) => [
          column.field,
          { type: required(types.value(column.type)), description: describeColumn(column) },
        ]),
        ...acting(lookupAction(link)),
      },
    ]),
  };
}
