import { type Range, readRange } from "../engine/ranges.js";
import type { Runtime } from "../engine/runtime.js";
import type { User } from "../engine/user.js";
import { invalidArgument } from "../errors.js";
import { parseColumns } from "../library/columns.js";
import { PAGE_NEEDS, parseCounts } from "../library/table-reads.js";
import type { Table } from "../model/types.js";
import { expectFields } from "../request/input.js";
import { parseRangeSpec, RANGE_ARGUMENTS } from "../request/range.js";
import type { Row } from "../request/types.js";
import { digestOf } from "./digest.js";
import type { Run } from "./live-read.js";
import type { State } from "./subscriber.js";

/** A call of the library's `watch`. It throws if an argument is bad. */
export function parseWatch(
  runtime: Runtime,
  user: User,
  table: () => Table,
  givenArgs: unknown = {},
  givenOptions: unknown = {},
): { run: Run<unknown>; sharingKey: string; signal: AbortSignal | undefined } {
  const args = expectFields(givenArgs, RANGE_ARGUMENTS, "args");
  const { columns, totalCount, signal } = expectFields(givenOptions, ["columns", "totalCount", "signal"], "options");
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalidArgument("signal", "expected an AbortSignal.");

  const parse = (of: Table) => ({
    table: of,
    spec: parseRangeSpec(of, args, "library", runtime.config.limits),
    counts: parseCounts(totalCount),
    ...parseColumns(of, columns),
  });
  let parsed = parse(table());

  const run: Run<unknown> = async (open) => {
    try {
      if (parsed.table !== table()) parsed = parse(table());
      const { spec, selection, counts, present } = parsed;
      return rangeState(await readRange(open(user), spec, { ...PAGE_NEEDS, selection, counts }), present);
    } catch (error) {
      return throwingState(error);
    }
  };
  return { run, sharingKey: digestOf([parsed.table.identity, args, columns, totalCount]), signal };
}

function rangeState({ ids, edges, pageInfo, counts }: Range, present: (row: Row) => Row): State<unknown> {
  const shown = edges.map((edge) => ({ ...edge, node: { ...present(edge.node), id: edge.node.id } }));
  const digests = shown.map(({ cursor, node }) => digestOf([cursor, node]));
  const summary = { pageInfo, ...(counts && { totalCount: Object.values(counts)[0] }) };
  return {
    digest: digestOf([summary, digests]),
    listing: { ids, digests },
    // Watchers share a state, and each may change the event that it gets.
    event: (difference) =>
      structuredClone({
        reset: !difference,
        removedIds: difference?.removedIds ?? [],
        edges: difference ? shown.filter((_, index) => difference.indexes.has(index)) : shown,
        ...summary,
      }),
  };
}

/** Ends a `watch` with an error. */
export const throwingState = (error: unknown): State<never> => ({
  digest: "thrown",
  isLast: true,
  event() {
    throw error;
  },
});
