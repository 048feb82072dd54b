import type { Catalog, CatalogColumn, CatalogTable } from "../catalog/types.js";
import type { Config, TableConfig } from "../config/types.js";
import { configError } from "../config/validate.js";
import { didYouMean, SetupError } from "../errors.js";

/** A table that the config asks for, with its entry there. */
export interface Chosen {
  source: CatalogTable;
  entry: string;
  config: TableConfig;
  /** Named in `tables`, so a reason not to serve it is an error and not a notice. */
  listed: boolean;
  computed: (CatalogColumn & { expression: string })[];
}

/** A name with a dot keeps its schema, or it could pass for a table of another one. */
export const identityOf = ({ schema, name }: { schema: string; name: string }): string =>
  (schema === "public" && !name.includes(".")) || schema === "" ? name : `${schema}.${name}`;

/** What messages and descriptions call it. */
export const kindOf = ({ kind }: Pick<CatalogTable, "kind">): string => (kind === "query" ? "sql source" : kind);

/** The tables that "name" or "schema.name" could mean. */
function tablesNamed<T extends { schema: string; name: string }>(name: string, tables: T[]): T[] {
  const qualified = tables.filter((table) => `${table.schema}.${table.name}` === name);
  return qualified.length > 0 ? qualified : tables.filter((table) => table.name === name);
}

export function findTable(name: string, tables: CatalogTable[], entry: string): CatalogTable {
  const [table, other] = tablesNamed(name, tables);
  if (!table) {
    const known = tables.map((each) => (name.includes(".") ? `${each.schema}.${each.name}` : each.name));
    throw configError(entry, `there is no table "${name}" in the served schemas.${didYouMean(name, known)}`);
  }
  if (other) {
    throw configError(
      entry,
      `"${name}" is in several schemas; write "${table.schema}.${name}" or "${other.schema}.${name}"`,
    );
  }
  return table;
}

/** Applies `schemas`, `expose` and `tables` to the catalog. The `sql` sources are not among the result. */
export function chooseTables(catalog: Catalog, config: Config): Chosen[] {
  for (const schema of config.schemas) {
    if (catalog.schemas.includes(schema)) continue;
    throw new SetupError(
      `Database "${catalog.database}" has no schema "${schema}": correct "schemas" in the config.${didYouMean(schema, catalog.schemas)}`,
    );
  }
  const entries = new Map<CatalogTable, string>();
  for (const [entry, table] of Object.entries(config.tables)) {
    if (table && table.sql !== undefined) {
      if (tablesNamed(entry, catalog.tables).length === 0) continue;
      throw configError(`tables.${entry}`, "a table of this name exists; give the sql source another name");
    }
    const source = findTable(entry, catalog.tables, `tables.${entry}`);
    const earlier = entries.get(source);
    if (earlier) throw configError(`tables.${entry}`, `"${earlier}" is the same table; merge the two entries`);
    entries.set(source, entry);
  }
  return catalog.tables.flatMap((source) => {
    const entry = entries.get(source);
    const table = entry === undefined ? config.expose === "all" && {} : config.tables[entry];
    if (!table) return [];
    return { source, entry: entry ?? identityOf(source), config: table, listed: entry !== undefined, computed: [] };
  });
}
