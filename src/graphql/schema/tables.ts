import {
  GraphQLEnumType,
  type GraphQLFieldConfig,
  type GraphQLFieldConfigMap,
  GraphQLFloat,
  GraphQLID,
  GraphQLInt,
  GraphQLObjectType,
  GraphQLString,
} from "graphql";
import { groupsOf } from "../../model/groups.js";
import { constantCase, Namespace, wordsOf } from "../../model/names/words.js";
import { kindOf } from "../../model/select.js";
import type { Column, Field, Relation, Section, Table } from "../../model/types.js";
import { takesArguments } from "../../request/exprs.js";
import { hasGlobalIds } from "../../request/global-id.js";
import { connectionAction, countAction, groupsAction } from "../actions/connections.js";
import { callAction } from "../actions/rows.js";
import { acting } from "../execution.js";
import { withMeaning } from "../meanings.js";
import { argumentFields } from "./arguments.js";
import { sectionTypeName, whereType } from "./filters.js";
import { functionFields } from "./functions.js";
import { orderByType } from "./orders.js";
import { fieldsFrom, listOf, type Registry, required } from "./registry.js";
import { GLOBAL_ID, NODE, PAGE_INFO, WINDOW_ARGUMENTS } from "./relay.js";

export type FieldConfig = GraphQLFieldConfig<unknown, unknown>;
export type FieldConfigs = GraphQLFieldConfigMap<unknown, unknown>;

/** A function's field needs a table's types, and a table's type has functions' fields. Passing these avoids an import cycle. */
export const TABLE_TYPES = { rowType, connectionField };
export type TableTypes = typeof TABLE_TYPES;

/** The type of a table's rows, or of its groups. */
export function rowType(types: Registry, table: Table): GraphQLObjectType {
  return types.type(
    table.names.type,
    (name) =>
      new GraphQLObjectType({
        name,
        description: table.groupsOf
          ? `The ${table.groupsOf.names.type} rows that share a key.`
          : (table.description ?? `A row of the ${kindOf(table)} \`${table.entry}\`.`),
        interfaces: hasGlobalIds(table) ? [NODE] : [],
        fields: () => ({
          ...(hasGlobalIds(table) && { id: { ...GLOBAL_ID, extensions: withMeaning({ kind: "id" }) } }),
          ...rowFields(types, table, table.fields.values()),
          ...functionFields(types, table, {}, TABLE_TYPES),
        }),
        extensions: withMeaning({ kind: "row", table }),
      }),
  );
}

function rowFields(types: Registry, table: Table, fields: Iterable<Field>): FieldConfigs {
  return fieldsFrom(fields, (field) => {
    if (field.kind === "column") {
      const name = field.routine && !field.derived ? types.names.field(table.names.type, field.field) : field.field;
      return [name, columnField(types, field, name)];
    }
    if (field.kind === "section") return [field.field, sectionField(types, table, field)];
    if (field.kind === "many") return [field.field, connectionField(types, field.target, field)];
    const { target, description } = field;
    return [
      field.field,
      { type: rowType(types, target), description, extensions: withMeaning({ kind: "one", relation: field }) },
    ];
  });
}

const DERIVATIONS: Record<string, string> = {
  key: "The group's",
  sum: "The sum of",
  avg: "The average of",
  min: "The lowest",
  max: "The highest",
};

export function describeColumn({ description, name, derived, expression }: Column): string {
  if (derived?.from) return `${DERIVATIONS[derived.aggregate ?? "key"]} \`${derived.from.field}\`.`;
  return description ?? (expression ? "Computed from the row." : `The column \`${name}\`.`);
}

function columnField(types: Registry, column: Column, name: string): FieldConfig {
  const type = types.value(column.type);
  return {
    type: column.nullable || column.type.alwaysNullable ? type : required(type),
    description: describeColumn(column),
    ...(takesArguments(column) || name !== column.field
      ? { args: argumentFields(types, column), ...acting(callAction(column), { kind: "column", column }) }
      : { extensions: withMeaning({ kind: "column", column }) }),
  };
}

const SECTIONS: Record<string, string> = {
  key: "What the group's rows have in common. A column that is not in `by` is null.",
  sum: "Sums, which are null where there are no values.",
  avg: "Averages, which are null where there are no values.",
  min: "The lowest values.",
  max: "The highest values.",
};

