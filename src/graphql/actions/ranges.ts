import { readRange } from "../../engine/ranges.js";
import type { Table } from "../../model/types.js";
import { parseRangeSpec } from "../../request/range.js";
import type { MakeAction } from "../execution.js";
import { needsOf } from "../operation/needs.js";
import type { Step } from "../operation/steps.js";
import { pace } from "./pace.js";

export const ON_RANGE: unique symbol = Symbol("edgewise range listener");

/** To cut the changes out of a response, a subscription needs its aliases, and ids that the client may not have selected. */
export interface RangeContext {
  [ON_RANGE]?(step: Step, ids: string[]): void;
}

/** Reads the whole range of a `…Changed` field. */
export const rangeAction =
  (table: Table): MakeAction =>
  (step, args, execution) => {
    const { request, model } = execution;
    const spec = parseRangeSpec(table, args, "graphql", model.limits);
    const needs = needsOf(table, step, execution);
    const { first, last, after, before } = spec.window;
    const probes = needs.hasNextPage || needs.hasPreviousPage ? Number(after !== null) + Number(before !== null) : 0;
    return {
      size: first ?? last ?? 0,
      statements: 1 + probes,
      async run(_parent, context) {
        const range = await readRange(request, spec, needs);
        (context as RangeContext)[ON_RANGE]?.(step, range.ids);
        return pace(range, needs.valuesPerRow, request.budget);
      },
    };
  };
