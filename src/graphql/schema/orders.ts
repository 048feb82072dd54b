import {
  GraphQLEnumType,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  type GraphQLInputType,
} from "graphql";
import type { Field, Table } from "../../model/types.js";
import { DIRECTIONS } from "../../request/order.js";
import { sectionTypeName } from "./filters.js";
import { fieldsFrom, type Registry } from "./registry.js";

const DIRECTION = new GraphQLEnumType({
  name: "OrderDirection",
  description: "Which way to sort, and where NULLs go.",
  values: fieldsFrom(Object.entries(DIRECTIONS), ([name, { descending, nullsFirst }]) => [
    name,
    { description: `${descending ? "Highest" : "Lowest"} first, with NULLs at the ${nullsFirst ? "start" : "end"}.` },
  ]),
});

const COUNT_ORDER = new GraphQLInputObjectType({
  name: "CountOrder",
  description: "Sorts by related rows.",
  fields: { count: { type: DIRECTION, description: "Sorts by their number." } },
});

export const orderByType = (types: Registry, table: Table): GraphQLInputObjectType =>
  itemType(types, table, table.names.type, table.fields);

function itemType(
  types: Registry,
  table: Table,
  subject: string,
  fields: ReadonlyMap<string, Field>,
): GraphQLInputObjectType {
  const operand = (field: Field): GraphQLInputType | undefined => {
    switch (field.kind) {
      case "column":
        return field.type.sortable ? DIRECTION : undefined;
      case "one":
        return orderByType(types, field.target);
      case "many":
        return COUNT_ORDER;
      default:
        return itemType(types, table, sectionTypeName(table, field.field), field.fields);
    }
  };
  return types.type(
    `${subject}OrderBy`,
    (name) =>
      new GraphQLInputObjectType({
        name,
        description: `One step of an order of ${subject}. Give exactly one field.`,
        fields: (): GraphQLInputFieldConfigMap =>
          fieldsFrom(fields.values(), (field) => {
            const type = operand(field);
            return type && [field.field, { type, description: `Sorts by \`${field.field}\`.` }];
          }),
      }),
  );
}
