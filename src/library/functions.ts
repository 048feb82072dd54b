import { callForRows, callForTexts, callForValues, isPaged, readReturned, returnsMany } from "../engine/functions.js";
import type { RequestState } from "../engine/request-state.js";
import { didYouMean, invalidArgument, show } from "../errors.js";
import type { Model, Routine, Table } from "../model/types.js";
import { wholeRow } from "../plan/selection.js";
import { parseArguments } from "../request/exprs.js";
import { expectObject } from "../request/input.js";
import type { ArgumentValues } from "../request/types.js";
import type { Runner } from "./runner.js";
import { tableReads } from "./table-reads.js";
import type { Client } from "./types.js";

export function functionCalls(runner: Runner): Pick<Client, "call" | "from"> {
  async function call(name: unknown, given?: unknown): Promise<unknown> {
    const { routine, args } = parseCall(runner.model(), name, given);
    const items = await (routine.volatile ? runner.write : runner.read)((request) => resultOf(request, routine, args));
    return returnsMany(routine) ? items : (items[0] ?? null);
  }

  function from(name: unknown, given?: unknown): unknown {
    // The function is looked up with each call, so that a client which is kept follows a reload.
    function current(): { table: Table; source: { kind: "function"; routine: Routine; args: ArgumentValues } } {
      const { routine, args } = parseCall(runner.model(), name, given);
      if (routine.returns.kind === "rows" && isPaged(routine))
        return { table: routine.returns.table, source: { kind: "function", routine, args } };
      throw invalidArgument("name", `is ${show(name)}, which is volatile or returns no set with a key. Use call.`);
    }
    current();
    const { page, toSQL, chunks, count } = tableReads(runner, current);
    return { page, toSQL, chunks, count };
  }

  return { call, from } as Pick<Client, "call" | "from">;
}

function parseCall(
  { routines }: Model,
  name: unknown,
  given: unknown = {},
): { routine: Routine; args: ArgumentValues } {
  const callable = routines.filter(({ parent }) => !parent);
  const routine = callable.find(({ entry }) => entry === name);
  if (!routine) {
    const hint = didYouMean(
      String(name),
      callable.map(({ entry }) => entry),
    );
    throw invalidArgument(
      "name",
      `is ${show(name)}, which is not listed in "functions", or takes a table's row.${hint}`,
    );
  }
  const args = parseArguments(routine.args, given, "args");
  const missing = routine.args.find(
    ({ field, optional }) => !optional && expectObject(given, "args")[field] === undefined,
  );
  if (missing) throw invalidArgument(`args.${missing.field}`, "is missing. Give a value, or null.");
  return { routine, args };
}

async function resultOf(request: RequestState, routine: Routine, args: ArgumentValues): Promise<unknown[]> {
  const { returns, volatile } = routine;
  if (returns.kind !== "rows") return (await callForValues(request, routine, args, null)).flat(1);
  const selection = wholeRow(returns.table);
  if (volatile && !returns.own) return readReturned(request, await callForTexts(request, routine, args), selection);
  return (await callForRows(request, routine, args, selection, null)).flat();
}
