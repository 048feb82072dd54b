import { createHash } from "node:crypto";
import {
  describeQuery,
  findType,
  queryTable,
  readCatalog,
  readFunctions,
  readTypes,
  readWriteFacts,
} from "../catalog/read.js";
import type { Catalog, CatalogColumn, RunSql } from "../catalog/types.js";
import type { ComputedConfig, Config, RowFilter } from "../config/types.js";
import { configError } from "../config/validate.js";
import type { Database } from "../db/database.js";
import { isDatabaseError } from "../db/errors.js";
import { ReadSession } from "../db/read-session.js";
import { didYouMean, EdgewiseError, hasCode, SetupError } from "../errors.js";
import { fillArguments } from "../model/arguments.js";
import { buildModel } from "../model/build.js";
import { fieldOfFilterName } from "../model/columns.js";
import { sampleResults, writesOf } from "../model/rules.js";
import { type Chosen, type ComputedColumn, chooseTables } from "../model/select.js";
import { type ChosenFunction, chooseFunctions, parseFunctionEntry } from "../model/select-functions.js";
import type { Column, Model, Table } from "../model/types.js";
import { parseFilter } from "../paging/filter.js";
import { parseOrder } from "../paging/order.js";
import { computedProbe, linkProbe } from "../sql/probes.js";
import type { Identity } from "../sql/session.js";
import { asList, isPlainObject, zip } from "../values.js";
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

/** Gives the columns of a query from the config. A fault is blamed on `entry`, with the nearest of the `known` names. */
type Describe = (query: string, entry: string, known: string[]) => Promise<CatalogColumn[]>;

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
  const describe: Describe = (query, entry, known) => describeAsAnyRole(runners, query, entry, known);

  const chosen = chooseTables(catalog, config);
  const tableNames = catalog.tables.map((table) => table.name);
  for (const [entry, table] of Object.entries(config.tables)) {
    if (!table || table.sql === undefined) continue;
    const text = table.sql.replace(/[\s;]+$/, "");
    const columns = await describe(text, `tables.${entry}.sql`, tableNames);
    checkDistinctNames(columns, (problem) => configError(`tables.${entry}.sql`, problem));
    chosen.push({ source: queryTable(entry, text, columns), entry, config: table, listed: true, computed: [] });
  }
  const oidsOf = (tables: Chosen[]): number[] => tables.map(({ source }) => source.oid);
  const written = chosen.filter((each) => writesOf(each.config).length > 0);
  const writeFacts = await readWriteFacts(run, oidsOf(chosen), oidsOf(written));
  for (const each of chosen) {
    each.writeFacts = writeFacts.get(each.source.oid);
    for (const [name, given] of Object.entries(each.config.computed ?? {})) {
      each.computed.push(
        await describeComputed(each, name, typeof given === "string" ? { sql: given } : given, describe),
      );
    }
  }
  const functions = await listedFunctions(run, config, roles);

  const types = await readTypes(
    run,
    [
      ...chosen.flatMap(({ source, computed }) => [...source.columns, ...computed]),
      ...chosen.flatMap(({ computed }) => computed.flatMap(({ args }) => args ?? [])),
      ...functions.flatMap(({ source }) => [...source.inputs, ...source.outputs, { typeOid: source.returnOid }]),
    ],
    roles,
  );
  const facts = [
    catalog,
    chosen.map(({ source, computed, writeFacts }) => [source.columns, computed, writeFacts]),
    functions,
    [...types].sort(([a], [b]) => a - b),
  ];
  const structure = JSON.stringify(facts, (key, value) => (key === "estimatedRows" ? undefined : value));
  return {
    digest: createHash("sha256").update(structure).digest("hex"),
    async build() {
      const model = buildModel(catalog, chosen, functions, types, config);
      checkOrdersAndFilters(model);
      await checkDeclaredReferences(model, chosen, describe);
      return model;
    },
  };
}

async function listedFunctions(run: RunSql, config: Config, roles: string[]): Promise<ChosenFunction[]> {
  const names = Object.keys(config.functions).map((entry) => parseFunctionEntry(entry).name);
  if (names.length === 0) return [];
  const all = await readFunctions(run, config.schemas, roles, names);
  return chooseFunctions(all, config, (type) =>
    findType(run, type).catch((error) => {
      // PostgreSQL raises an error for a name that is not even well-formed.
      if (hasCode(error, "UNAVAILABLE")) throw error;
      return null;
    }),
  );
}

