import { Kind } from "graphql";
import { readPages } from "../../engine/pages.js";
import { changeRow, changeRows, createRows, parseBulkTarget, readWritten } from "../../engine/writes.js";
import { invalidArgument } from "../../errors.js";
import { parseChanges, parseValues } from "../../paging/changes.js";
import { encodeGlobalId } from "../../paging/global-id.js";
import { parseGlobalId } from "../../paging/keys.js";
import { parseOrder } from "../../paging/order.js";
import { firstRows } from "../../paging/request.js";
import { NO_NEEDS } from "../../paging/selection.js";
import type { Key } from "../../paging/types.js";
import type { PlainObject } from "../../values.js";
import type { Action, Execution } from "../context.js";
import { walkValue } from "../operation/arguments.js";
import { childrenNamed, selectionOf } from "../operation/needs.js";
import type { Step } from "../operation/steps.js";
import type { RoleOf } from "../roles.js";

/** A payload. Its rows are read when they are asked for, and so show the write. */
interface Written {
  keys?: Key[];
  count?: number;
  deletedId?: string;
}

export function mutationAction(
  { table, action, many }: RoleOf<"mutation">,
  step: Step,
  args: PlainObject,
  execution: Execution,
): Action {
  const { model, access } = execution;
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
    const readBack = step.children.some(({ role }) => role?.kind === "written");
    return writing(rows.length, async () => ({ keys: await createRows(access, table, rows, readBack) }));
  }
  const changes = action === "update" ? parseChanges(table, input, "input.") : null;
  if (many) {
    checkVariablesSent(step, execution.variables);
    const target = parseBulkTarget(model, table, input, "input.");
    return writing(0, async () => ({ count: await changeRows(access, table, target, changes) }));
  }
  const wanted = parseGlobalId(table, input.id, "input.id");
  return writing(1, async () => {
    const key = await changeRow(access, wanted, changes);
    return changes ? { keys: [key] } : { deletedId: encodeGlobalId(table, key) };
  });
}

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

/** `size` is the number of rows that the mutation writes. */
export function writtenAction(
  { table, as }: RoleOf<"written">,
  step: Step,
  args: PlainObject,
  execution: Execution,
  size: number,
): Action {
  const { access, model } = execution;
  if (as !== "edge") {
    const selection = selectionOf(table, step.children);
    return {
      size,
      statements: 1,
      async run({ keys = [] }: Written) {
        const rows = await readWritten(access, keys, selection);
        return as === "rows" ? rows : rows[0];
      },
    };
  }
  const order = parseOrder(table, args.orderBy, model.limits);
  const request = { rows: { table, filter: null, link: table.byKey }, order, window: firstRows(1) };
  const needs = {
    ...NO_NEEDS,
    rows: selectionOf(table, childrenNamed(step.children, "node")),
    edges: true,
    edgeCursors: true,
  };
  return {
    size,
    statements: 1,
    run: async ({ keys = [] }: Written) => (await readPages(access, request, needs, { keys }))[0]?.edges[0],
  };
}
