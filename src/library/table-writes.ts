import type { RequestState } from "../engine/request-state.js";
import { changeRow, changeRows, createRows, parseBulkTarget, readWritten } from "../engine/writes.js";
import { EdgewiseError, invalidArgument } from "../errors.js";
import type { Table } from "../model/types.js";
import { wholeRow } from "../plan/selection.js";
import { parseChanges, parseValues } from "../request/changes.js";
import { encodeGlobalId } from "../request/global-id.js";
import { expectFields } from "../request/input.js";
import { parseReference } from "../request/keys.js";
import type { Key, Row } from "../request/types.js";
import type { Runner } from "./runner.js";
import type { TableClient } from "./types.js";

type Writes = Pick<TableClient, "create" | "update" | "delete" | "updateMany" | "deleteMany">;

/** They need no `write` in the config: that lists the mutations that clients get, and these are the application's. */
export function tableWrites(runner: Runner, current: () => Table): Writes {
  function writable(): Table {
    const table = current();
    if (table.kind !== "query" && table.kind !== "materialized view") return table;
    throw invalidArgument("table", `is a ${table.kind}, which cannot be written to.`);
  }

  async function create(given: unknown): Promise<Row | Row[]> {
    const table = writable();
    const values = Array.isArray(given)
      ? Array.from(given, (each, index) => parseValues(table, each, `rows[${index}]`))
      : [parseValues(table, given, "values")];
    const rows = await runner.write(async (request) =>
      readBack(request, table, await createRows(request, table, values, true)),
    );
    return Array.isArray(given) ? rows : (rows[0] as Row);
  }

  return {
    create: create as Writes["create"],

    async update(row, patch, options = {}) {
      const table = writable();
      const reference = parseReference(table, row, "row");
      const changes = parseChanges(table, { ...expectFields(options, ["increment"], "options"), patch }, "");
      const rows = await runner.write(async (request) =>
        readBack(request, table, [await changeRow(request, reference, changes)]),
      );
      return rows[0] as Row;
    },

    async delete(row) {
      const table = writable();
      const reference = parseReference(table, row, "row");
      return encodeGlobalId(table, await runner.write((request) => changeRow(request, reference, null)));
    },

    async updateMany(given) {
      const table = writable();
      const input = expectFields(given, ["where", "atMost", "patch", "increment"], "input");
      const target = parseBulkTarget(runner.model(), table, input, "");
      const changes = parseChanges(table, input, "");
      return runner.write((request) => changeRows(request, table, target, changes));
    },

    async deleteMany(given) {
      const table = writable();
      const target = parseBulkTarget(runner.model(), table, expectFields(given, ["where", "atMost"], "input"), "");
      return runner.write((request) => changeRows(request, table, target, null));
    },
  };
}

/** A write through a view can leave a row that the view does not show, and callers are promised the row. */
async function readBack(request: RequestState, table: Table, keys: Key[]): Promise<Row[]> {
  const rows = await readWritten(request, keys, wholeRow(table));
  if (rows.length === keys.length) return rows;
  throw new EdgewiseError("FORBIDDEN", `The written row would not be visible in "${table.entry}".`);
}
