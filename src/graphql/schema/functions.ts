import {
  GraphQLBoolean,
  type GraphQLFieldConfigArgumentMap,
  GraphQLInputObjectType,
  GraphQLList,
  GraphQLObjectType,
  type GraphQLOutputType,
  GraphQLString,
} from "graphql";
import { isPaged } from "../../engine/functions.js";
import { capitalize } from "../../model/names/words.js";
import type { Routine, Table } from "../../model/types.js";
import {
  functionAction,
  functionMutationAction,
  functionPageAction,
  functionResultAction,
} from "../actions/functions.js";
import { acting } from "../execution.js";
import { fieldsFrom, listOf, type Registry, required } from "./registry.js";
import type { FieldConfig, FieldConfigs, TableTypes } from "./tables.js";

const describe = ({ description, name }: Routine): string => description ?? `Calls the function \`${name}\`.`;

function argumentsOf(types: Registry, { args }: Routine): GraphQLFieldConfigArgumentMap {
  return fieldsFrom(args, ({ field, type, optional }) => [
    field,
    optional
      ? { type: types.value(type), description: "Without it, the function's default holds." }
      : { type: required(types.value(type)), description: "An argument of the function." },
  ]);
}

function resultType(types: Registry, { returns }: Routine, { rowType }: TableTypes): GraphQLOutputType {
  if (returns.kind === "void") return GraphQLBoolean;
  if (returns.kind === "value")
    return returns.many ? new GraphQLList(types.value(returns.type)) : types.value(returns.type);
  return returns.many ? listOf(rowType(types, returns.table)) : rowType(types, returns.table);
}

/** The fields of the stable functions that take a row of `parent`, or with null, of those that belong to Query. */
export function functionFields(
  types: Registry,
  parent: Table | null,
  siblings: object,
  tableTypes: TableTypes,
): FieldConfigs {
  const routines = types.model.routines.filter((routine) => routine.parent === parent && !routine.volatile);
  return fieldsFrom(routines, (routine): [string, FieldConfig] => {
    const name = types.names.field(parent?.names.type ?? "Query", routine.field, siblings);
    const { returns } = routine;
    const meaning = parent ? ({ kind: "keyed" } as const) : undefined;
    const [description, args] = [describe(routine), argumentsOf(types, routine)];
    if (returns.kind !== "rows" || !isPaged(routine)) {
      return [
        name,
        {
          type: resultType(types, routine, tableTypes),
          description,
          args,
          ...acting(functionAction(routine), meaning),
        },
      ];
    }
    const connection = tableTypes.connectionField(types, returns.table, null);
    const action = acting(functionPageAction(routine, returns.table), meaning);
    return [name, { type: connection.type, description, args: { ...args, ...connection.args }, ...action }];
  });
}

const CLIENT_MUTATION_ID = { type: GraphQLString, description: "Any text. The payload gives it back." };

export function volatileFunctionFields(types: Registry, siblings: object, tableTypes: TableTypes): FieldConfigs {
  const routines = types.model.routines.filter((routine) => routine.volatile);
  return fieldsFrom(routines, (routine): [string, FieldConfig] => {
    const name = types.names.field("Mutation", routine.field, siblings);
    const input = new GraphQLInputObjectType({
      name: types.names.type(`${capitalize(name)}Input`),
      description: `What \`${name}\` takes.`,
      fields: { ...argumentsOf(types, routine), clientMutationId: CLIENT_MUTATION_ID },
    });
    const result = {
      type: resultType(types, routine, tableTypes),
      description:
        routine.returns.kind === "void" ? "Always null: the function returns nothing." : "What the function returns.",
      ...acting(functionResultAction(routine)),
    };
    const payload = new GraphQLObjectType({
      name: types.names.type(`${capitalize(name)}Payload`),
      description: `What \`${name}\` gives.`,
      fields: { result, clientMutationId: CLIENT_MUTATION_ID },
    });
    const type = routine.args.every(({ optional }) => optional) ? input : required(input);
    const args = { input: { type, description: "Pass it whole, as one variable." } };
    return [name, { type: payload, description: describe(routine), args, ...acting(functionMutationAction(routine)) }];
  });
}
