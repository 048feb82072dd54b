import { createHash } from "node:crypto";
import { describeQuery, queryTable, readCatalog, readTypes } from "../catalog/read.js";
import type { Catalog, CatalogColumn, RunSql } from "../catalog/types.js";
import type { Config } from "../config/types.js";
import { configError } from "../config/validate.js";
import type { Database } from "../db/database.js";
import { isDatabaseError } from "../db/errors.js";
import { ReadSession } from "../db/read-session.js";
import { didYouMean, EdgewiseError, hasCode, SetupError } from "../errors.js";
import { buildModel } from "../model/build.js";
import { type Chosen, chooseTables } from "../model/select.js";
import type { Model, Table } from "../model/types.js";
import { parseFilter } from "../paging/filter.js";
import { parseOrder } from "../paging/order.js";
import { computedProbe, linkProbe } from "../sql/probes.js";
import type { Identity } from "../sql/session.js";
import { isPlainObject } from "../values.js";
import { type Access, APPLICATION, servingRoles } from "./access.js";

const CATALOG_TIMEOUT_MS = 60_000;

/** Runs the catalog's queries in a session. */
export const describingIn =
  (session: Access["session"]): RunSql =>
  (text, values = []) =>
    session.run({ text, values, once: true, describe: true });

export function catalogRunner(database: Database, identity: Identity = APPLICATION.identity): RunSql {
  const session = new ReadSession({ database, identity, timeoutMs: CATALOG_TIMEOUT_MS }, database.primary);
  return describingIn(session);
}

export interface Reflection {
  /** Changes when anything that the model is built from does, statistics aside. */
  digest: string;
  build(): Promise<Model>;
}

/** Reads the database's structure, and checks the config's SQL against it. */
export async function reflect(database: Database, config: Config): Promise<Reflection> {
  const run = catalogRunner(database);
  const roles = servingRoles(config.auth);
  const catalog = await readCatalog(run, config.schemas, roles);
  checkRoles(catalog);

  // The login role may have no privilege of its own, so the config's SQL is tried as each serving role too.
  const runners = [run, ...roles.map((role) => catalogRunner(database, { role, claims: "{}" }))];
  const describe = (query: string, entry: string, known: string[]): Promise<CatalogColumn[]> =>
    describeAsAnyRole(runners, query, entry, known);

  const chosen = chooseTables(catalog, config);
  const tableNames = catalog.tables.map((table) => table.name);
  for (const [entry, table] of Object.entries(config.tables)) {
    if (!table || table.sql === undefined) continue;
    const text = table.sql.replace(/[\s;]+$/, "");
    const columns = await describe(text, `tables.${entry}.sql`, tableNames);
    checkDistinctNames(columns, (problem) => configError(`tables.${entry}.sql`, problem));
    chosen.push({ source: queryTable(entry, text, columns), entry, config: table, listed: true, computed: [] });
  }
  for (const { source, entry, config: table, computed } of chosen) {
    for (const [name, given] of Object.entries(table.computed ?? {})) {
      const expression = typeof given === "string" ? given : given.sql;
      const known = source.columns.map((column) => column.name);
      const [column] = await describe(computedProbe(source, expression), `tables.${entry}.computed.${name}`, known);
      computed.push({ ...(column as CatalogColumn), name, expression });
    }
  }

  const types = await readTypes(
    run,
    chosen.flatMap(({ source, computed }) => [...source.columns, ...computed]),
  );
  const facts = [
    catalog,
    chosen.map(({ source, computed }) => [source.columns, computed]),
    [...types].sort(([a], [b]) => a - b),
  ];
  const structure = JSON.stringify(facts, (key, value) => (key === "estimatedRows" ? undefined : value));
  return {
    digest: createHash("sha256").update(structure).digest("hex"),
    async build() {
      const model = buildModel(catalog, chosen, types, config);
      for (const table of model.tables) checkOrderAndScope(table, model);
      await checkDeclaredReferences(model, chosen, describe);
      return model;
    },
  };
}

export function checkDistinctNames(columns: CatalogColumn[], refuse: (problem: string) => Error): void {
  const names = columns.map((column) => column.name);
  const repeated = names.find((name, place) => names.indexOf(name) !== place);
  if (repeated !== undefined) throw refuse(`has two columns named "${repeated}"; rename one with AS.`);
}

function checkRoles({ roles }: Catalog): void {
  for (const { name, exists, canBeTaken } of roles) {
    if (!exists)
      throw configError("auth", `there is no role "${name}" in the database; create it, or correct its name`);
    if (!canBeTaken) throw configError("auth", `the login role cannot become "${name}"; GRANT "${name}" to it`);
  }
}

async function describeAsAnyRole(
  runners: RunSql[],
  query: string,
  entry: string,
  known: string[],
): Promise<CatalogColumn[]> {
  for (const [place, run] of runners.entries()) {
    try {
      return await describeQuery(run, query);
    } catch (error) {
      if (hasCode(error, "FORBIDDEN") && place < runners.length - 1) continue;
      const cause = error instanceof EdgewiseError ? error.cause : error;
      if (!isDatabaseError(cause) || hasCode(error, "UNAVAILABLE")) throw error;
      const unknown = /^(?:column|relation) "?([^"]+)"? does not exist$/.exec(cause.message)?.[1];
      const hint = cause.hint ? ` ${cause.hint}` : unknown ? didYouMean(unknown, known) : "";
      throw configError(entry, `PostgreSQL refuses it: ${cause.message}.${hint}`);
    }
  }
  throw new SetupError("There is no role to read the database as.");
}

function checkOrderAndScope(table: Table, { limits }: Model): void {
  const check = (key: string, parse: () => unknown): void => {
    try {
      parse();
    } catch (error) {
      if (!(error instanceof EdgewiseError)) throw error;
      throw configError(`tables.${table.entry}.${key}`, error.message.replace(/^Argument "(orderBy|scope)/, `"${key}`));
    }
  };
  check("defaultOrder", () => parseOrder(table, null, limits));
  check("scope", () => {
    const filter = typeof table.scope === "function" ? sampleScope(table.scope) : table.scope;
    if (!isPlainObject(filter)) return;
    if (filter === table.scope) return parseFilter(table, filter, "scope", "scope", limits);
    // Without real claims the values mean nothing, but the names can be checked.
    const known = [...table.columns.map((column) => column.name), ...table.fields.keys(), "and", "or", "not"];
    const unknown = Object.keys(filter).find((name) => !known.includes(name));
    if (unknown)
      throw configError(`tables.${table.entry}.scope`, `there is no column "${unknown}".${didYouMean(unknown, known)}`);
  });
}

function sampleScope(scope: Extract<Table["scope"], (...args: never[]) => unknown>): unknown {
  try {
    const filter: unknown = scope({ claims: {} });
    if (filter instanceof Promise) filter.catch(() => {});
    return filter;
  } catch {
    // It needs claims to give anything, so it is checked with each request alone.
    return undefined;
  }
}

/** PostgreSQL has checked its own foreign keys; a declared one may join columns that cannot be compared. */
async function checkDeclaredReferences(
  model: Model,
  chosen: Chosen[],
  describe: (query: string, entry: string, known: string[]) => Promise<unknown>,
): Promise<void> {
  const declaring = new Set(chosen.filter(({ config }) => config.references).map(({ entry }) => entry));
  for (const table of model.tables.filter(({ entry }) => declaring.has(entry))) {
    for (const link of table.references) await describe(linkProbe(table, link), `tables.${table.entry}.references`, []);
  }
}
