import { tooManyStatements } from "../../engine/budget.js";
import { checkDepth } from "../../request/input.js";
import type { Execution } from "../execution.js";
import { type Step, stepsFor } from "../operation/steps.js";

/** A bad argument fails its field for every parent, and an error costs far more to make than a row. */
const ROWS_PER_ERROR = 10;

const SUMMARIES = new Set(["totalCount", "estimatedCount", "aggregate"]);

/** Adds up the rows and statements that the actions could take. It throws if the request would exceed a limit. */
export function chargeCost(roots: Step[], { model, actions, request }: Execution): void {
  const { maxStatements, maxDepth } = model.limits;
  let statements = 0;

  function charge(count: number): void {
    statements += count;
    if (statements > maxStatements) throw tooManyStatements(maxStatements);
  }

  /** The rows that these fields of one object could bring. `size` is that of the page or the write above them. */
  function rowsOf(steps: Step[], parent: Step | undefined, size: number, depth: number): number {
    const within = parent?.gives;
    let rows = 0;
    for (const step of steps) {
      const { meaning, field, gives } = step;
      if (within === "connection" && SUMMARIES.has(field.name)) charge(1);
      if ((!step.node.selectionSet && !meaning?.act) || step.type.name.startsWith("__")) continue;

      const kind = meaning?.kind;
      const isRelation = kind === "one" || kind === "many" || kind === "keyed";
      const deeper = depth + Number(isRelation || (kind === "custom" && within === "row" && gives !== undefined));
      checkDepth(deeper, maxDepth, "The query");
      const action = actions.get(step.node);
      if (action?.error) {
        rows += ROWS_PER_ERROR;
        continue;
      }
      // A joined to-one is no statement of its own, but is as much work as one.
      charge(action?.statements ?? Number(kind === "one"));

      const ownSize = action?.size ?? size;
      const rowsOfItem = (children: Step[], isRow: boolean): number =>
        Number(isRow) + repeatsOf(step, children) + rowsOf(children, step, ownSize, deeper);
      if (action?.types) {
        for (const [name, count] of action.types) rows += count * rowsOfItem(stepsFor(step, name), true);
        continue;
      }
      const perItem = step.branches
        ? Math.max(...[step.children, ...step.branches.values()].map((children) => rowsOfItem(children, true)))
        : rowsOfItem(step.children, gives === "row");
      if (action) action.rowsPerItem = perItem;
      const isPage = within === "connection" && (field.name === "nodes" || field.name === "edges");
      if (isPage || action?.isList) rows += ownSize * Math.max(1, perItem);
      // An object with no rows in it is still made for each parent.
      else
        rows += Math.max(
          perItem,
          Number(isRelation || (within === "connection" && gives === within) || isRepeat(step, steps)),
        );
    }
    return rows;
  }

  request.budget.chargeRows(rowsOf(roots, undefined, 1, 0));
}

const isRepeat = (step: Step, siblings: Step[]): boolean =>
  step.node.alias !== undefined &&
  step.meaning?.kind !== "column" &&
  siblings.find(({ field }) => field === step.field) !== step;

const SPARE_FIELDS = 8;

/** An object that has its fields many times over, through aliases, counts as that many more rows. */
function repeatsOf({ type }: Step, children: Step[]): number {
  let asked = 0;
  for (const child of children) asked += child.width;
  if (asked <= SPARE_FIELDS) return 0;
  const fields = "getFields" in type ? Object.keys(type.getFields()).length : 0;
  return Math.floor(asked / (fields + SPARE_FIELDS + (type.name === "Node" ? 100 : 0)));
}
