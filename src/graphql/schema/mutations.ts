import {
  GraphQLID,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  GraphQLInt,
  GraphQLObjectType,
  GraphQLString,
} from "graphql";
import type { WriteAction } from "../../config/types.js";
import { capitalize } from "../../model/names/words.js";
import type { Column, Table } from "../../model/types.js";
import { canIncrement, isRequired, writableColumns } from "../../request/changes.js";
import { mutationAction, writtenAction } from "../actions/writes.js";
import { acting } from "../execution.js";
import { whereType } from "./filters.js";
import { orderByType } from "./orders.js";
import { fieldsFrom, listOf, type Registry, required } from "./registry.js";
import { describeColumn, edgeType, type FieldConfigs, rowType } from "./tables.js";

interface Mutation {
  description: string;
  input: GraphQLInputFieldConfigMap;
  payload: FieldConfigs;
}

const CLIENT_MUTATION_ID = { type: GraphQLString, description: "Any text. The payload gives it back." };

export function mutationFields(types: Registry, table: Table): FieldConfigs {
  const fields: FieldConfigs = {};
  for (const action of ["create", "update", "delete"] as const) {
    for (const many of table.writes.includes(action) ? [false, true] : []) {
      const mutation = describe(types, table, action, many);
      if (!mutation) continue;
      const name = action + capitalize(many ? table.names.many : table.names.one);
      const input = new GraphQLInputObjectType({
        name: `${capitalize(name)}Input`,
        description: `What \`${name}\` takes.`,
        fields: { ...mutation.input, clientMutationId: CLIENT_MUTATION_ID },
      });
      fields[name] = {
        type: new GraphQLObjectType({
          name: `${capitalize(name)}Payload`,
          description: `What \`${name}\` gives.`,
          fields: { ...mutation.payload, clientMutationId: CLIENT_MUTATION_ID },
        }),
        description: mutation.description,
        args: { input: { type: required(input), description: "Pass it whole, as one variable." } },
        ...acting(mutationAction(table, action, many)),
      };
    }
  }
  return fields;
}

/** Undefined for an update of a table that has no column to change. */
function describe(types: Registry, table: Table, action: WriteAction, many: boolean): Mutation | undefined {
  const { type, singular, plural } = table.names;
  const writable = writableColumns(table);
  const row = rowType(types, table);
  const written = (as: "row" | "rows" | "edge") => acting(writtenAction(table, as));
  const rowPayload: FieldConfigs = {
    [singular]: { type: row, description: "The row as it is now; null if you may not read it.", ...written("row") },
    [`${singular}Edge`]: {
      type: edgeType(types, table),
      description: "The row as an edge, for Relay's `@appendEdge` and `@prependEdge`.",
      args: { orderBy: { type: listOf(orderByType(types, table)), description: "The order that the cursor is for." } },
      ...written("edge"),
    },
  };

  if (action === "create") {
    const values = valuesType(types, table, "Create", writable, "A field that is left out takes its default.");
    if (!many) {
      const input = values ? { [singular]: { type: required(values), description: "The new row's values." } } : {};
      return { description: `Creates one ${type}.`, input, payload: rowPayload };
    }
    return (
      values && {
        description: `Creates several ${type} rows: all of them, or none.`,
        input: { [plural]: { type: required(listOf(values)), description: "The values of each new row." } },
        payload: {
          [plural]: { type: listOf(row), description: "The new rows that you may read, in order.", ...written("rows") },
        },
      }
    );
  }

  const target: GraphQLInputFieldConfigMap = many
    ? {
        where: { type: required(whereType(types, table)), description: "The rows. No condition may be null or empty." },
        atMost: { type: required(GraphQLInt), description: "If more rows than this match, nothing changes." },
      }
    : { id: { type: required(GraphQLID), description: "The row's global id." } };
  const subject = many ? `the ${type} rows that match a filter` : `one ${type}`;
  const count = { count: { type: required(GraphQLInt), description: "The number of rows that matched." } };
  if (action === "delete") {
    const deletedId = { type: required(GraphQLID), description: "The row's global id, for Relay's `@deleteEdge`." };
    return { description: `Deletes ${subject}.`, input: target, payload: many ? count : { deletedId } };
  }

  const patch = valuesType(types, table, "Patch", writable, "A field that is left out is kept, and null clears it.");
  const increment = valuesType(
    types,
    table,
    "Increment",
    writable.filter(canIncrement),
    "Each amount may be negative.",
  );
  return (
    patch && {
      description: `Changes ${subject}.`,
      input: {
        ...target,
        patch: { type: patch, description: "The values to set." },
        ...(increment && {
          increment: { type: increment, description: "Amounts to add, safe against concurrent writes." },
        }),
      },
      payload: many ? count : rowPayload,
    }
  );
}

function valuesType(
  types: Registry,
  table: Table,
  use: "Create" | "Patch" | "Increment",
  columns: Column[],
  note: string,
): GraphQLInputObjectType | undefined {
  if (columns.length === 0) return undefined;
  return types.type(
    `${table.names.type}${use}Values`,
    (name) =>
      new GraphQLInputObjectType({
        name,
        description: `Values for one ${table.names.type}. ${note}`,
        fields: fieldsFrom(columns, (column) => {
          const type = types.value(column.type);
          return [
            column.field,
            {
              type: use === "Create" && isRequired(table, column) ? required(type) : type,
              description: describeColumn(column),
            },
          ];
        }),
      }),
  );
}
