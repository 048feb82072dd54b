import type { RequestState } from "../engine/request-state.js";
import { hasHooks } from "../engine/writes/checks.js";
import { readWritten, Writes } from "../engine/writes.js";
import { EdgewiseError, invalidArgument } from "../errors.js";
import type { Table } from "../model/types.js";
import { boolean } from "../model/values/codecs.js";
import { InputParser, parseUpsertKey, type RowInput } from "../request/changes.js";
import { encodeGlobalId } from "../request/global-id.js";
import { expectFields, writeValue } from "../request/input.js";
import { parseReference } from "../request/keys.js";
import type { Key, Row } from "../request/types.js";
import { isStored } from "../request/write-inputs.js";
import { type Picked, parseColumns } from "./columns.js";
import type { Runner } from "./runner.js";
import type { TableClient } from "./types.js";

type TableWrites = Pick<TableClient, "create" | "upsert" | "update" | "delete" | "updateMany" | "deleteMany">;

/** They need no `write` in the config, and its rules do not bind them: those are for clients, and these are the application's. */
export function tableWrites(runner: Runner, current: () => Table): TableWrites {
  /** The input is checked before `run` is called, so that a bad argument does not fail a transaction. */
  function begin() {
    const table = current();
    if (!isStored(table)) throw invalidArgument("table", `is a ${table.kind}, which cannot be written to.`);
    const model = runner.model();
    const parser = new InputParser("library", model.limits);
    return {
      table,
      parser,
      rowsOf: (given: unknown): RowInput[] =>
        Array.isArray(given) ? parser.newRows(table, given, "rows") : [parser.newRow(table, given, "values")],
      run: <T>(work: (writes: Writes, request: RequestState) => Promise<T>): Promise<T> =>
        runner.write((request) => work(new Writes(request, model, "library", table), request)),
    };
  }

  async function create(given: unknown, options: unknown = {}): Promise<unknown> {
    const { table, rowsOf, run } = begin();
    // `list.map(table.create)` passes an index in place of the options.
    const { columns } = expectFields(typeof options === "number" ? {} : options, ["columns"], "options");
    const [inputs, picked] = [rowsOf(given), parseColumns(table, columns)];
    const readsNothing = Array.isArray(columns) && columns.length === 0;
    const rows = await run(async (writes, request) => {
      const keys = await writes.create(inputs, !readsNothing);
      return readsNothing ? inputs.map(() => ({})) : readBack(request, picked, "create", keys);
    });
    return Array.isArray(given) ? rows.filter((row) => row !== null) : (rows[0] ?? null);
  }

  async function upsert(given: unknown, options: unknown = {}): Promise<unknown> {
    const { table, rowsOf, run } = begin();
    const { by, keepExisting, columns } = expectFields(options, ["by", "keepExisting", "columns"], "options");
    const [inputs, key, picked] = [rowsOf(given), parseUpsertKey(table, by, "by"), parseColumns(table, columns)];
    const keep = writeValue(boolean, keepExisting ?? false, "keepExisting").text === "t";
    const results = await run(async (writes, request) => {
      const upserted = await writes.upsert(inputs, key, keep);
      const keys = upserted.map((each) => each.key);
      const rows = await readBack(request, picked, "create", keys);
      return upserted.map(({ created }, index) => ({ row: rows[index], created }));
    });
    return Array.isArray(given) ? results : results[0];
  }

  return {
    create: create as TableWrites["create"],
    upsert: upsert as TableWrites["upsert"],

    async update(row, patch, options = {}) {
      const { table, parser, run } = begin();
      const reference = parseReference(table, row, "row");
      const given = expectFields(options, ["increment", "if", "columns"], "options");
      const picked = parseColumns(table, given.columns);
      const [changes, condition] = [
        parser.changes(table, { ...given, patch }, ""),
        parser.condition(table, given.if, ""),
      ];
      const rows = await run(async (writes, request) =>
        readBack(request, picked, "update", [await writes.changeOne(reference, changes, condition)]),
      );
      return rows[0] as never;
    },

    async delete(row, options = {}) {
      const { table, parser, run } = begin();
      const reference = parseReference(table, row, "row");
      const condition = parser.condition(table, expectFields(options, ["if"], "options").if, "");
      return encodeGlobalId(table, await run((writes) => writes.changeOne(reference, null, condition)));
    },

    async updateMany(given) {
      const { table, parser, run } = begin();
      const input = expectFields(given, ["where", "atMost", "patch", "increment"], "input");
      const [target, changes] = [parser.bulkTarget(table, input, ""), parser.changes(table, input, "")];
      return run((writes) => writes.changeMany(target, changes));
    },

    async deleteMany(given) {
      const { table, parser, run } = begin();
      const target = parser.bulkTarget(table, expectFields(given, ["where", "atMost"], "input"), "");
      return run((writes) => writes.changeMany(target, null));
    },
  };
}

/**
 * A write through a view can leave a row that the view does not show. Callers are promised the row, so that is refused,
 * unless a trigger or a rule has had its say.
 */
async function readBack(
  request: RequestState,
  { selection, present }: Picked,
  action: "create" | "update",
  keys: (Key | undefined)[],
): Promise<(Row | null)[]> {
  const { table } = selection;
  const rows = (await readWritten(request, keys, selection)).map((row) => row && present(row));
  if (!rows.includes(null) || table.kind !== "view" || hasHooks(table, action)) return rows;
  throw new EdgewiseError("FORBIDDEN", `The written row would not be visible in "${table.entry}".`);
}
