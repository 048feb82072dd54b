import DataLoader from "dataloader";
import { Kind } from "graphql";
import { forDistinct } from "../../engine/finder.js";
import { callForRows, callForTexts, callForValues, readReturned, returnsMany } from "../../engine/functions.js";
import type { Routine, Table } from "../../model/types.js";
import { KEY } from "../../plan/layout.js";
import type { Parents } from "../../plan/reads.js";
import { wholeRow } from "../../plan/selection.js";
import { parseArguments } from "../../request/exprs.js";
import { parseFunctionPage } from "../../request/functions.js";
import type { ArgumentValues, Key, Row } from "../../request/types.js";
import type { PlainObject } from "../../values.js";
import type { Action, Execution, MakeAction } from "../execution.js";
import { selectionOf } from "../operation/needs.js";
import type { Step } from "../operation/steps.js";
import { pagingOf } from "./connections.js";

/** Relay sends null for a variable that is not set, so only a null that the query writes out replaces a default. */
function argumentsIn({ args: declared }: Routine, { node }: Step, args: PlainObject): ArgumentValues {
  const isWrittenNull = (field: string): boolean | undefined =>
    node.arguments?.some(({ name, value }) => name.value === field && value.kind === Kind.NULL);
  const given = declared.map(({ field }) => [field, args[field] ?? (isWrittenNull(field) ? null : undefined)]);
  return parseArguments(declared, Object.fromEntries(given), "");
}

/** A stable function whose set is a connection. */
export const functionPageAction =
  (routine: Routine, table: Table): MakeAction =>
  (step, args, execution) => {
    const spec = parseFunctionPage(
      routine,
      table,
      argumentsIn(routine, step, args),
      args,
      "graphql",
      execution.model.limits,
    );
    const { size, statements, read, loader } = pagingOf(step, spec, execution);
    if (!routine.parent) return { size, statements, run: read };
    const { load } = loader();
    return { size, statements, run: (parent: Row) => load(parent[KEY] as Key) };
  };

/** The length of a function's list is known only once it has run, so its rows are charged then. */
function resultFrom(items: unknown[], routine: Routine, action: Action, { request }: Execution): unknown {
  if (!returnsMany(routine)) return items[0] ?? null;
  request.budget.chargeRows(Math.max(0, items.length - 1) * Math.max(1, action.rowsPerItem ?? 0));
  return items;
}

/** A stable function that gives a value, a row or a list. */
export const functionAction =
  (routine: Routine): MakeAction =>
  (step, args, execution) => {
    const { request } = execution;
    const { returns } = routine;
    const values = argumentsIn(routine, step, args);
    const call = (parents: Parents | null): Promise<unknown[][]> =>
      returns.kind === "rows"
        ? callForRows(request, routine, values, selectionOf(returns.table, step.children, execution), parents)
        : callForValues(request, routine, values, parents);
    const loader = new DataLoader<Key, unknown[]>((all) => forDistinct(all, (keys) => call({ keys })), {
      cache: false,
    });
    const action: Action = {
      size: 1,
      statements: 1,
      async run(parent: Row) {
        const items = routine.parent ? await loader.load(parent[KEY] as Key) : (await call(null))[0];
        return resultFrom(items ?? [], routine, action, execution);
      },
    };
    return action;
  };

/** The payload of a volatile function. For a table's rows, `items` holds their texts. */
interface Called {
  items: unknown[];
  clientMutationId: unknown;
}

export const functionMutationAction =
  (routine: Routine): MakeAction =>
  (_step, args, { request }) => {
    const { clientMutationId, ...given } = (args.input ?? {}) as PlainObject;
    const values = parseArguments(routine.args, given, "input");
    const { returns } = routine;
    async function call(): Promise<unknown[]> {
      if (returns.kind !== "rows") return (await callForValues(request, routine, values, null)).flat(1);
      if (returns.own) return (await callForRows(request, routine, values, wholeRow(returns.table), null)).flat();
      request.wrote(returns.table);
      return callForTexts(request, routine, values);
    }
    return { size: 1, statements: 1, run: async (): Promise<Called> => ({ items: await call(), clientMutationId }) };
  };

export const functionResultAction =
  (routine: Routine): MakeAction =>
  (step, _args, execution) => {
    const { returns } = routine;
    const selection = returns.kind === "rows" && !returns.own && selectionOf(returns.table, step.children, execution);
    const action: Action = {
      statements: selection ? 1 : 0,
      async run({ items }: Called) {
        const result = selection ? await readReturned(execution.request, items as string[], selection) : items;
        return resultFrom(result, routine, action, execution);
      },
    };
    return action;
  };
