import { meetsPin, pinFor, pinsOf } from "../keyset/pins.js";
import type { Column, Link, Routine, Table } from "../model/types.js";
import type { Scopes } from "../request/scope.js";
import type { ArgumentValues, Condition, Expr, Parameter, RowSet } from "../request/types.js";
import type { End, ReadPlan, RowsPlan } from "./reads.js";
import type { Selection } from "./selection.js";

/** Gives each table, column and function of a model a number of its own. */
export type NumberOf = (part: object) => number;

/**
 * Takes a plan apart, for one user, into its shape and its parameters. The shape is all that the SQL's text depends
 * on, so two plans of one shape share a statement. The printer may use only the parameters and the scopes that were
 * met here, and throws on any other, so a part of a plan that is overlooked here cannot leak between requests.
 */
export class Shape {
  key = "";
  readonly parameters: Parameter[] = [];
  /** The tables that the statement reads or writes. */
  readonly tables = new Set<Table>();
  readonly #slots = new Map<Parameter, number>();
  /** The user's condition for each scoped table and masked column. It is undefined while it is being walked. */
  #guards: Map<Table | Column, Condition | null | undefined> | undefined;

  constructor(
    private readonly scopes: Scopes,
    private readonly numberOf: NumberOf,
  ) {}

  /** Where a parameter stands in `parameters`. */
  slotOf(parameter: Parameter): number {
    const slot = this.#slots.get(parameter);
    if (slot === undefined) throw new Error("A plan was printed with a parameter that its shape lacks.");
    return slot;
  }

  /** The user's scope on a table, or the condition under which the user sees a column. */
  guardOf(subject: Table | Column): Condition | null {
    if (!(subject.kind === "column" ? subject.visible : subject.scope)) return null;
    const guard = this.#guards?.get(subject);
    if (guard === undefined) throw new Error("A plan was printed with a scope that its shape lacks.");
    return guard;
  }

  /** A fact that changes the SQL. It must not be text from a client. */
  add(fact: string | number | boolean): void {
    this.key += `${fact} `;
  }

  /** A table, a column or a function. */
  part(part: object): void {
    this.key += `#${this.numberOf(part)}`;
  }

  parameter(parameter: Parameter | null | undefined): void {
    if (!parameter) this.key += "-";
    else {
      // One parameter may stand in two places of this plan, where another plan has two.
      const slot = this.#slots.get(parameter);
      if (slot === undefined) this.#slots.set(parameter, this.parameters.push(parameter) - 1);
      this.key += slot === undefined ? "$" : `=${slot} `;
    }
  }

  /** A table that is read under its scope. */
  table(table: Table): void {
    this.part(table);
    this.tables.add(table);
    if (table.scope) this.#guard(table, () => this.scopes.ofTable(table));
  }

  /** `masking` is the table whose masks apply. It is null in the config's own filters, which see the stored values. */
  expr(expr: Expr, masking: Table | null): void {
    switch (expr.kind) {
      case "column":
        this.part(expr);
        if (expr.derived?.from) this.expr(expr.derived.from, masking?.groupsOf ?? null);
        else if (masking && expr.routine) this.routine(expr.routine);
        else if (masking && expr.visible) this.#guard(expr, () => this.scopes.ofColumn(masking, expr));
        break;
      case "call":
        this.expr(expr.column, masking);
        this.args(expr.args);
        break;
      case "length":
      case "at":
        this.add(expr.kind);
        this.expr(expr.of, masking);
        if (expr.kind === "at") this.parameter(expr.path);
        break;
      default:
        this.add(expr.kind);
        this.link(expr.relation, masking);
        if (expr.kind === "through") this.expr(expr.of, expr.relation.target);
    }
  }

  /** A function that takes a row is given it with every mask applied. */
  routine(routine: Routine): void {
    const { parent } = routine;
    this.part(routine);
    if (parent)
      this.exprs(
        parent.columns.filter((column) => column.visible && !column.expression),
        parent,
      );
  }

  exprs(exprs: Iterable<Expr>, masking: Table | null): void {
    for (const expr of exprs) this.expr(expr, masking);
    this.key += ";";
  }

  args(args: ArgumentValues): void {
    for (const each of args) this.parameter(each);
    this.key += ";";
  }

  link({ target, sourceColumns, targetColumns, junction, onlySource, onlyTarget }: Link, masking: Table | null): void {
    this.key += `${onlySource ? "<" : ""}${onlyTarget ? ">" : ""}`;
    this.exprs(sourceColumns, masking);
    this.table(target);
    this.exprs(targetColumns, target);
    if (!junction) return;
    this.key += "j";
    this.table(junction.table);
    this.exprs([...junction.sourceColumns, ...junction.targetColumns], junction.table);
  }

