import { describeQuery, queryTable } from "../catalog/read.js";
import type { Catalog, CatalogColumn, RunSql } from "../catalog/types.js";
import type { ComputedConfig, Config } from "../config/types.js";
import { configError } from "../config/validate.js";
import { type DatabaseError, isDatabaseError, lacksParameter, lacksPrivilege } from "../db/errors.js";
import { didYouMean, EdgewiseError, hasCode } from "../errors.js";
import { fillArguments } from "../model/arguments.js";
import type { Chosen, ComputedColumn } from "../model/select.js";
import type { Column, Model } from "../model/types.js";
import { computedTrial, linkTrial } from "../sql/trials.js";
import { zip } from "../values.js";

// PostgreSQL describes each piece of SQL in the config at start-up. That checks it, and gives its types.

/** Gives the columns of a query. A fault is blamed on the config's `entry`, with the nearest of the `known` names. */
export type Describe = (query: string, entry: string, known?: { name: string }[]) => Promise<CatalogColumn[]>;

const causeOf = (error: unknown): unknown => (error instanceof EdgewiseError ? error.cause : error);

/**
 * `runners` are the login role and then the serving roles. The login role may have no privilege of its own, and to a role
 * that may not use a schema, the names in it do not exist. So a query is tried with each runner until one accepts it.
 */
export const describerFor =
  (runners: RunSql[]): Describe =>
  async (query, entry, known = []) => {
    const faults: DatabaseError[] = [];
    for (const run of runners) {
      try {
        return await describeWithoutUser(run, query);
      } catch (error) {
        const cause = causeOf(error);
        if (!isDatabaseError(cause) || hasCode(error, "UNAVAILABLE")) throw error;
        faults.push(cause);
      }
    }
    // A fault in the SQL itself says more than that some role lacks a privilege.
    const ofServingRoles = faults.length > 1 ? faults.slice(1) : faults;
    const fault = ofServingRoles.find((each) => !lacksPrivilege(each)) ?? (ofServingRoles[0] as DatabaseError);
    const unknown = /^(?:column|relation) "?([^"]+)"? does not exist$/.exec(fault.message)?.[1];
    const names = known.map(({ name }) => name);
    const hint = fault.hint ? ` ${fault.hint}` : unknown ? didYouMean(unknown, names) : "";
    throw configError(entry, `PostgreSQL refuses it: ${fault.message}.${hint}`);
  };

/**
 * Planning a query shows whether the role may run it. But the planner also calls functions, such as a policy's
 * `current_setting`, which may fail while there is no user. The query is then only parsed, which calls none.
 */
async function describeWithoutUser(run: RunSql, query: string): Promise<CatalogColumn[]> {
  try {
    return await describeQuery(run, query);
  } catch (error) {
    // Parsing alone would let both pass, and a stray $1 would then read one of a client's values.
    if (lacksPrivilege(causeOf(error)) || lacksParameter(causeOf(error))) throw error;
    return describeQuery((text) => run(text, [], { parseOnly: true }), query);
  }
}

export async function describeSqlSources(config: Config, catalog: Catalog, describe: Describe): Promise<Chosen[]> {
  const sources: Chosen[] = [];
  for (const [entry, table] of Object.entries(config.tables)) {
    if (!table || table.sql === undefined) continue;
    const at = `tables.${entry}.sql`;
    const text = table.sql.replace(/[\s;]+$/, "");
    const columns = await describe(text, at, catalog.tables);
    const repeated = columns.map(({ name }) => name).find((name, index, names) => names.indexOf(name) !== index);
    if (repeated !== undefined) throw configError(at, `has two columns named "${repeated}"; rename one with AS.`);
    sources.push({ source: queryTable(entry, text, columns), entry, config: table, listed: true, computed: [] });
  }
  return sources;
}

export async function describeComputed(
  { source, entry }: Chosen,
  name: string,
  setting: string | ComputedConfig,
  describe: Describe,
): Promise<ComputedColumn> {
  const at = `tables.${entry}.computed.${name}`;
  const given = typeof setting === "string" ? { sql: setting } : setting;
  const nulls = new Map(Object.entries(given.args ?? {}).map(([name, type]) => [name, `CAST(NULL AS ${type}\n)`]));
  const args: ComputedColumn["args"] = [];
  for (const [name, sql] of nulls) {
    const [column] = await describe(`SELECT ${sql}`, `${at}.args.${name}`);
    args.push({ name, typeOid: (column as CatalogColumn).typeOid });
  }
  const nullFor = (name: string): string => {
    const sql = nulls.get(name);
    if (sql) return sql;
    throw configError(at, `its SQL reads args.${name}, which is not in args.${didYouMean(name, nulls.keys())}`);
  };
  // Without arguments, `args` may be the name of a column or a table.
  const trial = computedTrial(source, args.length > 0 ? fillArguments(given.sql, nullFor) : given.sql);
  const [column] = await describe(trial, at, source.columns);
  return {
    ...(column as CatalogColumn),
    name,
    expression: given.sql,
    notNull: given.notNull === true,
    ...(args.length > 0 && { args }),
  };
}

/** PostgreSQL has checked its own foreign keys; a declared one may join columns that cannot be compared. */
export async function checkDeclaredReferences(model: Model, chosen: Chosen[], describe: Describe): Promise<void> {
  const declaring = new Set(chosen.filter(({ config }) => config.references).map(({ entry }) => entry));
  for (const table of [...model.tables, ...model.hiddenJunctions].filter(({ entry }) => declaring.has(entry))) {
    for (const link of table.references) {
      if (zip(link.sourceColumns, link.targetColumns).every(surelyComparable)) continue;
      await describe(linkTrial(table, link), `tables.${table.entry}.references`);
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