function sectionField(types: Registry, groups: Table, { field, fields }: Section): FieldConfig {
  const description = SECTIONS[field];
  const type = types.type(
    sectionTypeName(groups, field),
    (name) => new GraphQLObjectType({ name, description, fields: () => rowFields(types, groups, fields.values()) }),
  );
  return { type: required(type), description, extensions: withMeaning({ kind: "section" }) };
}

const AROUND = { type: GraphQLID, description: "Gives the page with this row in its middle. A cursor overrides it." };

export function connectionField(types: Registry, table: Table, relation: Relation | null): FieldConfig {
  return {
    type: connectionType(types, table),
    description:
      relation?.description ??
      `Pages through ${table.names.type} rows.${table.description ? ` ${table.description}` : ""}`,
    args: {
      ...WINDOW_ARGUMENTS,
      offset: { type: GraphQLInt, description: "Skips this many rows, for numbered pages. A cursor overrides it." },
      ...(hasGlobalIds(table) && { around: AROUND }),
      where: { type: whereType(types, table), description: "Keeps only the rows that match." },
      orderBy: { type: listOf(orderByType(types, table)), description: "Sorts by each item in turn, then by the key." },
    },
    ...acting(connectionAction(table, relation), relation ? { kind: "many", relation } : undefined),
  };
}

export function edgeType(types: Registry, table: Table): GraphQLObjectType {
  return types.type(
    `${table.names.type}Edge`,
    (name) =>
      new GraphQLObjectType({
        name,
        description: `One ${table.names.type}, and its place in an order.`,
        fields: () => ({
          cursor: {
            type: required(GraphQLString),
            description: "Pass it as `after` or `before`, with the same order.",
          },
          node: { type: required(rowType(types, table)), description: "The row." },
        }),
        extensions: withMeaning({ kind: "edge", table }),
      }),
  );
}

function connectionType(types: Registry, table: Table): GraphQLObjectType {
  return types.type(
    `${table.names.type}Connection`,
    (name) =>
      new GraphQLObjectType({
        name,
        description: `A page of ${table.names.type} rows.`,
        fields: () => ({
          edges: {
            type: required(listOf(edgeType(types, table))),
            description: "The page's rows, with their cursors.",
          },
          nodes: { type: required(listOf(rowType(types, table))), description: "The page's rows." },
          pageInfo: { type: required(PAGE_INFO), description: "What it takes to page on or back." },
          totalCount: {
            type: required(GraphQLInt),
            description: "The number of matching rows on all pages.",
            args: { upTo: { type: GraphQLInt, description: 'Stops counting at this number, as for "1000+".' } },
            ...acting(countAction),
          },
          ...(!table.groupsOf && { estimatedCount: ESTIMATED_COUNT }),
          ...(!table.groupsOf && table.aggregates && aggregateFields(types, table)),
        }),
        extensions: withMeaning({ kind: "connection", table }),
      }),
  );
}

const ESTIMATED_COUNT = {
  type: required(GraphQLFloat),
  description: "The planner's guess at `totalCount`, without a scan.",
};

function aggregateFields(types: Registry, table: Table): FieldConfigs {
  const groups = groupsOf(table);
  const aggregate = new GraphQLObjectType({
    name: `${table.names.type}Aggregate`,
    description: `Figures over ${table.names.type} rows.`,
    fields: () =>
      rowFields(
        types,
        groups,
        [...groups.fields.values()].filter(({ field }) => field !== "key"),
      ),
    extensions: withMeaning({ kind: "row", table: groups }),
  });
  const valueNames = new Namespace();
  const by = new GraphQLEnumType({
    name: `${groups.names.type}By`,
    description: `A column to group ${table.names.type} rows by.`,
    values: fieldsFrom((groups.fields.get("key") as Section).fields.keys(), (field) => [
      valueNames.claim(constantCase(wordsOf(field))),
      { value: field, description: `Groups by \`${field}\`.` },
    ]),
  });
  return {
    aggregate: { type: required(aggregate), description: "Figures over the matching rows on all pages." },
    groups: {
      type: connectionType(types, groups),
      description: "Pages through the matching rows, grouped.",
      args: {
        by: { type: required(listOf(by)), description: "The columns whose values make a group." },
        having: { type: whereType(types, groups), description: "Keeps only the groups that match." },
        orderBy: { type: listOf(orderByType(types, groups)), description: "Sorts by each item in turn, then by `by`." },
        ...WINDOW_ARGUMENTS,
      },
      ...acting(groupsAction(table)),
    },
  };
}
