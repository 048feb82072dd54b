import { GraphQLEnumType, GraphQLID, type GraphQLInputFieldConfig, GraphQLInputObjectType } from "graphql";
import { constantCase, wordsOf } from "../../model/names/words.js";
import type { Table } from "../../model/types.js";
import {
  canIncrement,
  type InputField,
  inputFields,
  type LinkOperation,
  namedColumns,
  upsertKeys,
} from "../../request/write-inputs.js";
import { fieldsFrom, listOf, type Registry, required } from "./registry.js";
import { describeColumn } from "./tables.js";

const NOTES = {
  Create: "A field that is left out takes its default.",
  Patch: "A field that is left out is kept, and null clears it.",
  Increment: "Each amount may be negative.",
};

const LINK_NOTES: Record<LinkOperation, string> = {
  add: "The global ids of rows to link. A link that is there already stays as it is.",
  remove: "The global ids of rows to unlink.",
  set: "The global ids of all rows that are to be linked. Links to rows that you cannot see stay.",
};

/** Undefined where there is nothing that a client could give. */
export function valuesType(types: Registry, table: Table, use: keyof typeof NOTES): GraphQLInputObjectType | undefined {
  const all = inputFields(table, use === "Create" ? "create" : "update", "graphql");
  const fields = all.filter((field) => use !== "Increment" || (field.kind === "column" && canIncrement(field.column)));
  if (fields.length === 0) return undefined;
  return types.type(
    `${table.names.type}${use}Values`,
    (name) =>
      new GraphQLInputObjectType({
        name,
        description: `Values for one ${table.names.type}. ${NOTES[use]}`,
        fields: fieldsFrom(fields, (field) => [field.name, inputField(types, field)]),
      }),
  );
}

function inputField(types: Registry, field: InputField): GraphQLInputFieldConfig {
  if (field.kind === "column") {
    const type = types.value(field.column.type);
    return { type: field.required ? required(type) : type, description: describeColumn(field.column) };
  }
  const { target, sourceColumns } = field.relation;
  const object = (wanted: string, description: string, fields: () => Record<string, GraphQLInputFieldConfig>) =>
    types.spareType(wanted, (name) => new GraphQLInputObjectType({ name, description, fields }));

  if (field.kind === "reference") {
    const columns = sourceColumns.filter((column) => !column.hidden).map((column) => `\`${column.field}\``);
    return {
      description: `The ${target.names.type} to point to, in place of ${columns.join(" and ")}. Null unlinks.`,
      type: object("NodeReference", "A row, by its global id.", () => ({
        id: { type: required(GraphQLID), description: "The row's global id." },
      })),
    };
  }
  if (field.kind === "links") {
    const { operations } = field;
    const name = operations.length > 1 ? "LinkChanges" : operations[0] === "add" ? "LinkAdditions" : "LinkRemovals";
    return {
      description: `Changes which ${target.names.type} rows this one is linked to.`,
      type: object(name, "Changes to the links of a many-to-many.", () =>
        fieldsFrom(operations, (each) => [each, { type: listOf(GraphQLID), description: LINK_NOTES[each] }]),
      ),
    };
  }
  return {
    description: `Creates ${target.names.type} rows that point to this one.`,
    type: object(
      `${target.names.type}Children`,
      `New ${target.names.type} rows inside the row that they point to.`,
      () => ({
        create: {
          type: listOf(valuesType(types, target, "Create") as GraphQLInputObjectType),
          description: "The values of each new row, without its foreign key to this one.",
        },
      }),
    ),
  };
}

/** Each value stands for the index of its key in the table's `uniqueKeys`. */
export function uniqueKeyType(types: Registry, table: Table): GraphQLEnumType {
  // Of two keys with one name, the earlier has it.
  const keys = upsertKeys(table).reverse();
  const values = fieldsFrom(keys, (key) => {
    const fields = namedColumns(key).map(({ field }) => field);
    const name = constantCase(fields.flatMap((field) => ["and", ...wordsOf(field)]).slice(1));
    const description = `The row with the same ${fields.map((field) => `\`${field}\``).join(" and ")}.`;
    return [name, { value: table.uniqueKeys.indexOf(key), description }];
  });
  const description = `A unique key of ${table.names.type}.`;
  return types.spareType(
    `${table.names.type}UniqueKey`,
    (name) => new GraphQLEnumType({ name, description, values: Object.fromEntries(Object.entries(values).reverse()) }),
  );
}
