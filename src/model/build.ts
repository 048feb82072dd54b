import { isGarbled } from "../catalog/encodings.js";
import type { Catalog, CatalogType } from "../catalog/types.js";
import type { Config } from "../config/types.js";
import { configError } from "../config/validate.js";
import { SetupError } from "../errors.js";
import { Pacer } from "../pacer.js";
import { checkColumnNames, naturalKeyOf, uniqueKeysOf } from "./keys.js";
import { GlobalNames, namesOfHidden } from "./names/tables.js";
import { type Notice, quoted } from "./notices.js";
import { addRelations } from "./relations.js";
import { buildRoutines } from "./routines.js";
import { type Chosen, TableFinder, wordsIn } from "./select.js";
import type { ChosenFunction } from "./select-functions.js";
import { addLaterLookups, type Draft, draftTable } from "./table.js";
import type { Model, Table } from "./types.js";
import { TypeResolver } from "./values/resolve.js";
import { warningsAbout } from "./warnings.js";

/** Decides what is served, and under which names. It pauses now and then, since a reload must not hold up requests. */
export async function buildModel(
  catalog: Catalog,
  all: Chosen[],
  functions: ChosenFunction[],
  types: Map<number, CatalogType>,
  config: Config,
): Promise<Model> {
  const pacer = new Pacer();
  const notices: Notice[] = [];
  const servable = all.flatMap((chosen) => {
    const key = servableKey(chosen, notices);
    const { source, entry } = chosen;
    if (!key) return [];
    return { ...key, chosen, schema: source.schema, name: source.name, entry, configuredName: chosen.config.name };
  });
  const shown = servable.filter(({ chosen }) => chosen.config.junction !== "hidden");
  if (shown.length === 0) throw nothingToServe(catalog, config, notices);

  const globalNames = new GlobalNames();
  const names = globalNames.nameTables(shown, notices);
  const resolver = new TypeResolver(types, globalNames, notices);
  const around = { catalog, types: resolver, globalNames, notices, aggregates: config.aggregates };
  const drafts: Draft[] = [];
  for (const each of servable) {
    if (pacer.isDue()) await pacer.pause();
    drafts.push(draftTable(each.chosen, each.key, names.get(each) ?? namesOfHidden(each), around));
  }
  const served = drafts.filter(({ chosen }) => chosen.config.junction !== "hidden");
  for (const draft of served) addLaterLookups(draft, around);

  const finder = new TableFinder([...new Set([...catalog.tables, ...all.map(({ source }) => source)])]);
  await addRelations(drafts, finder, notices, pacer);
  const viewer = viewerOf(config, served, finder, globalNames, notices);
  const routines = buildRoutines(functions, served, around);
  const results = routines.flatMap(({ returns }) => (returns.kind === "rows" && returns.own ? returns.table : []));
  notices.push(...warningsAbout(drafts, config));
  markIndirectReads([...drafts.map(({ table }) => table), ...results], catalog);

  const tables = served.map(({ table }) => table);
  return {
    tables,
    hiddenJunctions: drafts.filter(({ chosen }) => chosen.config.junction === "hidden").map(({ table }) => table),
    byIdentity: new Map(tables.map((table) => [table.identity, table])),
    routines,
    viewer,
    roles: catalog.roles.map(({ name }) => name),
    limits: config.limits,
    noticeLog: notices,
    get notices() {
      return notices.map(({ text }) => text);
    },
  };
}

/** What a view, a query or a computed field reads is not all known, so each is assumed to read the worst it could. */
function markIndirectReads(tables: Table[], catalog: Catalog): void {
  const hidesRows = catalog.hasRowSecurity || tables.some((table) => table.scope);
  const unlogged = catalog.tables.filter((table) => table.unlogged).map(({ name }) => name.toLowerCase());
  for (const table of tables) {
    const texts = [table.sql?.text, ...table.columns.map((column) => column.expression)].filter(Boolean);
    table.guarded ||= hidesRows && (table.kind !== "table" || texts.length > 0);
    if (texts.length === 0) continue;
    const words = wordsIn(texts.join(" "));
    table.unlogged ||= unlogged.some((name) => words.has(name));
  }
}

/** The key of a table that can be served. Otherwise a notice says why it is left out. */
function servableKey(chosen: Chosen, notices: Notice[]): { key: string[]; yields: boolean } | undefined {
  const { source, entry, config } = chosen;
  const leaveOut = (reason: string): undefined => {
    notices.push({ kind: "left-out", text: `The ${source.kind} "${entry}" is left out: ${reason}` });
  };
  if (isGarbled(source.name)) return leaveOut("its name is not valid UTF-8. Rename it to serve it.");
  checkColumnNames(chosen);
  const natural = naturalKeyOf(source);
  const unique = uniqueKeysOf(source)[0]?.names;
  // A hidden junction has no cursors or ids, so NULLs in its key do no harm.
  const key = config.key
    ? [...new Set(config.key)]
    : (natural?.names ?? (config.junction === "hidden" ? unique : undefined));
  const readable = source.columns.filter((column) => column.readable).map((column) => column.name);
  if ((readable.length === 0 && source.columns.length > 0) || key?.some((name) => !readable.includes(name))) {
    return leaveOut(
      `no serving role may read ${readable.length === 0 ? "it" : "its key"}. GRANT SELECT on it to serve it.`,
    );
  }
  if (key) return { key, yields: !config.key && !natural?.ordinary };

  // A guessed key that is not unique would lose rows between pages, so only one that an index backs is suggested.
  const advice = unique
    ? `If ${quoted(unique)} can never be NULL, declare that in the config: tables: { ${JSON.stringify(entry)}: { key: [${unique.map((name) => JSON.stringify(name)).join(", ")}] } }.`
    : `Name the columns that are never NULL and together unique in the config: tables: { ${JSON.stringify(entry)}: { key: […] } }.`;
  if (chosen.listed) throw configError(`tables.${entry}`, `it has no key. ${advice}`);
  return leaveOut(`it has no key. ${advice}`);
}

function viewerOf(
  { viewer }: Config,
  served: Draft[],
  finder: TableFinder,
  { rootFields }: GlobalNames,
  notices: Notice[],
): Model["viewer"] {
  if (!viewer) return undefined;
  const source = finder.find(viewer.table, "viewer.table");
  const table = served.find(({ chosen }) => chosen.source === source)?.table;
  if (!table) throw configError("viewer.table", `"${viewer.table}" is not served`);
  const field = rootFields.claim("viewer");
  if (field !== "viewer")
    notices.push({ kind: "name", text: `The viewer is served as ${field}, since viewer is taken.` });
  return { field, table, where: viewer.where };
}

function nothingToServe(catalog: Catalog, config: Config, notices: Notice[]): SetupError {
  const where = `schema ${quoted(config.schemas)} of database "${catalog.database}"`;
  if (catalog.tables.length === 0) {
    const others = catalog.schemas.filter((name) => !config.schemas.includes(name));
    const hint = others.length > 0 ? ` (there is also ${others.slice(0, 5).join(", ")})` : "";
    return new SetupError(
      `There are no tables in ${where}: create some, or pass --schema, or set "schemas" in the config${hint}.`,
    );
  }
  return new SetupError(
    `No table in ${where} can be served: ${notices.length > 0 ? "give one a primary key, or a key in the config, and GRANT SELECT on it" : 'the config hides them all, so list one under "tables"'}.`,
  );
}
