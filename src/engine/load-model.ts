import { createHash } from "node:crypto";
import { findType, readCatalog, readFunctions, readTypes, readWriteFacts } from "../catalog/read.js";
import type { Catalog, RunSql } from "../catalog/types.js";
import type { Config } from "../config/types.js";
import { configError } from "../config/validate.js";
import type { Database } from "../db/database.js";
import { ReadSession } from "../db/read-session.js";
import { hasCode } from "../errors.js";
import { buildModel } from "../model/build.js";
import { writesOf } from "../model/rules.js";
import { type Chosen, chooseTables } from "../model/select.js";
import { type ChosenFunction, chooseFunctions, parseFunctionEntry } from "../model/select-functions.js";
import type { Model } from "../model/types.js";
import { Pacer } from "../pacer.js";
import type { Identity } from "../sql/session.js";
import { checkOrdersAndFilters } from "./config-filters.js";
import { checkDeclaredReferences, describeComputed, describerFor, describeSqlSources } from "./config-sql.js";
import { APPLICATION, servingRoles } from "./user.js";

const CATALOG_TIMEOUT_MS = 60_000;

export function catalogRunner(database: Database, identity: Identity = APPLICATION.identity): RunSql {
  const session = new ReadSession({ database, identity, timeoutMs: CATALOG_TIMEOUT_MS }, database.primary);
  return (text, values = [], options) => session.run({ text, values, once: true, describe: true, ...options });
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

  const runners = [run, ...roles.map((role) => catalogRunner(database, { role, claims: "{}" }))];
  const describe = describerFor(runners);
  const chosen = [...chooseTables(catalog, config), ...(await describeSqlSources(config, catalog, describe))];
  const oidsOf = (tables: Chosen[]): number[] => tables.map(({ source }) => source.oid);
  const written = chosen.filter((each) => writesOf(each.config).length > 0);
  const writeFacts = await readWriteFacts(run, oidsOf(chosen), oidsOf(written));
  for (const each of chosen) {
    each.writeFacts = writeFacts.get(each.source.oid);
    for (const [name, given] of Object.entries(each.config.computed ?? {})) {
      each.computed.push(await describeComputed(each, name, given, describe));
    }
  }
  const functions = await listedFunctions(runners, config, roles);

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
    { ...catalog, tables: null },
    ...catalog.tables.map((table) => ({ ...table, estimatedRows: null })),
    ...chosen.map(({ source, computed, writeFacts }) => [source.sql && source.columns, computed, writeFacts]),
    functions,
    [...types].sort(([a], [b]) => a - b),
  ];
  return {
    digest: await digestOf(facts),
    async build() {
      const model = await buildModel(catalog, chosen, functions, types, config);
      checkOrdersAndFilters(model);
      await checkDeclaredReferences(model, chosen, describe);
      return model;
    },
  };
}

async function digestOf(facts: unknown[]): Promise<string> {
  const hash = createHash("sha256");
  const pacer = new Pacer();
  for (const fact of facts) {
    hash.update(JSON.stringify(fact));
    if (pacer.isDue()) await pacer.pause();
  }
  return hash.digest("hex");
}

async function listedFunctions(runners: RunSql[], config: Config, roles: string[]): Promise<ChosenFunction[]> {
  const names = Object.keys(config.functions).map((entry) => parseFunctionEntry(entry).name);
  if (names.length === 0) return [];
  const all = await readFunctions(runners[0] as RunSql, config.schemas, roles, names);
  return chooseFunctions(all, config, (type) => findTypeAsAnyRole(runners, type));
}

/** A role finds only the types in the schemas that it may use. */
async function findTypeAsAnyRole(runners: RunSql[], type: string): Promise<number | null> {
  for (const run of runners) {
    const oid = await findType(run, type).catch((error) => {
      // PostgreSQL raises an error for a name that is not even well-formed.
      if (hasCode(error, "UNAVAILABLE")) throw error;
      return null;
    });
    if (oid !== null) return oid;
  }
  return null;
}

function checkRoles({ roles }: Catalog): void {
  for (const { name, exists, canBeTaken } of roles) {
    if (canBeTaken) continue;
    const problem = exists
      ? `the login role cannot become "${name}"; GRANT "${name}" to it, from PostgreSQL 16 WITH SET TRUE`
      : `there is no role "${name}" in the database; create it, or correct its name`;
    throw configError("auth", problem);
  }
}
