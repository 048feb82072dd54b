import {
  GraphQLBoolean,
  GraphQLID,
  type GraphQLInputFieldConfigMap,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLString,
} from "graphql";
import { filterName } from "../../model/columns.js";
import { capitalize } from "../../model/names/words.js";
import type { Column, Field, Table } from "../../model/types.js";
import { INT, JSONB } from "../../model/values/builtins.js";
import { OPERATORS, type OperatorName, operatorsOf, PATH_OPERATORS } from "../../model/values/operators.js";
import type { ValueType } from "../../model/values/types.js";
import { takesArguments } from "../../request/exprs.js";
import { ID_OPERATORS } from "../../request/filter.js";
import { hasGlobalIds } from "../../request/global-id.js";
import { withMeaning } from "../meanings.js";
import { argsField, typeOfCall } from "./arguments.js";
import { fieldsFrom, listOf, type Registry, required } from "./registry.js";

export function whereType(types: Registry, table: Table): GraphQLInputObjectType {
  return types.type(`${table.names.type}Where`, (name) => {
    const where: GraphQLInputObjectType = new GraphQLInputObjectType({
      name,
      description: `A filter on ${table.names.type}. All of its fields must hold; a null one is skipped.`,
      fields: () => ({
        ...(hasGlobalIds(table) && { id: { type: idFilter(types), description: "Tests the global id." } }),
        ...fieldFilters(types, table, table.fields.values()),
        and: { type: listOf(where), description: "All of these hold." },
        or: { type: listOf(where), description: "At least one of these holds." },
        not: { type: where, description: "This does not hold." },
      }),
    });
    return where;
  });
}

function fieldFilters(types: Registry, table: Table, fields: Iterable<Field>): GraphQLInputFieldConfigMap {
  return fieldsFrom(fields, (field) => {
    const name = filterName(field.field);
    switch (field.kind) {
      case "column":
        // Inside a section of a group there are no logical operators to make way for.
        return [
          field.section ? field.field : name,
          {
            type: takesArguments(field) ? callFilter(types, table, field) : valueFilter(types, field.type),
            description: `Tests \`${field.field}\`.`,
          },
        ];
      case "one":
        return [
          name,
          { type: whereType(types, field.target), description: `\`${field.field}\` exists, and matches this.` },
        ];
      case "many":
        return [
          name,
          { type: whereManyType(types, field.target), description: `Tests the rows of \`${field.field}\`.` },
        ];
      default: {
        const description = `Tests the group's \`${field.field}\`.`;
        const type = types.type(
          `${sectionTypeName(table, field.field)}Where`,
          (name) =>
            new GraphQLInputObjectType({
              name,
              description,
              fields: () => fieldFilters(types, table, field.fields.values()),
            }),
        );
        return [name, { type, description }];
      }
    }
  });
}

/** `PostAggregateSum`, or `PostAggregateGroupKey`. */
export const sectionTypeName = (groups: Table, section: string): string =>
  section === "key" ? `${groups.names.type}Key` : `${groups.groupsOf?.names.type}Aggregate${capitalize(section)}`;

function whereManyType(types: Registry, table: Table): GraphQLInputObjectType {
  return types.type(`${table.names.type}WhereMany`, (name) => {
    const type = whereType(types, table);
    return new GraphQLInputObjectType({
      name,
      description: `A filter on the ${table.names.type} rows that belong to a row.`,
      fields: {
        some: { type, description: "At least one matches. `{}` asks whether there is any." },
        every: { type, description: "All match, or there are none. A row for which it is NULL fails." },
        none: { type, description: "None matches. `{}` asks whether there are none." },
        count: { type: valueFilter(types, INT), description: "Tests their number." },
      },
    });
  });
}

function idFilter(types: Registry): GraphQLInputObjectType {
  return types.spareType(
    "IDFilter",
    (name) =>
      new GraphQLInputObjectType({
        name,
        description: "Tests a global id. The id of another table's row matches nothing.",
        fields: fieldsFrom(ID_OPERATORS, (operator) => [
          operator,
          {
            type: OPERATORS[operator].operand === "values" ? listOf(GraphQLID) : GraphQLID,
            description: ID_TESTS[operator],
          },
        ]),
        extensions: withMeaning({ kind: "comparison" }),
      }),
  );
}

const ID_TESTS = {
  eq: "Is this row.",
  neq: "Is another row.",
  in: "Is one of these rows.",
  notIn: "Is none of these rows.",
};

function callFilter(types: Registry, table: Table, column: Column): GraphQLInputObjectType {
  return typeOfCall(types, table, column, "Filter", {
    description: `Tests \`${column.field}\` for some arguments.`,
    fields: () => ({
      args: argsField(types, table, column),
      ...operatorFields(types, column.type, operatorsOf(column.type.family)),
    }),
    extensions: withMeaning({ kind: "comparison" }),
  });
}

const scalarName = ({ scalar }: ValueType): string => (typeof scalar === "string" ? scalar : scalar.name);

function filterTypeName(type: ValueType): string {
  const { family, element } = type;
  if (family === "opaque") return "NullFilter";
  if (family === "plainList") return "LengthFilter";
  if (family === "search") return "TextSearchFilter";
  // A type that is only shown as text has no text operators.
  const comparableText = type.scalar === "String" && (element ?? type).family !== "text";
  return `${comparableText ? "Comparable" : ""}${scalarName(type)}${element ? "List" : ""}Filter`;
}

function valueFilter(types: Registry, type: ValueType): GraphQLInputObjectType {
  return types.type(
    filterTypeName(type),
    (name) =>
      new GraphQLInputObjectType({
        name,
        description: "Tests a value. All of its operators must hold; one whose variable is null is skipped.",
        fields: () => operatorFields(types, type, operatorsOf(type.family)),
        extensions: withMeaning({ kind: "comparison" }),
      }),
  );
}

function operatorFields(types: Registry, type: ValueType, names: readonly OperatorName[]): GraphQLInputFieldConfigMap {
  return fieldsFrom(names, (name) => [
    name,
    { type: operandType(types, type, name), description: OPERATORS[name].description },
  ]);
}

function operandType(types: Registry, type: ValueType, operator: OperatorName): GraphQLInputType {
  const value = types.value(type);
  switch (OPERATORS[operator].operand) {
    case "value":
      return value;
    case "values":
      return listOf(value);
    case "flag":
      return GraphQLBoolean;
    case "text":
      return GraphQLString;
    case "length":
      return valueFilter(types, INT);
    case "range":
      return types.type(
        `${scalarName(type)}Between`,
        (name) =>
          new GraphQLInputObjectType({
            name,
            description: "A range, both ends included. An end that is left out is open.",
            fields: {
              from: { type: value, description: "The lowest value." },
              to: { type: value, description: "The highest value." },
            },
          }),
      );
    case "path":
      return types.type(
        "JSONPathFilter",
        (name) =>
          new GraphQLInputObjectType({
            name,
            description: "Tests the value at a path inside a JSON document.",
            fields: () => ({
              path: { type: required(listOf(GraphQLString)), description: 'Keys and array indexes: ["sizes", "0"].' },
              ...operatorFields(types, JSONB, PATH_OPERATORS),
            }),
            extensions: withMeaning({ kind: "comparison" }),
          }),
      );
  }
}
