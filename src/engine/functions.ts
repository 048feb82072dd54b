import { limitExceeded } from "../errors.js";
import type { Routine } from "../model/types.js";
import { arrayText } from "../model/values/codecs.js";
import { type CallPlan, walkCall } from "../plan/calls.js";
import { type Parents, parentValues } from "../plan/reads.js";
import { NO_NEEDS, type Selection } from "../plan/selection.js";
import { isPresent, POSITION } from "../request/functions.js";
import { DIRECTIONS } from "../request/order.js";
import { firstRows, NO_ORDER } from "../request/page.js";
import type { ArgumentValues, RawRow, Row } from "../request/types.js";
import { printCall, rowsOfTextsSql } from "../sql/calls.js";
import { groupByParent, readPages } from "./pages.js";
import type { RequestState } from "./request-state.js";
import type { Compiler } from "./statements.js";

// These give a function's whole result, for each parent. A set that is paged goes through `readConnections`.

const CALL: Compiler<CallPlan> = { walk: walkCall, print: printCall };

export const returnsMany = ({ returns }: Routine): boolean => returns.kind !== "void" && returns.many;

/** Whether its result is served as a connection. A volatile function cannot be called again for the next page. */
export const isPaged = ({ returns, volatile }: Routine): boolean =>
  returns.kind === "rows" && returns.many && returns.table.key.length > 0 && !volatile;

/** Reading one more row than is allowed shows that there are too many. */
const rowsToRead = (request: RequestState): number => request.runtime.config.limits.maxPageSize + 1;

function refuseLong<T>(lists: T[][], { field }: Routine, request: RequestState): T[][] {
  const { maxPageSize } = request.runtime.config.limits;
  if (lists.every(({ length }) => length <= maxPageSize)) return lists;
  throw limitExceeded(
    `The function ${field} returns more than ${maxPageSize} rows`,
    "maxPageSize",
    "Narrow its arguments.",
  );
}

async function callRaw(
  request: RequestState,
  routine: Routine,
  args: ArgumentValues,
  parents: Parents | null,
): Promise<RawRow[][]> {
  const plan = { routine, args, parents: parentValues(routine.parent?.key ?? [], parents), limit: rowsToRead(request) };
  const { rows } = await request.run(request.compile(CALL, plan).statement);
  const lists = plan.parents?.several ? groupByParent(rows, 1, parents?.keys.length ?? 0) : [rows];
  return refuseLong(lists, routine, request);
}

/** The plain values that a function returns. */
export async function callForValues(
  request: RequestState,
  routine: Routine,
  args: ArgumentValues,
  parents: Parents | null,
): Promise<unknown[][]> {
  const { returns } = routine;
  const read = ([text]: RawRow): unknown =>
    returns.kind === "value" && typeof text === "string" ? returns.type.read(text) : null;
  return (await callRaw(request, routine, args, parents)).map((rows) => rows.map(read));
}

/**
 * The rows of a table that a volatile function returns, each as PostgreSQL's text. Its scope is applied afterwards, by
 * `readReturned`, since a scope that lets no row through would keep the function from running at all.
 */
export async function callForTexts(
  request: RequestState,
  routine: Routine,
  args: ArgumentValues,
): Promise<(string | null)[]> {
  return (await callRaw(request, routine, args, null)).flat(2);
}

/** Reads rows from their texts, so they need not be stored any more. Their relations show all that has been written. */
export async function readReturned(
  request: RequestState,
  texts: (string | null)[],
  selection: Selection,
): Promise<Row[]> {
  const { table } = selection;
  const source = { kind: "query", text: rowsOfTextsSql(table), values: [{ text: arrayText(texts) }] } as const;
  const order = { ...NO_ORDER, keys: [{ expr: POSITION, ...DIRECTIONS.ASC }] };
  const spec = {
    rowSet: { table, filter: isPresent(table), link: null, source },
    order,
    window: firstRows(rowsToRead(request)),
  };
  return (await readPages(request, spec, { ...NO_NEEDS, selection }, null)).flatMap(({ nodes }) => nodes);
}

/** The rows that a function returns, under their table's scope. */
export async function callForRows(
  request: RequestState,
  routine: Routine,
  args: ArgumentValues,
  selection: Selection,
  parents: Parents | null,
): Promise<Row[][]> {
  const { table } = selection;
  // In a list without a key, a row of NULLs is an item like any other.
  const filter = returnsMany(routine) && table.key.length === 0 ? null : isPresent(table);
  const rowSet = { table, filter, link: null, source: { kind: "function", routine, args } as const };
  const spec = { rowSet, order: NO_ORDER, window: firstRows(returnsMany(routine) ? rowsToRead(request) : 1) };
  const pages = await readPages(request, spec, { ...NO_NEEDS, selection }, parents);
  return refuseLong(
    pages.map(({ nodes }) => nodes),
    routine,
    request,
  );
}
