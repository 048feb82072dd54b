import type { Catalog, CatalogColumn, CatalogTable, WriteFacts } from "../catalog/types.js";
import type { Config, TableConfig } from "../config/types.js";
import { configError } from "../config/validate.js";
import { didYouMean, SetupError } from "../errors.js";
import { remember } from "../values.js";

/** A table that the config asks for, with its entry there. */
export interface Chosen {
  source: CatalogTable;
  entry: string;
  config: TableConfig;
  /** The config names it, so a missing key is an error and not a notice. */
  listed: boolean;
  computed: ComputedColumn[];
  writeFacts?: WriteFacts;
}

/** A computed field, as PostgreSQL describes its expression. */
export interface ComputedColumn extends CatalogColumn {
  expression: string;
  args?: { name: string; typeOid: number }[];
}

/** The schema is left out for public, unless the name has a dot and would look like another schema's table. */
export const identityOf = ({ schema, name }: { schema: string; name: string }): string =>
  (schema === "public" && !name.includes(".")) || schema === "" ? name : `${schema}.${name}`;

/** What messages and descriptions call it. */
export const kindOf = ({ kind }: Pick<CatalogTable, "kind">): string => (kind === "query" ? "sql source" : kind);

/** The lower-case words of a piece of SQL, among which are the names of the tables that it reads. */
export const wordsIn = (sql: string): Set<string> => new Set(sql.toLowerCase().split(/[^\p{L}\p{N}_$]+/u));

/** Finds tables as the config names them: "name" or "schema.name". */
export class TableFinder {
  readonly #qualified = new Map<string, CatalogTable[]>();
  readonly #bare = new Map<string, CatalogTable[]>();

  constructor(tables: CatalogTable[]) {
    for (const table of tables) {
      remember(this.#qualified, `${table.schema}.${table.name}`, () => []).push(table);
      remember(this.#bare, table.name, () => []).push(table);
    }
  }

  candidates(name: string): CatalogTable[] {
    return this.#qualified.get(name) ?? this.#bare.get(name) ?? [];
  }

  /** `entry` is the place in the config to blame if there is not exactly one. */
  find(name: string, entry: string): CatalogTable {
    const [table, other] = this.candidates(name);
    if (!table) {
      const known = (name.includes(".") ? this.#qualified : this.#bare).keys();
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
}

/** Applies `schemas`, `expose` and `tables` to the catalog. The `sql` sources are not among the result. */
export function chooseTables(catalog: Catalog, config: Config): Chosen[] {
  for (const schema of config.schemas) {
    if (catalog.schemas.includes(schema)) continue;
    throw new SetupError(
      `Database "${catalog.database}" has no schema "${schema}": correct --schema, or "schemas" in the config.${didYouMean(schema, catalog.schemas)}`,
    );
  }
  const finder = new TableFinder(catalog.tables);
  const entries = new Map<CatalogTable, string>();
  for (const [entry, table] of Object.entries(config.tables)) {
    if (table && table.sql !== undefined) {
      if (finder.candidates(entry).length === 0) continue;
      throw configError(`tables.${entry}`, "a table of this name exists; give the sql source another name");
    }
    const source = finder.find(entry, `tables.${entry}`);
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
