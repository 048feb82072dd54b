import { type Connection, ConnectionLoader, readConnection } from "../../engine/connections.js";
import type { Relation, Table } from "../../model/types.js";
import { linkProperty } from "../../plan/layout.js";
import type { Needs } from "../../plan/selection.js";
import { parseOrder } from "../../request/order.js";
import { parseGroupsSpec, parsePageSpec } from "../../request/page.js";
import type { Key, Order, PageSpec, Row, RowSet, Source, Window } from "../../request/types.js";
import { type PlainObject, remember } from "../../values.js";
import type { Action, Execution, MakeAction } from "../execution.js";
import { needsOf, parseUpTo } from "../operation/needs.js";
import { isWrittenOut } from "../operation/step-arguments.js";
import type { Step } from "../operation/steps.js";
import { pace } from "./pace.js";

/** How a step reads its connections: what they cost, and one of them for no parent or for each. */
export function pagingOf(
  step: Step,
  spec: PageSpec,
  execution: Execution,
): Pick<Action, "statements"> & {
  size: number;
  read(): Promise<unknown>;
  loader(): { start(parent: Key): void; load(parent: Key): Promise<unknown> };
} {
  const { request } = execution;
  const needs = needsOf(spec.rowSet.table, step, execution);
  const hand = (connection: Connection): unknown => pace(connection, needs.valuesPerRow, request.budget);
  return {
    size: spec.window.first ?? spec.window.last ?? 0,
    statements: statementsOfPage(spec.window, needs),
    read: () => readConnection(request, spec, needs).then(hand),
    loader() {
      const loader = new ConnectionLoader(request, spec, needs);
      return { start: (parent) => loader.start(parent), load: (parent) => loader.load(parent).then(hand) };
    },
  };
}

/** Its counts and aggregates are charged as fields of their own. */
function statementsOfPage({ after, before, offset, around }: Window, needs: Needs): number {
  if (around) return 3;
  const flags = needs.hasNextPage || needs.hasPreviousPage;
  const page = needs.selection !== null || needs.outerCursors || flags;
  const probe = flags && (after !== null || before !== null || offset > 0);
  return Number(page) + Number(probe);
}

/** An order that the query writes out is the same in every request, so it is parsed once. */
function orderOf(table: Table, step: Step, args: PlainObject, { model }: Execution): Order {
  const order = step.order ?? parseOrder(table, args.orderBy, model.limits);
  if (!step.order && isWrittenOut(step, "orderBy")) step.order = order;
  return order;
}

export const connectionAction =
  (table: Table, relation: Relation | null): MakeAction =>
  (step, args, execution) => {
    const spec = parsePageSpec(
      table,
      relation,
      args,
      "graphql",
      execution.model.limits,
      orderOf(table, step, args, execution),
    );
    const { size, statements, read, loader } = pagingOf(step, spec, execution);
    if (!relation) return { size, statements, run: read };
    const { start, load } = loader();
    const property = linkProperty(relation);
    return { size, statements, early: { relation, start }, run: (parent: Row) => load(parent[property] as Key) };
  };

export const groupsAction =
  (table: Table): MakeAction =>
  (step, args, execution) => {
    const spec = parseGroupsSpec({ table, filter: null, link: null }, args, execution.model.limits);
    // The rows that are grouped are those of the connection above, which are known only once that has run.
    const over = (of: RowSet): ReturnType<typeof pagingOf> => {
      const source = { ...spec.rowSet.source, of } as Source;
      return pagingOf(step, { ...spec, rowSet: { ...spec.rowSet, source } }, execution);
    };
    const loaders = new Map<RowSet, { load(parent: Key): unknown }>();
    const { size, statements } = pagingOf(step, spec, execution);
    return {
      size,
      statements,
      run: ({ rowSet, parent }: Connection) =>
        parent ? remember(loaders, rowSet, () => over(rowSet).loader()).load(parent) : over(rowSet).read(),
    };
  };

/** The count has been read with its connection. */
export const countAction: MakeAction = (_step, args) => {
  const upTo = parseUpTo(args);
  return { statements: 0, run: ({ counts }: Connection) => counts?.[upTo] };
};
