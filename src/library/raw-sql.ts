import type { RunSql } from "../catalog/types.js";
import type { RequestState } from "../engine/request-state.js";
import { invalidArgument } from "../errors.js";
import { list, text } from "../model/values/codecs.js";
import type { Codec } from "../model/values/types.js";
import { expectFields } from "../request/input.js";
import type { Row, Source } from "../request/types.js";
import { Sql } from "../sql/tag.js";
import { asList } from "../values.js";
import type { Runner } from "./runner.js";
import type { Pageable } from "./table-reads.js";

const describingIn =
  (request: RequestState): RunSql =>
  async (text, values = []) =>
    request.run({ text, values, once: true, describe: true });

export async function runQuery(runner: Runner, query: unknown): Promise<Row[]> {
  const statement = { ...Sql.compile(query, "query"), once: true, describe: true };
  return runner.raw(async (request) => {
    const { rows, fields } = await request.run(statement);
    if (rows.length === 0) return [];
    const types = await runner.runtime.queryTables.typesOf(describingIn(request), runner.model().roles, fields);
    const codecs = fields.map(({ typeOid }): Codec => {
      const type = types.resolve(typeOid);
      // SQL knows an enum by its labels.
      return typeof type.scalar === "string" ? type : type.element ? list(text) : text;
    });
    return rows.map((raw) =>
      Object.fromEntries(
        raw.map((value, index) => [fields[index]?.name, value === null ? null : codecs[index]?.read(value)]),
      ),
    );
  });
}

/** A query as a source of rows. `argument` is what messages call it. */
export function querySource(query: Sql, argument: string): Source & { kind: "query" } {
  const { text, values, origins } = Sql.compile(query, argument);
  const parameters = values.map((value, index) => ({ text: value, origin: origins?.[index] }));
  return { kind: "query", text: text.replace(/[\s;]+$/, ""), values: parameters };
}

/** A query as a table of its own. PostgreSQL is asked for its columns on first use. */
export function queryAsTable(runner: Runner, query: Sql, options: unknown = {}): () => Promise<Pageable> {
  const source = querySource(query, "query");
  const key = [...new Set(asList(expectFields(options, ["key"], "options").key ?? []).map(String))];
  if (key.length === 0)
    throw invalidArgument("key", 'is missing. Name the columns that identify a row: { key: ["id"] }.');
  const { queryTables } = runner.runtime;
  const values = source.values.map((each) => each.text);
  return async () => {
    const table =
      queryTables.known(source.text, key) ??
      (await runner.read((request) =>
        queryTables.describe(describingIn(request), source.text, values, key, runner.model()),
      ));
    return { table, source };
  };
}
