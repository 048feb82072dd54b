import type { Access } from "../engine/access.js";
import { readConnection, readCounts } from "../engine/connections.js";
import { finderOf } from "../engine/loaders.js";
import { invalidArgument } from "../errors.js";
import type { Table } from "../model/types.js";
import { parseFilter } from "../paging/filter.js";
import { expectCount, expectFields, unknownName } from "../paging/input.js";
import { parseReference } from "../paging/keys.js";
import { PAGE_ARGUMENTS, parsePageRequest } from "../paging/request.js";
import { emptySelection, type Needs, NO_NEEDS, type Selection, visibleColumns } from "../paging/selection.js";
import type { PageRequest, Row } from "../paging/types.js";
import { asList, remember } from "../values.js";
import type { Runner } from "./runner.js";
import type { TableClient } from "./types.js";

const DEFAULT_CHUNK_SIZE = 1000;

const wholeRows = new WeakMap<Table, Selection>();

export const wholeRow = (table: Table): Selection =>
  remember(wholeRows, table, () => ({
    ...emptySelection(table),
    columns: new Set(visibleColumns(table)),
    globalId: true,
  }));

function selectionOf(table: Table, columns: unknown): Selection {
  if (columns === undefined) return wholeRow(table);
  const selection = emptySelection(table);
  for (const name of asList(columns).map(String)) {
    const field = table.fields.get(name);
    if (name === "id") selection.globalId = true;
    else if (field?.kind === "column") selection.columns.add(field);
    else
      throw unknownName(
        "columns",
        name,
        visibleColumns(table).map((column) => column.field),
      );
  }
  return selection;
}

const PAGE_NEEDS: Needs = {
  ...NO_NEEDS,
  edges: true,
  edgeCursors: true,
  outerCursors: true,
  hasNextPage: true,
  hasPreviousPage: true,
};

type Reads = Pick<TableClient, "page" | "toSQL" | "chunks" | "find" | "count">;

export function tableReads(runner: Runner, current: () => Table | Promise<Table>): Reads {
  async function parsePage(args: unknown = {}, given: unknown = {}): Promise<[PageRequest, Needs]> {
    const table = await current();
    const options = expectFields(given, ["totalCount", "columns"], "options");
    return [
      parsePageRequest(table, null, expectFields(args, PAGE_ARGUMENTS, "args"), "library", runner.model().limits),
      { ...PAGE_NEEDS, rows: selectionOf(table, options.columns), totalCount: Boolean(options.totalCount) },
    ];
  }

  return {
    async page(args, options) {
      const [request, needs] = await parsePage(args, options);
      const { nodes, edges, pageInfo, totalCount } = await runner.read((access) =>
        readConnection(access, request, needs),
      );
      return { nodes, edges, pageInfo, ...(needs.totalCount && { totalCount }) } as never;
    },

    async toSQL(args, options) {
      const [request, needs] = await parsePage(args, options);
      const statements: { text: string; values: (string | null)[] }[] = [];
      const session: Access["session"] = {
        async run({ text, values }) {
          statements.push({ text, values });
          return { rows: [], fields: [] };
        },
      };
      await runner.read(({ scopes }) => readConnection({ session, scopes }, request, needs));
      return statements;
    },

    async *chunks(given = {}) {
      const table = await current();
      const {
        size = DEFAULT_CHUNK_SIZE,
        columns,
        ...args
      } = expectFields(given, ["where", "orderBy", "after", "size", "columns"], "options");
      const first = expectCount(size, "size");
      if (first === 0) throw invalidArgument("size", "is 0. A chunk holds at least one row.");
      // The page limit guards the server from its clients, not an application from itself.
      const limits = { ...runner.model().limits, maxPageSize: first };
      const needs = { ...NO_NEEDS, rows: selectionOf(table, columns), outerCursors: true, hasNextPage: true };
      for (let after = args.after, more = true; more; ) {
        const request = parsePageRequest(table, null, { ...args, first, after }, "library", limits);
        const { nodes, pageInfo } = await runner.read((access) => readConnection(access, request, needs));
        if (nodes.length > 0) yield nodes as never[];
        after = pageInfo.endCursor;
        more = pageInfo.hasNextPage;
      }
    },

    async find(row): Promise<Row | null> {
      const table = await current();
      const { link, key, origins } = parseReference(table, row, "row");
      return runner.read((access) => finderOf(access).find(link, key, wholeRow(table), origins));
    },

    async count(options = {}) {
      const table = await current();
      const { where } = expectFields(options, ["where"], "options");
      const filter = parseFilter(table, where, "where", "library", runner.model().limits);
      return (await runner.read((access) => readCounts(access, { table, filter, link: null }, null)))[0] as number;
    },
  };
}
