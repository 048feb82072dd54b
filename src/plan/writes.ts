import type { Column, Table, UniqueKey } from "../model/types.js";
import type { Condition, Parameter } from "../request/types.js";
import type { Shape } from "./shape.js";

/** SQL from the config, with a parameter between each two of its pieces. */
export interface Fragment {
  pieces: string[];
  parameters: Parameter[];
}

export type Assigned = Parameter | Fragment;

/** A column that is not here keeps its value, or takes its default. */
export type Assignments = Map<Column, Assigned>;

export interface Edit {
  values: Assignments;
  increment: Map<Column, Parameter>;
}

/** What a statement gives for each row: these columns, whether each test holds, and last the given row's number. */
export interface Report {
  columns: Column[];
  tests: Condition[];
}

/** Rows that come with the statement. */
export interface Given {
  columns: Column[];
  rows: Assigned[][];
}

/** The stored rows that a statement is about. */
export interface Target {
  table: Table;
  /** A caller's condition, to which a masked column is NULL. */
  filter?: Condition | null;
  /** A condition of the config's or of ours, which sees the stored values. */
  rule?: Condition | null;
  /**
   * Each row must equal a given one in the first `matched` columns. An update writes the given row's other columns to
   * it. In the `nullsEqual` columns NULL matches NULL.
   */
  given?: Given & { matched: number; nullsEqual: Column[] };
}

export interface Insert {
  kind: "insert";
  table: Table;
  rows: Assignments[];
  /** Arrays with one column's values each. The single row is then repeated for each of their items. */
  lists?: Map<Column, Parameter>;
  /** A row that clashes on this key is left out. With `noteBy`, a column that the role may update, the clash is noted. */
  conflict?: { key: UniqueKey; noteBy: Column | undefined } | undefined;
  report: Report | null;
}

export interface Update extends Target {
  kind: "update";
  edit: Edit;
  report: Report | null;
}

export interface Delete extends Target {
  kind: "delete";
  /** Notes how many rows it reaches, whatever a trigger then does with them. */
  counted: boolean;
  report: Report | null;
}

/** Reads stored rows before or after a write. */
export interface Inspect extends Target {
  kind: "inspect";
  report: Report;
  /** The tests see each row as this edit would leave it. */
  edit?: Edit | undefined;
  lock?: boolean;
  /** It reaches the rows outside the user's scope too. Nothing of those may be shown. */
  unscoped?: boolean;
  /** Only rows that this transaction has written, the newest first, and at most this many. */
  newest?: Parameter;
  /** Only the first row after this many. */
  beyond?: Parameter;
}

/** Tests rows that need not be stored. */
export interface Propose {
  kind: "propose";
  table: Table;
  given: Given;
  report: Report;
}

export type WritePlan = Insert | Update | Delete | Inspect | Propose;

export const isFragment = (value: Assigned): value is Fragment => "pieces" in value;

/** Undefined where only the database knows it. */
export const textOf = (value: Assigned | undefined): string | null | undefined =>
  value && !isFragment(value) ? value.text : undefined;

export function walkWrite(shape: Shape, plan: WritePlan): void {
  shape.add(plan.kind);
  shape.table(plan.table);
  shape.add(plan.report !== null);
  shape.exprs(plan.report?.columns ?? [], null);
  shape.condition({ kind: "and", items: plan.report?.tests ?? [] }, null);
  if (plan.kind === "insert") {
    for (const row of [plan.lists ?? new Map(), ...plan.rows]) walkAssignments(shape, row);
    if (plan.conflict) shape.part(plan.conflict.key);
    if (plan.conflict?.noteBy) shape.part(plan.conflict.noteBy);
    return;
  }
  shape.exprs(plan.given?.columns ?? [], null);
  for (const row of plan.given?.rows ?? []) for (const value of row) walkAssigned(shape, value);
  if (plan.kind === "propose") return;
  shape.add(plan.given?.matched ?? "");
  shape.exprs(plan.given?.nullsEqual ?? [], null);
  shape.condition(plan.filter ?? null, plan.table);
  shape.condition(plan.rule ?? null, null);
  if (plan.kind === "delete") shape.add(plan.counted);
  else if (plan.edit) for (const each of [plan.edit.values, plan.edit.increment]) walkAssignments(shape, each);
  if (plan.kind !== "inspect") return;
  shape.add(`${plan.lock} ${plan.unscoped}`);
  shape.args([plan.newest, plan.beyond]);
}

function walkAssignments(shape: Shape, assignments: Assignments): void {
  for (const [column, value] of assignments) {
    shape.part(column);
    walkAssigned(shape, value);
  }
  shape.add(";");
}

function walkAssigned(shape: Shape, value: Assigned): void {
  if (isFragment(value)) {
    shape.add(JSON.stringify(value.pieces));
    shape.args(value.parameters);
  } else shape.parameter(value);
}
