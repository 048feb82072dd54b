import { isDeepStrictEqual } from "node:util";
import type { Limits } from "../../config/types.js";
import { type Connection, readConnection } from "../../engine/connections.js";
import { type ConnectionLoader, connectionLoader, finderOf } from "../../engine/loaders.js";
import { keepPlans } from "../../engine/page-plan.js";
import { hasCode } from "../../errors.js";
import type { ValueType } from "../../model/values/types.js";
import { decodeGlobalId } from "../../paging/global-id.js";
import { parseKey } from "../../paging/keys.js";
import { linkProperty } from "../../paging/layout.js";
import { parseGroupsRequest, parsePageRequest, parseWindow } from "../../paging/request.js";
import type { Needs } from "../../paging/selection.js";
import type { Key, Origin, PageRequest, Row, RowSet, Window } from "../../paging/types.js";
import { type PlainObject, remember } from "../../values.js";
import type { Action, Execution } from "../context.js";
import { needsOf, selectionOf } from "../operation/needs.js";
import { type Step, stepsFor } from "../operation/steps.js";
import type { RoleOf } from "../roles.js";

const MAX_KEPT_CHARACTERS = 1000;

const lastRequests = new WeakMap<Step, { where: unknown; orderBy: unknown } & Omit<PageRequest, "window">>();

/** While a client pages on, only the window changes. So a step keeps its last filter and order, and with them its SQL. */
function requestOf(
  { table, relation }: RoleOf<"connection">,
  step: Step,
  args: PlainObject,
  limits: Limits,
): PageRequest {
  const { where, orderBy } = args;
  const last = lastRequests.get(step);
  if (last && isDeepStrictEqual(where, last.where) && isDeepStrictEqual(orderBy, last.orderBy)) {
    const { rows, order } = last;
    return { rows, order, window: parseWindow(args, order, limits) };
  }
  const request = parsePageRequest(table, relation, args, "graphql", limits);
  const text = JSON.stringify([where, orderBy], (_, value) => (typeof value === "bigint" ? String(value) : value));
  if (text.length <= MAX_KEPT_CHARACTERS) {
    lastRequests.set(step, { where, orderBy, rows: request.rows, order: request.order });
    keepPlans(request, needsOf(table, step));
  }
  return request;
}

export function connectionAction(
  role: RoleOf<"connection">,
  step: Step,
  args: PlainObject,
  execution: Execution,
): Action {
  const { table, relation } = role;
  const request = requestOf(role, step, args, execution.model.limits);
  const needs = needsOf(table, step);
  const { size, statements } = costOfPage(request.window, needs);
  if (!relation) return { size, statements, run: () => readConnection(execution.access, request, needs) };
  const load = connectionLoader(execution.access, request, needs);
  const property = linkProperty(relation);
  return { size, statements, run: (parent: Row) => load(parent[property] as Key) };
}

export function groupsAction({ table }: RoleOf<"groups">, step: Step, args: PlainObject, execution: Execution): Action {
  const parsed = parseGroupsRequest({ table, filter: null, link: null }, args, execution.model.limits);
  const { rows, window } = parsed;
  const needs = needsOf(rows.table, step);
  const over = (of: RowSet): PageRequest => ({
    ...parsed,
    rows: { ...rows, grouping: { of, by: rows.grouping?.by ?? [] } },
  });
  const loaders = new Map<RowSet, ConnectionLoader>();
  return {
    ...costOfPage(window, needs),
    run: ({ rows: of, parent }: Connection) =>
      parent
        ? remember(loaders, of, () => connectionLoader(execution.access, over(of), needs))(parent)
        : readConnection(execution.access, over(of), needs),
  };
}

/** Its counts and aggregates are charged as fields of their own. */
function costOfPage({ first, last, after, before, offset }: Window, needs: Needs): Pick<Action, "size" | "statements"> {
  const flags = needs.hasNextPage || needs.hasPreviousPage;
  const page = needs.rows !== null || needs.outerCursors || flags;
  const probe = flags && (after !== null || before !== null || offset > 0);
  return { size: first ?? last ?? 0, statements: Number(page) + Number(probe) };
}

export function lookupAction({ link }: RoleOf<"lookup">, step: Step, args: PlainObject, execution: Execution): Action {
  const { key, origins } = parseKey(link, args, "");
  const selection = selectionOf(link.target, step.children);
  return {
    size: 1,
    statements: execution.share(link),
    run: () => finderOf(execution.access).find(link, key, selection, origins),
  };
}

const FROM_ID: Origin = { code: "INVALID_ARGUMENT", path: "id" };

/** Every text that PostgreSQL prints for these comes back the same from the API's value. */
const CHECKED_SCALARS = new Set<ValueType["scalar"]>(["Int", "BigInt", "Decimal", "UUID", "Date"]);

/** Spares PostgreSQL a key that it would refuse, and with it the whole batch. */
const mayBeOf = (type: ValueType, text: string): boolean =>
  type.element !== undefined || !CHECKED_SCALARS.has(type.scalar) || type.write(type.read(text)) === text;

export function nodesAction(
  { kind }: RoleOf<"node" | "nodes">,
  step: Step,
  args: PlainObject,
  execution: Execution,
): Action {
  const ids = kind === "node" ? [args.id] : (args.ids as string[]);
  const targets = ids.map((id) => {
    const target = decodeGlobalId(id, execution.model.byIdentity);
    return target?.table.key.every(({ type }, place) => mayBeOf(type, target.key[place] as string))
      ? target
      : undefined;
  });
  const types = new Map<string, number>();
  let statements = 0;
  for (const { table } of targets.filter((target) => target !== undefined)) {
    types.set(table.names.type, (types.get(table.names.type) ?? 0) + 1);
    statements += execution.share(table.byKey);
  }

  async function find(target: (typeof targets)[number]): Promise<Row | null> {
    if (!target) return null;
    const { table, key } = target;
    const { type } = table.names;
    const find = (steps: Step[]): Promise<Row | null> =>
      finderOf(execution.access).find(
        table.byKey,
        key,
        selectionOf(table, steps),
        key.map(() => FROM_ID),
      );
    try {
      const row = await find(stepsFor(step, type));
      return row && Object.assign(row, { __typename: type });
    } catch (error) {
      if (hasCode(error, "INVALID_ARGUMENT")) return null;
      // A row that may not be seen is null. A forbidden field of one that may is an error.
      if (hasCode(error, "FORBIDDEN") && !(await find(NO_STEPS).catch(() => null))) return null;
      throw error;
    }
  }

  // An error in the list fails its own item alone.
  const findAll = (): Promise<unknown[]> => Promise.all(targets.map((target) => find(target).catch((error) => error)));
  return { size: ids.length, statements, types, run: kind === "node" ? () => find(targets[0]) : findAll };
}

const NO_STEPS: Step[] = [];
