import { Kind } from "graphql";
import type { WriteAction } from "../../config/types.js";
import { readPages } from "../../engine/pages.js";
import { readWritten, Writes } from "../../engine/writes.js";
import { invalidArgument } from "../../errors.js";
import type { Table } from "../../model/types.js";
import { NO_NEEDS } from "../../plan/selection.js";
import { hasNested, InputParser } from "../../request/changes.js";
import { encodeGlobalId } from "../../request/global-id.js";
import { parseGlobalId } from "../../request/keys.js";
import { parseOrder } from "../../request/order.js";
import { firstRows } from "../../request/page.js";
import type { Key, Row } from "../../request/types.js";
import type { PlainObject } from "../../values.js";
import type { Action, MakeAction } from "../execution.js";
import { walkValue } from "../operation/arguments.js";
import { childrenNamed, selectionOf } from "../operation/needs.js";
import type { Step } from "../operation/steps.js";

export type MutationKind = WriteAction | "upsert";

/** A payload. Its rows are read when they are asked for, and so show the write. */
interface Payload {
  keys?: Key[];
  /** The row for one of the payload's fields, whose read has been started already. */
  early?: { step: Step; row: Promise<Row | null> } | undefined;
  created?: boolean | undefined;
  count?: number;
  deletedId?: string;
}

export const mutationAction =
  (table: Table, kind: MutationKind, many: boolean): MakeAction =>
  (step, args, execution) => {
    const { model, request, variables } = execution;
    const input = args.input as PlainObject;
    const parser = new InputParser("graphql", model.limits);
    const writes = new Writes(request, model, "graphql", table);
    const writing = (size: number, write: () => Promise<Payload>): Action => ({
      size,
      statements: 1 + parser.nestedWrites.size,
      run: async () => ({ ...(await write()), clientMutationId: input.clientMutationId }),
    });

    if (kind === "create" || kind === "upsert") {
      const { singular, plural } = table.names;
      const rows = many
        ? parser.newRows(table, input[plural] as unknown[], `input.${plural}`)
        : [parser.newRow(table, input[singular] ?? {}, `input.${singular}`)];
      if (kind === "create") {
        const readBack = step.children.some(({ meaning }) => meaning?.act);
        return writing(rows.length, async () => ({ keys: await writes.create(rows, readBack) }));
      }
      return writing(rows.length, async () => {
        const by = table.uniqueKeys[Number(input.by ?? 0)];
        const results = await writes.upsert(rows, by, input.keepExisting === true);
        return { keys: results.flatMap(({ key }) => (key ? [key] : [])), created: results[0]?.created };
      });
    }

    checkVariablesSent(step, variables, many ? "input.where" : "input.if");
    const changes = kind === "update" ? parser.changes(table, input, "input.") : null;
    if (many) {
      const target = parser.bulkTarget(table, input, "input.");
      return writing(0, async () => ({ count: await writes.changeMany(target, changes) }));
    }
    const row = parseGlobalId(table, input.id, "input.id");
    const condition = parser.condition(table, input.if, "input.");
    return writing(1, async () => {
      if (!changes) return { deletedId: encodeGlobalId(table, await writes.changeOne(row, null, condition)) };
      // The id tells which row the payload will show, so its read need not wait for the update's answer.
      const shown = hasNested(changes.patch)
        ? undefined
        : step.children.find(({ field }) => field.name === table.names.singular);
      let early: Payload["early"];
      const key = await writes.changeOne(row, changes, condition, () => {
        if (!shown) return;
        const selection = selectionOf(table, shown.children, execution);
        early = { step: shown, row: request.finder.findAlone(row.link, row.key, selection, row.origins) };
        // If the update fails, nobody asks for it.
        early.row.catch(() => {});
      });
      return { keys: [key], early: key.every((text, index) => text === row.key[index]) ? early : undefined };
    });
  };

/** GraphQL drops a field whose variable was not sent, which would widen the filter at `filterPath` without a trace. */
function checkVariablesSent({ node }: Step, variables: PlainObject, filterPath: string): void {
  for (const { name, value } of node.arguments ?? []) {
    walkValue(value, undefined, name.value, (each, path) => {
      if (each.kind !== Kind.VARIABLE || !path.startsWith(filterPath) || Object.hasOwn(variables, each.name.value))
        return;
      throw invalidArgument(path, `is $${each.name.value}, which was not sent. In a write no condition is skipped.`);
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
        async run({ keys = [], early }: Payload) {
          if (early?.step === step) return early.row;
          const rows = (await readWritten(request, keys, selection)).filter((row) => row !== null);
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
      run: async ({ keys = [] }: Payload) =>
        keys.length === 0 ? null : (await readPages(request, spec, needs, { keys }))[0]?.edges[0],
    };
  };
