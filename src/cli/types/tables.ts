import { filterName } from "../../model/columns.js";
import type { Column, Field, Table } from "../../model/types.js";
import { INT, JSONB } from "../../model/values/builtins.js";
import { OPERATORS, type OperatorName, operatorsOf, PATH_OPERATORS } from "../../model/values/operators.js";
import type { ValueType } from "../../model/values/types.js";
import { canIncrement, type InputField, inputColumns, inputFields } from "../../request/write-inputs.js";
import { remember } from "../../values.js";
import { argumentsType, block, inline, member, optional, readType, writtenType } from "./syntax.js";

/** Prints each distinct filter once, however many columns have it. */
export class Filters {
  readonly #names = new Map<string, string>();

  of(type: ValueType, operators: readonly OperatorName[] = operatorsOf(type.family), more: string[] = []): string {
    const value = writtenType(type);
    const operand = (name: OperatorName): string =>
      ({
        value: () => value,
        values: () => `readonly (${value})[]`,
        range: () => inline(["from", "to"].map((end) => optional(end, `${value} | null`))),
        flag: () => "boolean",
        text: () => "string",
        length: () => this.of(INT),
        path: () => this.of(JSONB, PATH_OPERATORS, ["path: readonly string[]"]),
      })[OPERATORS[name].operand]();
    // `eq: null` is an error, so it should not compile either.
    const body = block([
      ...more,
      ...operators.map((name) => optional(name, `${operand(name)}${/^n?eq$/.test(name) ? "" : " | null"}`)),
    ]);
    return remember(this.#names, body, () => `$Filter${this.#names.size + 1}`);
  }

  declarations(): string[] {
    const ids = "readonly string[] | null";
    const byId = [optional("eq", "string"), optional("neq", "string"), optional("in", ids), optional("notIn", ids)];
    const many = ["some", "every", "none"].map((name) => optional(name, "Where | null"));
    return [
      `interface $IdFilter ${block(byId)}`,
      `export type $Many<Where> = ${block([...many, optional("count", `${this.of(INT)} | null`)])};`,
      ...[...this.#names].map(([body, name]) => `interface ${name} ${body}`),
    ];
  }
}

const columnsOf = (table: Table): Column[] => [...table.fields.values()].filter((field) => field.kind === "column");

function whereMember(field: Field, filters: Filters): string[] {
  if (field.kind === "section") return [];
  const name = filterName(field.field);
  if (field.kind !== "column") {
    const where = `${field.target.names.type}Where`;
    return [optional(name, `${field.kind === "one" ? where : `$Many<${where}>`} | null`)];
  }
  const args = field.args?.length ? [optional("args", `${argumentsType(field.args)} | null`)] : [];
  return [optional(name, `${filters.of(field.type, undefined, args)} | null`)];
}

function orderMember(field: Field): string[] {
  if (field.kind === "section") return [];
  if (field.kind !== "column") {
    return [
      optional(field.field, field.kind === "one" ? `${field.target.names.type}OrderBy` : "{ count: $Direction }"),
    ];
  }
  const withArguments = (args: string): string => inline([optional("args", `${args} | null`), "direction: $Direction"]);
  const item = field.args?.length ? withArguments(argumentsType(field.args)) : "$Direction";
  return field.type.sortable ? [optional(field.field, item)] : [];
}

function inputMember(field: InputField): string {
  switch (field.kind) {
    case "column":
      return member(field.name, writtenType(field.column.type, field.column.nullable), field.required);
    case "reference":
      return optional(field.name, "{ id: string } | null");
    case "links": {
      const operations = field.operations.map((name) => optional(name, "readonly (string | { id: string })[]"));
      return optional(field.name, inline(operations));
    }
    case "children":
      return optional(field.name, `{ create: readonly ${field.relation.target.names.type}CreateValues[] }`);
  }
}

export function tableDeclarations(table: Table, filters: Filters): string[] {
  const { type } = table.names;
  const fields = [...table.fields.values()];
  const hasId = table.key.length > 0;
  const row = columnsOf(table)
    .filter((column) => !column.args?.length)
    .map((column) => `${column.field}: ${readType(column.type, column.nullable)}`);
  const where = [
    ...(hasId ? [optional("id", "$IdFilter | null")] : []),
    ...fields.flatMap((field) => whereMember(field, filters)),
    ...["and", "or"].map((name) => optional(name, `readonly ${type}Where[] | null`)),
    optional("not", `${type}Where | null`),
  ];
  return [
    `export interface ${type} ${block(hasId ? ["id: string", ...row] : row)}`,
    `export interface ${type}Where ${block(where)}`,
    `export interface ${type}OrderBy ${block(fields.flatMap(orderMember))}`,
    `export interface ${type}CreateValues ${block(inputFields(table, "create", "library").map(inputMember))}`,
    `export interface ${type}PatchValues ${block(inputFields(table, "update", "library").map(inputMember))}`,
    // Inside `declare module`, a name such as `Page` would mean edgewise's own type, so the row gets a second name.
    `type $${type}Row = ${type};`,
  ];
}

/** The members of the library's `TableTypes` for one table. */
export function tableTypes(table: Table): string[] {
  const { type } = table.names;
  const values = (columns: Column[], required: boolean): string =>
    inline(columns.map((column) => member(column.field, writtenType(column.type), required)));
  const calls = columnsOf(table).flatMap(({ field, args, type, nullable }) =>
    args?.length ? `${field}: { args: ${argumentsType(args)}; value: ${readType(type, nullable)} }` : [],
  );
  return [
    `row: $${type}Row`,
    `key: ${table.lookups.map(({ link }) => values(link.targetColumns, true)).join(" | ") || "never"}`,
    `where: ${type}Where`,
    `orderBy: ${type}OrderBy`,
    `create: ${type}CreateValues`,
    `patch: ${type}PatchValues`,
    `increment: ${values(inputColumns(table, "update", "library").filter(canIncrement), false)}`,
    `calls: ${inline(calls)}`,
  ];
}
