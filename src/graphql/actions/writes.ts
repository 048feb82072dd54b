import { Kind } from "graphql";
import type { WriteAction } from "../../config/types.js";
import { readPages } from "../../engine/pages.js";
import { changeRow, changeRows, createRows, parseBulkTarget, readWritten } from "../../engine/writes.js";
import { invalidArgument } from "../../errors.js";
import type { Table } from "../../model/types.js";
import { NO_NEEDS } from "../../plan/selection.js";
import { parseChanges, parseValues } from "../../request/changes.js";
import { encodeGlobalId } from "../../request/global-id.js";
import { parseGlobalId } from "../../request/keys.js";
import { parseOrder } from "../../request/order.js";
import { firstRows } from "../../request/page.js";
import type { Key } from "../../request/types.js";
import type { PlainObject } from "../../values.js";
import type { Action, MakeAction } from "../execution.js";
import { walkValue } from "../operation/arguments.js";
import { childrenNamed, selectionOf } from "../operation/needs.js";
import type { Step } from "../operation/steps.js";

/** A payload. Its rows are read when they are asked for, and so show the write. */
interface Written {
  keys?: Key[];
  count?: number;
  deletedId?: string;
}

export const mutationAction =
  (table: Table, action: WriteAction, many: boolean): MakeAction =>
  (step, args, execution) => {
    const { model, request } = execution;
    const input = args.input as PlainObject;
    const writing = (size: number, write: () => Promise<Written>): Action => ({
      size,
      statements: 1,
      run: async () => ({ ...(await write()), clientMutationId: input.clientMutationId }),
    });

    if (action === "create") {
      const { singular, plural } = table.names;
      const rows = many
        ? (input[plural] as unknown[]).map((values, index) => parseValues(table, values, `input.${plural}[${index}]`))
        : [parseValues(table, input[singular] ?? {}, `input.${singular}`)];
      const readBack = step.children.some(({ meaning }) => meaning?.act);
      return writing(rows.length, async () => ({ keys: await createRows(request, table, rows, readBack) }));
    }
    const changes = action === "update" ? parseChanges(table, input, "input.") : null;
    if (many) {
      checkVariablesSent(step, execution.variables);
      const target = parseBulkTarget(model, table, input, "input.");
      return writing(0, async () => ({ count: await changeRows(request, table, target, changes) }));
    }
    const wanted = parseGlobalId(table, input.id, "input.id");
    return writing(1, async () => {
      const key = await changeRow(request, wanted, changes);
      return changes ? { keys: [key] } : { deletedId: encodeGlobalId(table, key) };
    });
  };

/** GraphQL drops a field whose variable was not sent, which would widen the filter without a trace. */
function checkVariablesSent({ node }: Step, variables: PlainObject): void {
  for (const { name, value } of node.arguments ?? []) {
    walkValue(value, undefined, name.value, (each, path) => {
      if (each.kind !== Kind.VARIABLE || !path.startsWith("input.where") || Object.hasOwn(variables, each.name.value))
        return;
      throw invalidArgument(
        path,
        `is $${each.name.value}, which was not sent. In a bulk write no condition is skipped.`,
      );
    });
  }
}

export const writtenAction =
  (table: Table, as: "row" | "rows" | "edge"): MakeAction =>
  (step, args, execution) => {
    const { request, model } = execution;
    if (as !== "edge") {
      const selection = selectionOf(table, step.children, execution);
      return {
        isList: true,
        statements: 1,
        async run({ keys = [] }: Written) {
          const rows = await readWritten(request, keys, selection);
          return as === "rows" ? rows : rows[0];
        },
      };
    }
    const order = parseOrder(table, args.orderBy, model.limits);
    const spec = { rowSet: { table, filter: null, link: table.byKey }, order, window: firstRows(1) };
    const needs = {
      ...NO_NEEDS,
      selection: selectionOf(table, childrenNamed(step.children, "node"), execution),
      edges: true,
      edgeCursors: true,
    };
    return {
      isList: true,
      statements: 1,
      run: async ({ keys = [] }: Written) => (await readPages(request, spec, needs, { keys }))[0]?.edges[0],
    };
  };