async function describeComputed(
  { source, entry }: Chosen,
  name: string,
  given: ComputedConfig,
  describe: Describe,
): Promise<ComputedColumn> {
  const at = `tables.${entry}.computed.${name}`;
  const nulls = new Map(Object.entries(given.args ?? {}).map(([name, type]) => [name, `CAST(NULL AS ${type}\n)`]));
  const args: ComputedColumn["args"] = [];
  for (const [name, sql] of nulls) {
    const [column] = await describe(`SELECT ${sql}`, `${at}.args.${name}`, []);
    args.push({ name, typeOid: (column as CatalogColumn).typeOid });
  }
  const nullFor = (name: string): string => {
    const sql = nulls.get(name);
    if (sql) return sql;
    throw configError(at, `its SQL reads args.${name}, which is not in args.${didYouMean(name, nulls.keys())}`);
  };
  // Without arguments, `args` may be the name of a column or a table.
  const probe = computedProbe(source, args.length > 0 ? fillArguments(given.sql, nullFor) : given.sql);
  const [column] = await describe(
    probe,
    at,
    source.columns.map((each) => each.name),
  );
  return {
    ...(column as CatalogColumn),
    name,
    expression: given.sql,
    notNull: given.notNull === true,
    ...(args.length > 0 && { args }),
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
    if (!canBeTaken)
      throw configError(
        "auth",
        `the login role cannot become "${name}"; GRANT "${name}" to it, from PostgreSQL 16 WITH SET TRUE`,
      );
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

function checkOrdersAndFilters(model: Model): void {
  const { viewer, limits } = model;
  for (const table of [...model.tables, ...model.hiddenJunctions]) {
    const at = `tables.${table.entry}`;
    blame(`${at}.defaultOrder`, () => parseOrder(table, null, limits));
    checkRowFilter(`${at}.scope`, table.scope, table, model);
    for (const { name, visible } of table.columns)
      checkRowFilter(`${at}.columns.${name}.visible`, visible, table, model);
    for (const [action, { where, check }] of Object.entries(table.rules)) {
      checkRowFilter(`${at}.write.${action}.where`, where, table, model);
      checkRowFilter(`${at}.write.${action}.check`, check, table, model);
    }
  }
  if (viewer) checkRowFilter("viewer.where", viewer.where, viewer.table, model);
}

/** Turns what would be a client's error into one that names the config's entry. */
function blame(entry: string, parse: () => unknown): void {
  try {
    parse();
  } catch (error) {
    if (!(error instanceof EdgewiseError)) throw error;
    throw configError(entry, error.message.replace(/^Argument "(orderBy|scope)/, `"${entry.split(".").at(-1)}`));
  }
}

function checkRowFilter(entry: string, filter: RowFilter | undefined, table: Table, { limits }: Model): void {
  if (typeof filter === "object") blame(entry, () => parseFilter(table, filter, "scope", "scope", limits));
  // Without real claims a function's values mean nothing, but its names can be checked.
  else for (const sample of sampleResults(filter)) checkFilterNames(entry, sample, table);
}

function checkFilterNames(entry: string, filter: unknown, table: Table): void {
  if (!isPlainObject(filter)) return;
  for (const [name, value] of Object.entries(filter)) {
    const field = table.columns.find((column) => column.name === name) ?? table.fields.get(fieldOfFilterName(name));
    if (["and", "or", "not"].includes(name)) {
      for (const item of asList(value)) checkFilterNames(entry, item, table);
    } else if (field?.kind === "one") {
      checkFilterNames(entry, value, field.target);
    } else if (field?.kind === "many" && isPlainObject(value)) {
      for (const item of [value.some, value.none, value.every]) checkFilterNames(entry, item, field.target);
    } else if (!field && name !== "id" && name !== "isNull") {
      const known = [...table.columns.map((column) => column.name), ...table.fields.keys()];
      throw configError(entry, `there is no column "${name}".${didYouMean(name, known)}`);
    }
  }
}

/** PostgreSQL has checked its own foreign keys; a declared one may join columns that cannot be compared. */
async function checkDeclaredReferences(model: Model, chosen: Chosen[], describe: Describe): Promise<void> {
  const declaring = new Set(chosen.filter(({ config }) => config.references).map(({ entry }) => entry));
  for (const table of [...model.tables, ...model.hiddenJunctions].filter(({ entry }) => declaring.has(entry))) {
    for (const link of table.references) {
      if (zip(link.sourceColumns, link.targetColumns).every(surelyComparable)) continue;
      await describe(linkProbe(table, link), `tables.${table.entry}.references`, []);
    }
  }
}

/** Spares the database a round trip for each of what may be hundreds of references. */
function surelyComparable(pair: [Column, Column]): boolean {
  const [{ type }, { type: other }] = pair;
  return (
    type === other || pair.every(({ type }) => !type.element && (type.scalar === "Int" || type.scalar === "BigInt"))
  );
}
