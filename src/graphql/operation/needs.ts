import { groupsOf } from "../../model/groups.js";
import type { Column, Section, Table } from "../../model/types.js";
import { emptySelection, type Needs, plainColumns, type Selection } from "../../plan/selection.js";
import { identityOf, parseCall, takesArguments } from "../../request/exprs.js";
import { hasGlobalIds } from "../../request/global-id.js";
import { expectCount } from "../../request/input.js";
import type { Call } from "../../request/types.js";
import { type PlainObject, remember } from "../../values.js";
import type { Execution } from "../execution.js";
import { argumentsOf } from "./step-arguments.js";
import type { Step } from "./steps.js";

export interface ConnectionNeeds extends Needs {
  /** How many values GraphQL completes for each row of the page. */
  valuesPerRow: number;
}

/** What has been worked out from an operation's steps. Requests share it, unless it depends on their variables. */
export class Memo {
  readonly selections = new WeakMap<Step[], Map<Table, Selection>>();
  readonly needs = new Map<Step, ConnectionNeeds>();
  readonly #properties = new Map<string, string>();

  /** The property under which a row carries a call's value. It holds no argument, so that shapes do not either. */
  propertyOf(call: Call): string {
    return remember(this.#properties, identityOf(call), () => `#${this.#properties.size}`);
  }
}

/** Whether a step's arguments change what is read for its parent. */
export const isReadWithArguments = ({ meaning, field, node }: Step): boolean =>
  (meaning?.kind === "column" || field.name === "totalCount") && (node.arguments?.length ?? 0) > 0;

/** What to read of a row to serve these fields of it. */
export function selectionOf(table: Table, steps: Step[], execution: Execution): Selection {
  const byTable = remember(execution.memo.selections, steps, () => new Map());
  return remember(byTable, table, () => select(emptySelection(table), steps, execution));
}

function select(selection: Selection, steps: Step[], execution: Execution): Selection {
  const { table } = selection;
  for (const step of steps) {
    const { meaning, field, children } = step;
    if (meaning?.kind === "column") {
      const { column } = meaning;
      if (!takesArguments(column)) selection.columns.add(column);
      else
        for (const call of ifValid(step, execution, (args) => parseCall(column, args, "")))
          selection.calls.set(execution.memo.propertyOf(call), call);
    } else if (meaning?.kind === "many") selection.linked.add(meaning.relation);
    else if (meaning?.kind === "keyed") selection.key = true;
    else if (meaning?.kind === "one") {
      const { relation } = meaning;
      const joined = remember(selection.joined, relation, () => emptySelection(relation.target));
      select(joined, children, execution);
    } else if (meaning?.kind === "section") {
      select(selection, children, execution);
      // Its object is made with its first value, so it needs one even if only `__typename` is asked.
      const [first] = (table.fields.get(field.name) as Section).fields.values();
      if (!children.some((child) => child.meaning)) selection.columns.add(first as Column);
    } else if (field.name === "id") selection.globalId = true;
    else if (meaning?.kind === "custom" || (field.resolve && field.name !== "__typename")) {
      const named = meaning?.kind === "custom" ? meaning.columns : undefined;
      for (const column of [...table.key, ...(named ?? plainColumns(table))]) selection.columns.add(column);
      selection.globalId ||= hasGlobalIds(table);
    }
  }
  return selection;
}

/** What a step's arguments ask for, or nothing if they are bad. The step's own action reports that. */
function ifValid<T>(step: Step, { variables }: Execution, parse: (args: PlainObject) => T): T[] {
  try {
    return [parse(argumentsOf(step, variables))];
  } catch {
    return [];
  }
}

export const parseUpTo = ({ upTo }: PlainObject): number =>
  upTo === undefined || upTo === null ? Infinity : expectCount(upTo, "upTo");

/** The steps under each alias of a field. */
export const childrenNamed = (steps: Step[], name: string): Step[] =>
  steps.flatMap((step) => (step.field.name === name ? step.children : []));

/** What to compute of a connection to serve the fields under a step. */
export function needsOf(table: Table, step: Step, execution: Execution): ConnectionNeeds {
  return remember(execution.memo.needs, step, () => {
    const { children } = step;
    const named = (steps: Step[], ...names: string[]): Step[] =>
      steps.filter(({ field }) => names.includes(field.name));
    const has = (steps: Step[], ...names: string[]): boolean => named(steps, ...names).length > 0;
    const lists = named(children, "nodes", "edges");
    const edges = childrenNamed(children, "edges");
    const pageInfo = childrenNamed(children, "pageInfo");
    const rowSteps = [...childrenNamed(children, "nodes"), ...childrenNamed(edges, "node")];
    return {
      selection: lists.length > 0 ? selectionOf(table, rowSteps, execution) : null,
      edges: has(children, "edges"),
      edgeCursors: has(edges, "cursor"),
      outerCursors: has(pageInfo, "startCursor", "endCursor"),
      hasNextPage: has(pageInfo, "hasNextPage"),
      hasPreviousPage: has(pageInfo, "hasPreviousPage"),
      counts: [...new Set(named(children, "totalCount").flatMap((count) => ifValid(count, execution, parseUpTo)))],
      estimatedCount: has(children, "estimatedCount"),
      aggregate: has(children, "aggregate")
        ? selectionOf(groupsOf(table), childrenNamed(children, "aggregate"), execution)
        : null,
      valuesPerRow: valuesOf(lists),
    };
  });
}

/** An action takes GraphQL about as long as this many plain values. */
const VALUES_PER_ACTION = 5;

/** A connection further down counts its own rows, when it has read them. */
export function valuesOf(steps: Step[]): number {
  let values = 0;
  for (const { width, meaning, gives, children } of steps) {
    values += width + (meaning?.act ? VALUES_PER_ACTION : 0) + (gives === "connection" ? 0 : valuesOf(children));
  }
  return values;
}
