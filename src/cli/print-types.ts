import type { CatalogTable } from "../catalog/types.js";
import { filterName } from "../model/columns.js";
import type { Column, Model, Relation, Table } from "../model/types.js";
import { INT, JSONB } from "../model/values/builtins.js";
import { OPERATORS, type OperatorName, operatorsOf, PATH_OPERATORS } from "../model/values/operators.js";
import type { ScalarName, ValueType } from "../model/values/types.js";
import { canIncrement, isRequired, writableColumns } from "../paging/changes.js";
import { visibleColumns } from "../paging/selection.js";
import { remember } from "../values.js";

const READ_AS: Partial<Record<ScalarName, string>> = {
  Int: "number",
  Float: "number",
  Boolean: "boolean",
  JSON: "unknown",
};
const WRITTEN_AS: Partial<Record<ScalarName, string>> = {
  ...READ_AS,
  BigInt: "string | number | bigint",
  Decimal: "string | number | bigint",
  DateTime: "string | globalThis.Date",
  Base64: "string | globalThis.Uint8Array",
};

function valueType({ scalar, element }: ValueType, names: Partial<Record<ScalarName, string>>): string {
  const item =
    typeof scalar === "string" ? (names[scalar] ?? "string") : scalar.values.map(({ name }) => `"${name}"`).join(" | ");
  return element ? `(${item} | null)[]` : item;
}

const block = (lines: string[], indent = ""): string =>
  `{\n${lines.map((line) => `${indent}  ${line};\n`).join("")}${indent}}`;

/**
 * `| undefined` keeps the field optional under `exactOptionalPropertyTypes`. A field with a name such as `constructor`
 * also accepts the type that every object inherits under that name, or no object could leave it out.
 */
const optional = (name: string, type: string): string =>
  `${name}?: ${type} | undefined${name in Object.prototype ? ` | globalThis.Object["${name}"]` : ""}`;

/** The TypeScript for the library and the config. Its helpers start with `$`, so no table's type can collide with one. */
export function printTypes({ tables }: Model, catalogTables: CatalogTable[]): string {
  const filters = new Map<string, string>();

  function operators(type: ValueType, names: readonly OperatorName[], more: string[] = []): string {
    const value = valueType(type, WRITTEN_AS);
    const operand = (name: OperatorName): string =>
      ({
        value: () => value,
        values: () => `readonly (${value})[]`,
        range: () => `{ ${["from", "to"].map((end) => optional(end, `${value} | null`)).join("; ")} }`,
        flag: () => "boolean",
        text: () => "string",
        length: () => filterOf(INT),
        path: () => operators(JSONB, PATH_OPERATORS, ["path: readonly string[]"]),
      })[OPERATORS[name].operand]();
    // `eq: null` is an error, so it should not compile either.
    const body = block([
      ...more,
      ...names.map((name) => optional(name, `${operand(name)}${/^n?eq$/.test(name) ? "" : " | null"}`)),
    ]);
    return remember(filters, body, () => `$Filter${filters.size + 1}`);
  }
  const filterOf = (type: ValueType): string => operators(type, operatorsOf(type.family));

  function declarations(table: Table): string[] {
    const { type } = table.names;
    const columns = visibleColumns(table);
    const relations = [...table.fields.values()].filter(
      (field): field is Relation => field.kind === "one" || field.kind === "many",
    );
    const whereOf = ({ kind, target }: Relation): string =>
      kind === "one" ? `${target.names.type}Where` : `$Many<${target.names.type}Where>`;
    const read = ({ field, type, nullable }: Column): string =>
      `${field}: ${valueType(type, READ_AS)}${nullable ? " | null" : ""}`;
    const where = [
      ...columns.map((column) => optional(filterName(column.field), `${filterOf(column.type)} | null`)),
      ...relations.map((relation) => optional(filterName(relation.field), `${whereOf(relation)} | null`)),
      ...["and", "or"].map((name) => optional(name, `readonly ${type}Where[] | null`)),
      optional("not", `${type}Where | null`),
    ];
    const orderBy = [
      ...columns.filter((column) => column.type.sortable).map(({ field }) => optional(field, "$Direction")),
      ...relations.map(({ field, kind, target }) =>
        optional(field, kind === "one" ? `${target.names.type}OrderBy` : "{ count: $Direction }"),
      ),
    ];
    return [
      `export interface ${type} ${block(["id: string", ...columns.map(read)])}`,
      `export interface ${type}Where ${block(where)}`,
      `export interface ${type}OrderBy ${block(orderBy)}`,
      `export interface ${type}CreateValues ${block(writableColumns(table).map((column) => written(column, isRequired(table, column))))}`,
      `export interface ${type}PatchValues ${block(writableColumns(table).map((column) => written(column, false)))}`,
    ];
  }

  const types = tables.flatMap(declarations);
  const entries = tables.map((table) => `${JSON.stringify(table.entry)}: ${block(entryOf(table), "    ")}`);
  return `${[
    '// Written by `edgewise schema --types`. Do not edit.\nimport type { Direction as $Direction } from "edgewise";',
    ...types,
    "export type $Many<Where> = { some?: Where | null; every?: Where | null; none?: Where | null };",
    ...[...filters].map(([body, name]) => `interface ${name} ${body}`),
    ...tables.map(({ names: { type } }) => `type $${type}Row = ${type};`),
    `declare module "edgewise" {\n  interface Tables ${block(entries, "  ")}\n  interface DatabaseTables ${block(configNames(tables, catalogTables), "  ")}\n}`,
  ].join("\n\n")}\n`;
}

function written({ field, type, nullable }: Column, required: boolean): string {
  const value = `${valueType(type, WRITTEN_AS)}${nullable ? " | null" : ""}`;
  return required ? `${field}: ${value}` : optional(field, value);
}

const union = (names: Iterable<string>): string =>
  [...names].map((name) => JSON.stringify(name)).join(" | ") || "never";

/** A config may name a table that is not served, to hide it, and may write a table with or without its schema. */
function configNames(served: Table[], catalogTables: CatalogTable[]): string[] {
  const fieldsOf = new Map(served.map((table) => [`${table.schema}.${table.name}`, union(table.fields.keys())]));
  const entries = new Map<string, string>();
  for (const { schema, name, columns } of catalogTables) {
    const qualified = `${schema}.${name}`;
    const names = `{ column: ${union(columns.map((column) => column.name))}; field: ${fieldsOf.get(qualified) ?? "string"} }`;
    entries.set(name, names).set(qualified, names);
  }
  return [...entries].map(([name, type]) => `${JSON.stringify(name)}: ${type}`);
}

/** The row's type is named through an alias, because inside the module a name such as `Page` means edgewise's own. */
function entryOf(table: Table): string[] {
  const { type } = table.names;
  const inline = (columns: Column[], required: boolean): string =>
    `{ ${columns.map((column) => written({ ...column, nullable: false }, required)).join("; ")} }`;
  return [
    `row: $${type}Row`,
    `key: ${table.lookups.map(({ link }) => inline(link.targetColumns, true)).join(" | ")}`,
    `where: ${type}Where`,
    `orderBy: ${type}OrderBy`,
    `create: ${type}CreateValues`,
    `patch: ${type}PatchValues`,
    `increment: ${inline(table.columns.filter(canIncrement), false)}`,
  ];
}
