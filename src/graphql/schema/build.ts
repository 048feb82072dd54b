import { GraphQLID, GraphQLList, GraphQLObjectType, GraphQLSchema } from "graphql";
import type { Extension } from "../../config/types.js";
import type { Model, Table } from "../../model/types.js";
import { runAction } from "../context.js";
import { withRole } from "../roles.js";
import { extend } from "./extend.js";
import { mutationFields } from "./mutations.js";
import { fieldsFrom, listOf, Registry, required } from "./registry.js";
import { NODE } from "./relay.js";
import { connectionField, describeColumn, type FieldConfigs, rowType } from "./tables.js";

const NODE_FIELDS: FieldConfigs = {
  node: {
    type: NODE,
    description: "The object with this global id; null if there is none that you may see.",
    args: { id: { type: required(GraphQLID), description: "An object's `id`." } },
    resolve: runAction,
    extensions: withRole({ kind: "node" }),
  },
  nodes: {
    type: required(new GraphQLList(NODE)),
    description: "The objects with these global ids, in the same order.",
    args: { ids: { type: required(listOf(GraphQLID)), description: "Each object's `id`." } },
    resolve: runAction,
    extensions: withRole({ kind: "nodes" }),
  },
};

export function buildSchema(model: Model, extension: Extension | undefined): GraphQLSchema {
  const types = new Registry();
  const queries: FieldConfigs = { ...NODE_FIELDS };
  const mutations: FieldConfigs = {};
  for (const table of model.tables) {
    Object.assign(queries, queryFields(types, table));
    Object.assign(mutations, mutationFields(types, table));
  }
  const schema = new GraphQLSchema({
    query: new GraphQLObjectType({
      name: "Query",
      description: "Connections and look-ups.",
      fields: queries,
      extensions: withRole({ kind: "query", model }),
    }),
    mutation:
      Object.keys(mutations).length === 0
        ? undefined
        : new GraphQLObjectType({
            name: "Mutation",
            description: "Writes. All those of one request are one transaction.",
            fields: mutations,
          }),
    // The names are valid by construction, and checking hundreds of tables would double the start-up.
    assumeValid: true,
  });
  return extension ? extend(schema, extension) : schema;
}

function queryFields(types: Registry, table: Table): FieldConfigs {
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
        resolve: runAction,
        extensions: withRole({ kind: "lookup", link }),
      },
    ]),
  };
}
