import { remember } from "../values.js";
import { catalogRows, isGarbled, parseCatalogRow } from "./encodings.js";
import { FUNCTIONS, OVERVIEW, TABLES, TYPES, VIEW_SOURCES, WRITE_FACTS } from "./queries.js";
import type {
  Catalog,
  CatalogColumn,
  CatalogFunction,
  CatalogTable,
  CatalogType,
  RunSql,
  ViewSource,
  WriteFacts,
} from "./types.js";

async function readJson<T>(run: RunSql, text: string, lists: unknown[][]): Promise<T[]> {
  const values = lists.map((list) => JSON.stringify(list));
  // These queries look costly enough that PostgreSQL would compile them, which takes far longer than they do.
  const [, { rows }] = await Promise.all([
    run("SELECT set_config('jit', 'off', true)"),
    run(catalogRows(text), values),
  ]);
  return rows.map(([json]) => parseCatalogRow(json as string) as T);
}

/** `roles` are the serving roles; with none, the login role serves. */
export async function readCatalog(run: RunSql, schemas: string[], roles: string[]): Promise<Catalog> {
  const [[overview], tables, viewSources] = await Promise.all([
    readJson<Catalog>(run, OVERVIEW, [roles]),
    readJson<CatalogTable>(run, TABLES, [schemas, roles]),
    readJson<ViewSource>(run, VIEW_SOURCES, [schemas]),
  ]);
  const byView = new Map<number, ViewSource[]>();
  for (const source of viewSources) remember(byView, source.viewOid, () => []).push(source);
  for (const table of tables) {
    table.reads = byView.get(table.oid) ?? [];
    table.unlogged ||= table.kind === "view" && table.reads.some((source) => source.unlogged);
    for (const column of table.columns) column.readable &&= !isGarbled(column.name);
  }
  return { ...(overview as Catalog), tables };
}

/** `written` are those of `tables` that clients may write to. The library may write to any. */
export async function readWriteFacts(
  run: RunSql,
  tables: number[],
  written: number[],
): Promise<Map<number, WriteFacts>> {
  const facts = await readJson<WriteFacts>(run, WRITE_FACTS, [tables, written]);
  return new Map(facts.map((each) => [each.oid, each]));
}

/** The functions of `schemas`, apart from extensions' own, and any that `names` has as "name" or "schema.name". */
export async function readFunctions(
  run: RunSql,
  schemas: string[],
  roles: string[],
  names: string[] = [],
): Promise<CatalogFunction[]> {
  const functions = await readJson<CatalogFunction>(run, FUNCTIONS, [schemas, roles, names]);
  for (const each of functions) if (each.outputs.length === 1 && each.outputs[0]?.name === "") each.outputs = [];
  return functions;
}

/** The OID of the type that SQL spells so, if there is one. */
export async function findType(run: RunSql, name: string): Promise<number | null> {
  const oid = (await run("SELECT to_regtype($1)::oid", [name])).rows[0]?.[0];
  return oid ? Number(oid) : null;
}

export async function readTypes(
  run: RunSql,
  columns: { typeOid: number }[],
  roles: string[] = [],
): Promise<Map<number, CatalogType>> {
  const oids = [...new Set(columns.map((column) => column.typeOid))].sort((a, b) => a - b);
  const types = await readJson<CatalogType>(run, TYPES, [oids, roles]);
  return new Map(types.map((type) => [type.oid, type]));
}

/** The columns of a query, learnt without reading a row. */
export async function describeQuery(
  run: RunSql,
  query: string,
  values: (string | null)[] = [],
): Promise<CatalogColumn[]> {
  const { fields } = await run(`SELECT * FROM (${query}\n) described LIMIT 0`, values);
  return fields.map(resultColumn);
}

/** A column of a query's or a function's result, of which only the name and the type are known. */
export const resultColumn = ({ name, typeOid }: { name: string; typeOid: number }): CatalogColumn => ({
  name,
  typeOid,
  typeModifier: -1,
  notNull: false,
  hasDefault: false,
  generated: true,
  collation: null,
  readable: true,
  comment: null,
});

/** A `sql` source, shaped as the catalog's own tables are. */
export function queryTable(name: string, sql: string, columns: CatalogColumn[]): CatalogTable {
  return {
    oid: 0,
    schema: "",
    name,
    kind: "query",
    sql,
    comment: null,
    estimatedRows: 0,
    remote: false,
    unlogged: false,
    rowSecurity: false,
    plannedForUser: false,
    inherited: false,
    bypassingRoles: [],
    columns,
    indexes: [],
    constraints: [],
    reads: [],
  };
}
