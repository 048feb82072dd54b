import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { describeQuery, queryTable, readTypes } from "../catalog/read.js";
import type { CatalogColumn, CatalogType, RunSql } from "../catalog/types.js";
import { didYouMean, invalidArgument, show } from "../errors.js";
import { GlobalNames } from "../model/names/tables.js";
import { draftTable } from "../model/table.js";
import type { Model, Table } from "../model/types.js";
import { TypeResolver } from "../model/values/resolve.js";

const NAMES = { type: "row", singular: "row", plural: "rows", one: "row", connection: "rows", many: "rows" };

/** What PostgreSQL has told of the application's own queries, and of their types. */
export class QueryTables {
  #types = new Map<number, CatalogType>();
  readonly #tables = new LRUCache<string, Table>({
    max: 500,
    maxSize: 2_000_000,
    sizeCalculation: (_, name) => name.length + 1,
  });

  /** A resolver that knows the types of these columns. */
  async typesOf(
    run: RunSql,
    roles: string[],
    columns: { typeOid: number }[],
    names = new GlobalNames(),
  ): Promise<TypeResolver> {
    const types = this.#types;
    const missing = columns.filter(({ typeOid }) => !types.has(typeOid));
    if (missing.length > 0) for (const [oid, type] of await readTypes(run, missing, roles)) types.set(oid, type);
    return new TypeResolver(types, names, []);
  }

  known(text: string, key: string[]): Table | undefined {
    return this.#tables.get(JSON.stringify([text, key]));
  }

  /** The table that a query stands for. Its cursors are bound to the query's text, not to its values. */
  async describe(
    run: RunSql,
    text: string,
    values: (string | null)[],
    key: string[],
    { roles, tables }: Model,
  ): Promise<Table> {
    const columns = await describeQuery(run, text, values);
    const searchConfig = tables[0]?.searchConfig as string;
    const globalNames = new GlobalNames();
    const types = await this.typesOf(run, roles, columns, globalNames);
    checkColumns(columns, key, types);
    const chosen = {
      source: queryTable("query", text, columns),
      entry: "query",
      config: {},
      listed: true,
      computed: [],
    };
    const { table } = draftTable(chosen, key, NAMES, { catalog: { searchConfig }, types, globalNames, notices: [] });
    table.identity = `sql(${createHash("sha256").update(text).digest("base64url").slice(0, 12)})`;
    this.#tables.set(JSON.stringify([text, key]), table);
    return table;
  }

  clear(): void {
    this.#types = new Map();
    this.#tables.clear();
  }
}

function checkColumns(columns: CatalogColumn[], key: string[], types: TypeResolver): void {
  const names = columns.map((column) => column.name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined)
    throw invalidArgument("query", `has two columns named "${repeated}"; rename one with AS.`);
  const unknown = key.find((name) => !names.includes(name));
  if (unknown)
    throw invalidArgument("key", `names ${show(unknown)}, which the query lacks.${didYouMean(unknown, names)}`);
  const unsortable = columns.find(({ name, typeOid }) => key.includes(name) && !types.resolve(typeOid).sortable);
  if (unsortable) throw invalidArgument("key", `names ${show(unsortable.name)}, which cannot be sorted.`);
}
