import DataLoader from "dataloader";
import { type GraphQLOutputType, type GraphQLResolveInfo, getNullableType, isAbstractType, isListType } from "graphql";
import { readConnection } from "../../engine/connections.js";
import { connectionLoader, finderOf } from "../../engine/loaders.js";
import { asError } from "../../errors.js";
import { ConnectionQuery } from "../../library/connection-query.js";
import type { Table } from "../../model/types.js";
import { decodeGlobalId } from "../../paging/global-id.js";
import { parseReference } from "../../paging/keys.js";
import { parseSizes } from "../../paging/request.js";
import type { Key, Row } from "../../paging/types.js";
import { type PlainObject, remember } from "../../values.js";
import type { Action, Execution } from "../context.js";
import { childrenNamed, needsOf, selectionOf } from "../operation/needs.js";
import { type Step, stepsFor } from "../operation/steps.js";
import { type RoleOf, tableOf } from "../roles.js";

/** Runs a resolver of the application's own, and reads the rows that its result stands for. */
export function customAction(
  { resolve }: RoleOf<"custom">,
  step: Step,
  args: PlainObject,
  execution: Execution,
): Action {
  const { access, model } = execution;
  const connectionTable = tableOf(step.type, "connection");
  const sizes = connectionTable && parseSizes(args, model.limits);
  const loaders = new Map<string, (key: Key) => Promise<unknown>>();
  const edgeSteps = childrenNamed(step.children, "node");

  /** The row is read again, so that it has what the query selects, and so that its scope holds. */
  const reread = (table: Table, row: unknown, steps: Step[]): Promise<Row | null> => {
    const { link, key, origins } = parseReference(table, row, `the result of ${step.field.name}`);
    return finderOf(access).find(link, key, selectionOf(table, steps), origins);
  };

  function connect(table: Table, query: unknown): Promise<unknown> {
    if (!(query instanceof ConnectionQuery) || query.table.identity !== table.identity) {
      throw new Error(`${step.field.name} must return context.edgewise.table("${table.entry}").connection(args).`);
    }
    const { signature, key, parse } = query.split();
    const { first, last } = parseSizes(query.args, model.limits);
    execution.chargeRows(
      (Math.max(0, (first ?? last ?? 0) - action.size) * (action.weight ?? 0)) / Math.max(1, action.size),
    );
    return remember(loaders, signature, () => {
      const request = parse(model.limits);
      const needs = needsOf(table, step);
      if (request.rows.link) return connectionLoader(access, request, needs);
      // With no key to tell them apart, all parents that ask together get the same page.
      const loader = new DataLoader<Key, unknown>(
        async (keys) => Array(keys.length).fill(await readConnection(access, request, needs)),
        { cache: false },
      );
      return (key) => loader.load(key);
    })(key);
  }

  async function complete(
    given: unknown,
    type: GraphQLOutputType,
    context: unknown,
    info: GraphQLResolveInfo,
  ): Promise<unknown> {
    const value = await given;
    if (value === undefined || value === null || value instanceof Error) return value;
    const nullable = getNullableType(type);
    if (isListType(nullable)) {
      if (typeof value !== "object" || !(Symbol.iterator in value)) return value;
      const items = [...(value as Iterable<unknown>)];
      // The length of the list was not known when the request was weighed.
      execution.chargeRows(Math.max(0, items.length - 1) * (action.weight ?? 0));
      const completeItem = async (pending: unknown): Promise<unknown[]> => {
        const item = await pending;
        const completed = await complete(item, nullable.ofType, context, info);
        // A row that the user may not see drops out, as it does from a connection.
        return completed === null && item !== null ? [] : [completed];
      };
      // As in graphql-js, an item that fails leaves the others standing.
      return (await Promise.all(items.map((item) => completeItem(item).catch((error) => [asError(error)])))).flat();
    }
    if (!step.node.selectionSet) return value;
    const row = value as Row;
    if (connectionTable) return connect(connectionTable, value);
    const edgeTable = tableOf(step.type, "edge");
    if (edgeTable) {
      const node = await reread(edgeTable, row.node, edgeSteps);
      return node && { ...row, node };
    }
    const typeName = isAbstractType(step.type)
      ? (row.__typename ??
        decodeGlobalId(typeof value === "string" ? value : row.id, model.byIdentity)?.table.names.type ??
        (await step.type.resolveType?.(row, context, info, step.type)))
      : step.type.name;
    const table = tableOf(info.schema.getType(String(typeName)), "row");
    if (!table || table.groupsOf) return value;
    const found = await reread(table, row, stepsFor(step, table.names.type));
    return found && Object.assign(found, { __typename: typeName });
  }

  const plain = !step.node.selectionSet && !isListType(getNullableType(step.field.type));
  const readsRows = connectionTable ?? tableOf(step.type, "row") ?? tableOf(step.type, "edge");
  const action: Action = {
    size: sizes ? (sizes.first ?? sizes.last ?? 0) : 1,
    statements: readsRows ? 1 : 0,
    run(parent, context, info) {
      const result = resolve(parent, args, context, info);
      return plain ? result : complete(result, step.field.type, context, info);
    },
  };
  return action;
}
