import type { Routine } from "../model/types.js";
import type { ArgumentValues } from "../request/types.js";
import type { ParentValues } from "./reads.js";
import type { Shape } from "./shape.js";

/** A call of a function for its plain values, or for the texts of the rows that it returns. */
export interface CallPlan {
  readonly routine: Routine;
  readonly args: ArgumentValues;
  readonly parents: ParentValues | null;
  readonly limit: number;
}

export function walkCall(shape: Shape, { routine, args, parents, limit }: CallPlan): void {
  shape.routine(routine);
  shape.args(args);
  shape.add(parents?.several ?? "root");
  shape.args(parents?.parameters ?? []);
  shape.add(limit);
}
