import { type GraphQLFieldConfigArgumentMap, GraphQLInputObjectType } from "graphql";
import { capitalize } from "../../model/names/words.js";
import type { Column, Table } from "../../model/types.js";
import { fieldsFrom, type Registry } from "./registry.js";

/** The arguments of a computed field. */
export const argumentFields = (types: Registry, { args = [], field: owner }: Column): GraphQLFieldConfigArgumentMap =>
  fieldsFrom(args, ({ field, type }) => [
    field,
    { type: types.value(type), description: `An argument of \`${owner}\`.` },
  ]);

/** An input type that belongs to one computed field, such as `PostRankArgs` or, with an ending, `PostRankArgsOrder`. */
export function typeOfCall(
  types: Registry,
  table: Table,
  { field }: Column,
  ending: string,
  config: Omit<ConstructorParameters<typeof GraphQLInputObjectType>[0], "name">,
): GraphQLInputObjectType {
  const wanted = `${table.names.type}${capitalize(field)}Args${ending}`;
  return types.spareType(
    wanted,
    (name) => new GraphQLInputObjectType({ name, ...config }),
    `${table.names.type}.${field} ${ending}`,
  );
}

/** The field `args` of a condition or of an order's item. */
export function argsField(
  types: Registry,
  table: Table,
  column: Column,
): { type: GraphQLInputObjectType; description: string } {
  const description = `The arguments of \`${column.field}\`.`;
  const type = typeOfCall(types, table, column, "", { description, fields: () => argumentFields(types, column) });
  return { type, description: `${description} If all are null, this item is skipped.` };
}
