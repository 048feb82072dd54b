import type { Limits } from "../config/types.js";
import { readConnection, readCounts } from "../engine/connections.js";
import { RequestState } from "../engine/request-state.js";
import { invalidArgument } from "../errors.js";
import type { Table } from "../model/types.js";
import { type Needs, NO_NEEDS } from "../plan/selection.js";
import { parseFunctionPage } from "../request/functions.js";
import { expectCount, expectFields } from "../request/input.js";
import { parseReference } from "../request/keys.js";
import { PAGE_ARGUMENTS, parsePageSpec } from "../request/page.js";
import type { PageSpec, Row, Source } from "../request/types.js";
import type { PlainObject } from "../values.js";
import { type Picked, parseColumns } from "./columns.js";
import type { Runner } from "./runner.js";
import type { TableClient } from "./types.js";

/** A table, or a query or a function whose rows are of its type. */
export interface Pageable {
  table: Table;
  source?: Source;
}

const DEFAULT_CHUNK_SIZE = 1000;

export const PAGE_NEEDS: Needs = {
  ...NO_NEEDS,
  edges: true,
  edgeCursors: true,
  outerCursors: true,
  hasNextPage: true,
  hasPreviousPage: true,
};

function parseSpec({ table, source }: Pageable, args: PlainObject, limits: Limits): PageSpec {
  if (source?.kind === "function")
    return parseFunctionPage(source.routine, table, source.args, args, "library", limits);
  const spec = parsePageSpec(table, null, args, "library", limits);
  return source ? { ...spec, rowSet: { ...spec.rowSet, source } } : spec;
}

const parseUpTo = (upTo: unknown, path: string): number =>
  upTo === undefined || upTo === null ? Infinity : expectCount(upTo, path);

export function parseCounts(totalCount: unknown): number[] {
  if (!totalCount) return [];
  return [
    typeof totalCount === "object"
      ? parseUpTo(expectFields(totalCount, ["upTo"], "totalCount").upTo, "totalCount.upTo")
      : Infinity,
  ];
}

type Reads = Pick<TableClient, "page" | "toSQL" | "chunks" | "find" | "count">;

export function tableReads(runner: Runner, current: () => Pageable | Promise<Pageable>): Reads {
  async function parsePage(args: unknown = {}, given: unknown = {}): Promise<[PageSpec, Needs, Picked["present"]]> {
    const pageable = await current();
    const options = expectFields(given, ["totalCount", "columns"], "options");
    const spec = parseSpec(pageable, expectFields(args, PAGE_ARGUMENTS, "args"), runner.model().limits);
    const { selection, present } = parseColumns(pageable.table, options.columns);
    return [spec, { ...PAGE_NEEDS, selection, counts: parseCounts(options.totalCount) }, present];
  }

  return {
    async page(args, options) {
      const [spec, needs, present] = await parsePage(args, options);
      const { edges: read, pageInfo, counts } = await runner.read((request) => readConnection(request, spec, needs));
      const edges = read.map(({ cursor, node }) => ({ cursor, node: present(node) }));
      const nodes = edges.map(({ node }) => node);
      return { nodes, edges, pageInfo, ...(counts && { totalCount: Object.values(counts)[0] }) } as never;
    },

    async toSQL(args, options) {
      const [spec, needs] = await parsePage(args, options);
      if (spec.window.around)
        throw invalidArgument("around", "has statements that depend on the row, so toSQL cannot show them.");
      const statements: { text: string; values: (string | null)[] }[] = [];
      const recorder: RequestState["session"] = {
        async run({ text, values }) {
          statements.push({ text, values });
          return { rows: [], fields: [] };
        },
      };
      await runner.read(({ runtime, user }) => readConnection(new RequestState(runtime, user, recorder), spec, needs));
      return statements;
    },

    async *chunks(given = {}) {
      const pageable = await current();
      const options = expectFields(given, ["where", "orderBy", "after", "size", "columns"], "options");
      const { size = DEFAULT_CHUNK_SIZE, columns, ...args } = options;
      const first = expectCount(size, "size");
      if (first === 0) throw invalidArgument("size", "is 0. A chunk holds at least one row.");
      // The page limit guards the server from its clients, not an application from itself.
      const limits = { ...runner.model().limits, maxPageSize: first };
      const { selection, present } = parseColumns(pageable.table, columns);
      const needs = { ...NO_NEEDS, selection, outerCursors: true, hasNextPage: true };
      for (let after = args.after, more = true; more; ) {
        const spec = parseSpec(pageable, { ...args, first, after }, limits);
        const { nodes, pageInfo } = await runner.read((request) => readConnection(request, spec, needs));
        if (nodes.length > 0) yield nodes.map(present) as never[];
        after = pageInfo.endCursor;
        more = pageInfo.hasNextPage;
      }
    },

    async find(row, options = {}) {
      const { table, source } = await current();
      const { link, key, origins } = parseReference(table, row, "row");
      const { selection, present } = parseColumns(table, expectFields(options, ["columns"], "options").columns);
      const found: Row | null = await runner.read(({ finder }) => finder.find(link, key, selection, origins, source));
      return (found && present(found)) as never;
    },

    async count(options = {}) {
      const { where, upTo } = expectFields(options, ["where", "upTo"], "options");
      const { rowSet } = parseSpec(await current(), { where }, runner.model().limits);
      const bound = parseUpTo(upTo, "upTo");
      return (await runner.read((request) => readCounts(request, rowSet, null, bound)))[0] as number;
    },
  };
}
