import { groupsOf } from "../../model/groups.js";
import type { Table } from "../../model/types.js";
import { emptySelection, type Needs, type Selection, visibleColumns } from "../../paging/selection.js";
import { remember } from "../../values.js";
import type { Step } from "./steps.js";

// Both are worked out once for an operation, and kept as long as it is.
const selections = new WeakMap<Step[], Map<Table, Selection>>();
const connections = new WeakMap<Step, Needs>();

/** What to read of a row to serve these fields of it. */
export function selectionOf(table: Table, steps: Step[]): Selection {
  return remember(
    remember(selections, steps, () => new Map()),
    table,
    () => select(emptySelection(table), steps),
  );
}

function select(selection: Selection, steps: Step[]): Selection {
  const { table } = selection;
  for (const { role, field, children } of steps) {
    if (role?.kind === "column") selection.columns.add(role.column);
    else if (role?.kind === "connection" && role.relation) selection.linked.add(role.relation);
    else if (role?.kind === "one") {
      select(
        remember(selection.joined, role.relation, () => emptySelection(role.relation.target)),
        children,
      );
    } else if (role?.kind === "custom" || (!role && field.resolve && field.name !== "__typename")) {
      const named = role?.kind === "custom" ? role.columns : undefined;
      for (const column of [...table.key, ...(named ?? visibleColumns(table))]) selection.columns.add(column);
      selection.globalId ||= !table.groupsOf;
    } else if (table.groupsOf) {
      const section = table.fields.get(field.name);
      if (section?.kind !== "section") continue;
      select(selection, children);
      // Its object is made with its first value, so it needs one even if only `__typename` is asked.
      if (!children.some((child) => child.role)) selection.columns.add([...section.fields.values()][0] as never);
    } else if (field.name === "id") selection.globalId = true;
  }
  return selection;
}

/** The steps under each alias of a field. */
export const childrenNamed = (steps: Step[], name: string): Step[] =>
  steps.flatMap((step) => (step.field.name === name ? step.children : []));

/** What to compute of a connection to serve the fields under a step. */
export function needsOf(table: Table, step: Step): Needs {
  return remember(connections, step, () => {
    const { children } = step;
    const has = (steps: Step[], name: string): boolean => steps.some(({ field }) => field.name === name);
    const edges = childrenNamed(children, "edges");
    const pageInfo = childrenNamed(children, "pageInfo");
    const rowSteps = [...childrenNamed(children, "nodes"), ...childrenNamed(edges, "node")];
    return {
      rows: has(children, "nodes") || has(children, "edges") ? selectionOf(table, rowSteps) : null,
      edges: has(children, "edges"),
      edgeCursors: has(edges, "cursor"),
      outerCursors: has(pageInfo, "startCursor") || has(pageInfo, "endCursor"),
      hasNextPage: has(pageInfo, "hasNextPage"),
      hasPreviousPage: has(pageInfo, "hasPreviousPage"),
      totalCount: has(children, "totalCount"),
      estimatedCount: has(children, "estimatedCount"),
      aggregate: has(children, "aggregate") ? selectionOf(groupsOf(table), childrenNamed(children, "aggregate")) : null,
    };
  });
}