  condition(condition: Condition | null, masking: Table | null): void {
    this.key += `(${condition?.kind ?? ""} `;
    switch (condition?.kind) {
      case "and":
      case "or":
        for (const item of condition.items) this.condition(item, masking);
        break;
      case "not":
        this.condition(condition.item, masking);
        break;
      case "null":
        this.add(condition.isNull);
        this.expr(condition.subject, masking);
        break;
      case "test":
        this.add(condition.operator);
        this.expr(condition.subject, masking);
        this.parameter(condition.value);
        break;
      case "among":
        this.exprs(condition.columns, masking);
        this.args(condition.lists);
        break;
      case "related":
        this.add(condition.quantifier);
        this.link(condition.link, masking);
        this.condition(condition.condition, condition.link.target);
    }
    this.key += ")";
  }

  #guard(subject: Table | Column, evaluate: () => Condition | null): void {
    this.#guards ??= new Map();
    if (this.#guards.get(subject) !== undefined) return;
    if (this.#guards.has(subject)) {
      const open = [...this.#guards].filter(([, guard]) => guard === undefined).map(([each]) => each);
      const circle = [...open, subject].map((each) => (each.kind === "column" ? each.name : each.entry));
      throw new Error(`Scopes filter through each other in a circle: ${circle.join(" -> ")}.`);
    }
    const guard = evaluate();
    this.#guards.set(subject, undefined);
    this.condition(guard, null);
    this.#guards.set(subject, guard);
  }
}

export function walkRead(shape: Shape, plan: ReadPlan): void {
  shape.add(plan.kind);
  walkRowSet(shape, plan.rowSet);
  shape.add(plan.parents?.several ?? "root");
  shape.args(plan.parents?.parameters ?? []);
  if (plan.kind === "rows") walkRows(shape, plan);
  else shape.parameter(plan.upTo);
}

function walkRowSet(shape: Shape, { table, filter, link, source }: RowSet): void {
  shape.table(table);
  shape.add(source?.kind ?? "");
  if (source?.kind === "groups") {
    walkRowSet(shape, source.of);
    shape.exprs(source.by, table);
  } else if (source?.kind === "function") {
    shape.routine(source.routine);
    shape.args(source.args);
  } else if (source) {
    shape.add(JSON.stringify(source.text));
    shape.args(source.values);
  }
  if (link) shape.link(link, null);
  shape.condition(filter, table);
}

function walkRows(shape: Shape, plan: RowsPlan): void {
  const { rowSet, keys, start, follow, selection } = plan;
  for (const { expr, descending, nullsFirst } of keys) {
    shape.expr(expr, rowSet.table);
    shape.key += descending ? (nullsFirst ? "D" : "d") : nullsFirst ? "A" : "a";
  }
  walkEnd(shape, start);
  walkEnd(shape, plan.stop);
  if (start && (rowSet.filter || rowSet.table.scope)) {
    // A key on which the cursor holds the pinned value drops out of the seek.
    const pins = pinsOf(rowSet, shape.guardOf(rowSet.table));
    for (const [index, key] of keys.entries()) shape.add(meetsPin(pinFor(key, pins), start.position[index] ?? null));
  }
  shape.parameter(plan.offset);
  shape.key += `${plan.limit}${plan.withKeys ? "k" : " "}`;
  if (follow) shape.link(follow, rowSet.table);
  if (selection) walkSelection(shape, selection);
}

function walkEnd(shape: Shape, end: End | null): void {
  shape.key += end?.inclusive ? "[" : "]";
  for (const value of end?.position ?? []) shape.parameter(value);
  shape.key += ";";
}

function walkSelection(shape: Shape, { table, columns, calls, globalId, key, joined, linked }: Selection): void {
  shape.key += `{${globalId ? "i" : ""}${key ? "k" : ""}`;
  shape.exprs(columns, table);
  for (const [property, call] of calls) {
    shape.add(JSON.stringify(property));
    shape.expr(call, table);
  }
  for (const relation of linked) {
    shape.part(relation);
    shape.exprs(relation.sourceColumns, table);
  }
  for (const [relation, nested] of joined) {
    shape.key += "+";
    shape.part(relation);
    shape.link(relation, table);
    walkSelection(shape, nested);
  }
  shape.key += "}";
}
