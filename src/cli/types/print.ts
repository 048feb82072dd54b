import type { CatalogTable } from "../../catalog/types.js";
import type { Model, Routine, Table } from "../../model/types.js";
import { argumentsType, block, inline, readType, union } from "./syntax.js";
import { Filters, tableDeclarations, tableTypes } from "./tables.js";

/** The TypeScript for the library and the config. Its helpers start with `$`, so no table's type can collide with one. */
export function printTypes({ tables, routines }: Model, catalogTables: CatalogTable[]): string {
  const filters = new Filters();
  const functions = routines.filter((routine) => routine.parent === null);
  const results = functions.flatMap(({ returns }) => (returns.kind === "rows" && returns.own ? returns.table : []));
  const entry = (name: string, members: string[]): string => `${JSON.stringify(name)}: ${block(members, "    ")}`;
  const merged = {
    Tables: tables.map((table) => entry(table.entry, tableTypes(table))),
    Functions: functions.map((routine) => entry(routine.entry, functionTypes(routine))),
    DatabaseTables: configNames(tables, catalogTables),
  };
  const interfaces = Object.entries(merged).map(([name, members]) => `  interface ${name} ${block(members, "  ")}\n`);
  return `${[
    '// Written by `edgewise schema --types`. Do not edit.\nimport type { Direction as $Direction } from "edgewise";',
    ...[...tables, ...results].flatMap((table) => tableDeclarations(table, filters)),
    ...filters.declarations(),
    `declare module "edgewise" {\n${interfaces.join("")}}`,
  ].join("\n\n")}\n`;
}

function functionTypes({ args, returns, volatile }: Routine): string[] {
  const given = `args: ${argumentsType(args)}`;
  if (returns.kind === "void") return [given, "result: null"];
  if (returns.kind === "value") {
    const value = readType(returns.type, true);
    return [given, `result: ${returns.many ? `(${value})[]` : value}`];
  }
  const { table, many } = returns;
  const canBePaged = many && !volatile && table.key.length > 0;
  return [
    given,
    `result: $${table.names.type}Row${many ? "[]" : " | null"}`,
    ...(canBePaged ? [`set: ${block(tableTypes(table), "      ")}`] : []),
  ];
}

/** A config may name a table that is not served, to hide it, and may write a table with or without its schema. */
function configNames(served: Table[], catalogTables: CatalogTable[]): string[] {
  const fieldsOf = new Map(served.map((table) => [`${table.schema}.${table.name}`, union(table.fields.keys())]));
  const entries = new Map<string, string>();
  for (const { schema, name, columns } of catalogTables) {
    const qualified = `${schema}.${name}`;
    const names = inline([
      `column: ${union(columns.map((column) => column.name))}`,
      `field: ${fieldsOf.get(qualified) ?? "string"}`,
    ]);
    entries.set(name, names).set(qualified, names);
  }
  return [...entries].map(([name, type]) => `${JSON.stringify(name)}: ${type}`);
}
