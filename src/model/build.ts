import type { Catalog, CatalogType } from "../catalog/types.js";
import type { Config } from "../config/types.js";
import { configError } from "../config/validate.js";
import { SetupError } from "../errors.js";
import { checkColumnNames, keyOf } from "./keys.js";
import { GlobalNames } from "./names/tables.js";
import { addRelations } from "./relations.js";
import type { Chosen } from "./select.js";
import { draftTable } from "./table.js";
import type { Model, TableNames } from "./types.js";
import { TypeResolver } from "./values/resolve.js";
import { warningsAbout } from "./warnings.js";

/** Decides what is served, and under which names. */
export function buildModel(catalog: Catalog, all: Chosen[], types: Map<number, CatalogType>, config: Config): Model {
  const notices: string[] = [];
  const served = all.flatMap((chosen) => {
    const key = servableKey(chosen, notices);
    const { source, entry } = chosen;
    return key
      ? { chosen, key, schema: source.schema, name: source.name, entry, configuredName: chosen.config.name }
      : [];
  });
  if (served.length === 0) throw nothingToServe(catalog, config, notices);

  const globalNames = new GlobalNames();
  const names = globalNames.nameTables(served, notices);
  const around = { catalog, types: new TypeResolver(types, globalNames, notices), globalNames, notices };
  const drafts = served.map((each) => draftTable(each.chosen, each.key, names.get(each) as TableNames, around));
  addRelations(drafts, catalog.tables, notices);
  notices.push(...warningsAbout(drafts, catalog, config));

  const tables = drafts.map((draft) => draft.table);
  if (catalog.hasRowSecurity || tables.some((table) => table.scope)) {
    // What a view, a query or a subquery reads is not all known, so each is taken to read hidden rows.
    for (const table of tables) {
      table.guarded ||= table.kind !== "table" || table.columns.some((column) => column.expression);
    }
  }
  return {
    tables,
    byIdentity: new Map(tables.map((table) => [table.identity, table])),
    limits: config.limits,
    notices,
  };
}

function servableKey(chosen: Chosen, notices: string[]): string[] | undefined {
  const { source, entry } = chosen;
  checkColumnNames(chosen);
  const key = keyOf(chosen);
  const readable = source.columns.filter((column) => column.readable).map((column) => column.name);
  const subject = `The ${source.kind} "${entry}" is left out`;
  if ((readable.length === 0 && source.columns.length > 0) || key?.some((name) => !readable.includes(name))) {
    notices.push(
      `${subject}: no serving role may read ${readable.length === 0 ? "it" : "its key"}. GRANT SELECT on it to serve it.`,
    );
    return undefined;
  }
  if (key) return key;
  const example = `key: [${JSON.stringify(readable.includes("id") ? "id" : (readable[0] ?? "id"))}]`;
  if (chosen.listed)
    throw configError(`tables.${entry}`, `it has no key; name the columns that identify a row, as in ${example}`);
  notices.push(
    `${subject}: it has no key. Declare one in the config, as in tables: { ${JSON.stringify(entry)}: { ${example} } }.`,
  );
  return undefined;
}

function nothingToServe(catalog: Catalog, config: Config, notices: string[]): SetupError {
  const where = `schema ${config.schemas.map((name) => `"${name}"`).join(", ")} of database "${catalog.database}"`;
  if (catalog.tables.length === 0) {
    const others = catalog.schemas.filter((name) => !config.schemas.includes(name));
    const hint = others.length > 0 ? ` (there is also ${others.slice(0, 5).join(", ")})` : "";
    return new SetupError(`There are no tables in ${where}: create some, or set "schemas" in the config${hint}.`);
  }
  return new SetupError(
    `No table in ${where} can be served: ${notices.length > 0 ? "give one a primary key, or a key in the config, and GRANT SELECT on it" : 'the config hides them all, so list one under "tables"'}.`,
  );
}
