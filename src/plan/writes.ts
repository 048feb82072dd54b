import type { Table } from "../model/types.js";
import type { Changes, Values } from "../request/changes.js";
import type { Condition } from "../request/types.js";
import type { Shape } from "./shape.js";

export interface InsertPlan {
  readonly kind: "insert";
  readonly table: Table;
  readonly rows: readonly Values[];
  /** To return a column, row security must let the user read the row. */
  readonly returnsKeys: boolean;
}

/** With changes an UPDATE, and without a DELETE, of the rows in scope that match. It returns their keys. */
export interface ChangePlan {
  readonly kind: "change";
  readonly table: Table;
  readonly filter: Condition;
  readonly changes: Changes | null;
}

export type WritePlan = InsertPlan | ChangePlan;

export function walkWrite(shape: Shape, plan: WritePlan): void {
  shape.add(plan.kind);
  if (plan.kind === "insert") {
    shape.part(plan.table);
    shape.add(plan.returnsKeys);
  } else {
    shape.table(plan.table);
    shape.condition(plan.filter, plan.table);
  }
  const lists = plan.kind === "insert" ? plan.rows : plan.changes ? [plan.changes.patch, plan.changes.increment] : [];
  for (const values of lists) {
    shape.exprs(values.keys(), null);
    for (const value of values.values()) shape.parameter(value);
  }
}
