import {
  GraphQLEnumType,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  type GraphQLInputType,
} from "graphql";
import type { Column, Field, Table } from "../../model/types.js";
import { takesArguments } from "../../request/exprs.js";
import { DIRECTIONS } from "../../request/order.js";
import { argsField, typeOfCall } from "./arguments.js";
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

function callOrder(types: Registry, table: Table, column: Column): GraphQLInputObjectType {
  return typeOfCall(types, table, column, "Order", {
    description: `Sorts by \`${column.field}\` for some arguments.`,
    fields: () => ({
      args: argsField(types, table, column),
      direction: { type: DIRECTION, description: "Without it, `ASC`." },
    }),
  });
}

function itemType(
  types: Registry,
  table: Table,
  subject: string,
  fields: ReadonlyMap<string, Field>,
): GraphQLInputObjectType {
  const operand = (field: Field): GraphQLInputType | undefined => {
    switch (field.kind) {
      case "column":
        if (!field.type.sortable) return undefined;
        return takesArguments(field) ? callOrder(types, table, field) : DIRECTION;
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
        description: `One item of an order of ${subject}. Give exactly one field.`,
        fields: (): GraphQLInputFieldConfigMap =>
          fieldsFrom(fields.values(), (field) => {
            const type = operand(field);
            return type && [field.field, { type, description: `Sorts by \`${field.field}\`.` }];
          }),
      }),
  );
}
