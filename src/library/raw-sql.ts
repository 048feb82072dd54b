import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import { describeQuery, queryTable, readTypes } from "../catalog/read.js";
import type { CatalogColumn, CatalogType } from "../catalog/types.js";
import type { Access } from "../engine/access.js";
import { checkDistinctNames, describingIn } from "../engine/load-model.js";
import { didYouMean, invalidArgument, show } from "../errors.js";
import { GlobalNames } from "../model/names/tables.js";
import { draftTable } from "../model/table.js";
import type { Model, Table } from "../model/types.js";
import { list, text } from "../model/values/codecs.js";
import { TypeResolver } from "../model/values/resolve.js";
import type { Codec } from "../model/values/types.js";
import { expectFields } from "../paging/input.js";
import type { Row } from "../paging/types.js";
import { Sql } from "../sql/tag.js";
import { asList, remember } from "../values.js";
import type { Runner } from "./runner.js";

/** What PostgreSQL has told of types and queries. It holds until a reload brings a new model. */
interface Known {
  types: Map<number, CatalogType>;
  columns: LRUCache<string, CatalogColumn[]>;
}

const known = new WeakMap<Model, Known>();

const knownOf = (model: Model): Known =>
  remember(known, model, () => ({
    types: new Map(),
    columns: new LRUCache({ max: 500, maxSize: 2_000_000, sizeCalculation: (_, query) => query.length + 1 }),
  }));

async function learnTypes(access: Access, { types }: Known, columns: { typeOid: number }[]): Promise<void> {
  const missing = columns.filter(({ typeOid }) => !types.has(typeOid));
  if (missing.length === 0) return;
  for (const [oid, type] of await readTypes(describingIn(access.session), missing)) types.set(oid, type);
}

export async function runQuery(runner: Runner, query: unknown): Promise<Row[]> {
  const statement = { ...Sql.compile(query, "query"), once: true, describe: true };
  const facts = knownOf(runner.model());
  return runner.raw(async (access) => {
    const { rows, fields } = await access.session.run(statement);
    if (rows.length === 0) return [];
    await learnTypes(access, facts, fields);
    const types = new TypeResolver(facts.types, new GlobalNames(), []);
    const codecs = fields.map(({ typeOid }): Codec => {
      const type = types.resolve(typeOid);
      // SQL knows an enum by its labels.
      return typeof type.scalar === "string" ? type : type.element ? list(text) : text;
    });
    return rows.map((raw) =>
      Object.fromEntries(
        raw.map((value, place) => [fields[place]?.name, value === null ? null : codecs[place]?.read(value)]),
      ),
    );
  });
}

/** The table that a query stands for. Its cursors are bound to the query's text, not to its values. */
export function queryAsTable(runner: Runner, query: Sql, options: unknown = {}): () => Promise<Table> {
  const compiled = Sql.compile(query, "query");
  const source = compiled.text.replace(/[\s;]+$/, "");
  const key = [...new Set(asList(expectFields(options, ["key"], "options").key ?? []).map(String))];
  if (key.length === 0)
    throw invalidArgument("key", 'is missing. Name the columns that identify a row: { key: ["id"] }.');
  const tables = new WeakMap<Model, Table>();

  async function build(model: Model): Promise<Table> {
    const facts = knownOf(model);
    const columns =
      facts.columns.get(source) ??
      (await runner.read(async (access) => {
        const described = await describeQuery(describingIn(access.session), source, compiled.values);
        await learnTypes(access, facts, described);
        facts.columns.set(source, described);
        return described;
      }));
    checkDistinctNames(columns, (problem) => invalidArgument("query", problem));
    const names = columns.map((column) => column.name);
    const unknown = key.find((name) => !names.includes(name));
    if (unknown)
      throw invalidArgument("key", `names ${show(unknown)}, which the query lacks.${didYouMean(unknown, names)}`);

    const globalNames = new GlobalNames();
    const types = new TypeResolver(facts.types, globalNames, []);
    const unsortable = columns.find(({ name, typeOid }) => key.includes(name) && !types.resolve(typeOid).sortable);
    if (unsortable) throw invalidArgument("key", `names ${show(unsortable.name)}, which cannot be sorted.`);
    const around = {
      catalog: { searchConfig: model.tables[0]?.searchConfig as string },
      types,
      globalNames,
      notices: [],
    };
    const chosen = {
      source: queryTable("query", source, columns),
      entry: "query",
      config: {},
      listed: true,
      computed: [],
    };
    const { table } = draftTable(chosen, key, QUERY_NAMES, around);
    return Object.assign(table, {
      identity: `sql(${createHash("sha256").update(source).digest("base64url").slice(0, 12)})`,
      sql: { text: source, values: compiled.values },
    });
  }

  return async () => {
    const model = runner.model();
    const table = tables.get(model) ?? (await build(model));
    tables.set(model, table);
    return table;
  };
}

const QUERY_NAMES = { type: "row", singular: "row", plural: "rows", one: "row", connection: "rows", many: "rows" };
