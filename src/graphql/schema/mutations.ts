import {
  GraphQLBoolean,
  GraphQLID,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  GraphQLInt,
  GraphQLObjectType,
  GraphQLString,
} from "graphql";
import { capitalize } from "../../model/names/words.js";
import type { Table } from "../../model/types.js";
import { type MutationKind, mutationAction, writtenAction } from "../actions/writes.js";
import { acting } from "../execution.js";
import { whereType } from "./filters.js";
import { uniqueKeyType, valuesType } from "./mutation-inputs.js";
import { orderByType } from "./orders.js";
import { listOf, type Registry, required } from "./registry.js";
import { edgeType, type FieldConfigs, rowType } from "./tables.js";

interface Mutation {
  description: string;
  input: GraphQLInputFieldConfigMap;
  payload: FieldConfigs;
}

const CLIENT_MUTATION_ID = { type: GraphQLString, description: "Any text. The payload gives it back." };

export function mutationFields(types: Registry, table: Table): FieldConfigs {
  const fields: FieldConfigs = {};
  for (const kind of ["create", "update", "delete", "upsert"] as const) {
    for (const many of (kind === "upsert" ? table.upsert : table.rules[kind]) ? [false, true] : []) {
      const mutation = (kind === "create" || kind === "upsert" ? describeCreate : describeChange)(
        types,
        table,
        kind,
        many,
      );
      if (!mutation) continue;
      const wanted = kind + capitalize(many ? table.names.many : table.names.one);
      const name = kind === "upsert" ? types.names.field("Mutation", wanted) : wanted;
      const typeName = (ending: string): string =>
        kind === "upsert" ? types.names.type(capitalize(name) + ending) : capitalize(name) + ending;
      const input = new GraphQLInputObjectType({
        name: typeName("Input"),
        description: `What \`${name}\` takes.`,
        fields: { ...mutation.input, clientMutationId: CLIENT_MUTATION_ID },
      });
      fields[name] = {
        type: new GraphQLObjectType({
          name: typeName("Payload"),
          description: `What \`${name}\` gives.`,
          fields: { ...mutation.payload, clientMutationId: CLIENT_MUTATION_ID },
        }),
        description: mutation.description,
        args: { input: { type: required(input), description: "Pass it whole, as one variable." } },
        ...acting(mutationAction(table, kind, many)),
      };
    }
  }
  return fields;
}

function rowPayload(types: Registry, table: Table): FieldConfigs {
  const { singular } = table.names;
  return {
    [singular]: {
      type: rowType(types, table),
      description: "The row as it is now; null if you may not read it.",
      ...acting(writtenAction(table, "row")),
    },
    [`${singular}Edge`]: {
      type: edgeType(types, table),
      description: "The row as an edge, for Relay's `@appendEdge` and `@prependEdge`.",
      args: { orderBy: { type: listOf(orderByType(types, table)), description: "The order that the cursor is for." } },
      ...acting(writtenAction(table, "edge")),
    },
  };
}

/** Undefined where there are no values to give, unless one row can be created from its defaults. */
function describeCreate(types: Registry, table: Table, kind: MutationKind, many: boolean): Mutation | undefined {
  const { type, singular, plural } = table.names;
  const values = valuesType(types, table, "Create");
  const hasColumns = Boolean(table.rules.create?.input.length);
  const isUpsert = kind === "upsert";
  if (many && !hasColumns) return undefined;
  const options: GraphQLInputFieldConfigMap = isUpsert
    ? {
        by: {
          type: uniqueKeyType(types, table),
          description: "The key that finds a row. The default is the table's own.",
        },
        keepExisting: { type: GraphQLBoolean, description: "Leaves a row that exists as it is." },
      }
    : {};

  if (many && values) {
    const rows = isUpsert ? "The rows" : "The new rows";
    return {
      description: `${isUpsert ? "Creates or updates" : "Creates"} several ${type} rows: all of them, or none.`,
      input: {
        [plural]: { type: required(listOf(values)), description: `The values of each ${isUpsert ? "" : "new "}row.` },
        ...options,
      },
      payload: {
        [plural]: {
          type: listOf(rowType(types, table)),
          description: `${rows} that you may read, in order.`,
          ...acting(writtenAction(table, "rows")),
        },
      },
    };
  }
  const description = `The ${isUpsert ? "" : "new "}row's values.`;
  const input = values ? { [singular]: { type: hasColumns ? required(values) : values, description } } : {};
  if (!isUpsert) return { description: `Creates one ${type}.`, input, payload: rowPayload(types, table) };
  return {
    description: `Creates one ${type}, or updates the one that has the same key.`,
    input: { ...options, ...input },
    payload: {
      created: { type: required(GraphQLBoolean), description: "Whether the row is new." },
      ...rowPayload(types, table),
    },
  };
}

/** Undefined for an update that could change nothing. */
function describeChange(types: Registry, table: Table, kind: MutationKind, many: boolean): Mutation | undefined {
  const { type } = table.names;
  const where = whereType(types, table);
  const target: GraphQLInputFieldConfigMap = many
    ? {
        where: { type: required(where), description: "The rows. No condition may be null or empty." },
        atMost: { type: required(GraphQLInt), description: "If more rows than this match, nothing changes." },
      }
    : {
        id: { type: required(GraphQLID), description: "The row's global id." },
        if: { type: where, description: "Unless the row meets this, nothing changes, and the error is `CONFLICT`." },
      };
  const subject = many ? `the ${type} rows that match a filter` : `one ${type}`;
  const count = { count: { type: required(GraphQLInt), description: "The number of rows that matched." } };
  if (kind === "delete") {
    const deletedId = { type: required(GraphQLID), description: "The row's global id, for Relay's `@deleteEdge`." };
    return { description: `Deletes ${subject}.`, input: target, payload: many ? count : { deletedId } };
  }

  const { input, columns, set } = table.rules.update ?? {};
  if (!input?.length && !columns && !set) return undefined;
  const [patch, increment] = [valuesType(types, table, "Patch"), valuesType(types, table, "Increment")];
  return {
    description: `Changes ${subject}.`,
    input: {
      ...target,
      ...(patch && { patch: { type: patch, description: "The values to set." } }),
      ...(increment && {
        increment: { type: increment, description: "Amounts to add, safe against concurrent writes." },
      }),
    },
    payload: many ? count : rowPayload(types, table),
  };
}
