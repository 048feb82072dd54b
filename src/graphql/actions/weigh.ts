import { GraphQLError, type GraphQLObjectType, locatedError } from "graphql";
import { EdgewiseError, limitExceeded } from "../../errors.js";
import { checkDepth } from "../../paging/input.js";
import { remember } from "../../values.js";
import type { Action, Execution } from "../context.js";
import { shortened } from "../operation/arguments.js";
import { InputMeter } from "../operation/input-size.js";
import { argumentsOf } from "../operation/step-arguments.js";
import { type Step, stepsFor, widthOf } from "../operation/steps.js";
import { typeRole } from "../roles.js";
import { customAction } from "./custom.js";
import { connectionAction, groupsAction, lookupAction, nodesAction } from "./reads.js";
import { mutationAction, writtenAction } from "./writes.js";

export const tooManyStatements = (limit: number): EdgewiseError =>
  limitExceeded(
    `The request needs more than ${limit} statements`,
    "maxStatements",
    "Ask for fewer connections, relations and counts at once.",
  );

/** A bad argument fails its field for every parent, and an error costs far more to make than a row. */
const ROWS_PER_ERROR = 10;

const SUMMARIES = new Set(["totalCount", "estimatedCount", "aggregate"]);

/** Checks every field's arguments and gives it its action. It throws if the request would exceed a limit. */
export function weigh(steps: Step[], execution: Execution, isMutation: boolean): void {
  const { maxStatements, maxDepth } = execution.model.limits;
  const input = new InputMeter(execution.model.limits);
  let statements = 0;

  function charge(count: number): void {
    statements += count;
    if (statements > maxStatements) throw tooManyStatements(maxStatements);
  }

  /** The rows that these fields of one object could bring. `size` is that of the page or the write that it stands for. */
  function rowsOf(fields: Step[], parent: Step | undefined, size: number, depth: number): number {
    const within = parent && typeRole(parent.type)?.kind;
    let rows = 0;
    for (const step of fields) {
      const { role, field } = step;
      if (within === "connection" && SUMMARIES.has(field.name)) charge(1);
      if (!step.node.selectionSet && role?.kind !== "custom") continue;
      if (step.type.name.startsWith("__")) continue;

      const kind = typeRole(step.type)?.kind;
      const isRelation = role?.kind === "one" || (role?.kind === "connection" && role.relation !== null);
      const deeper = depth + Number(isRelation || (role?.kind === "custom" && within === "row" && kind !== undefined));
      checkDepth(deeper, maxDepth, "The query");
      const action = actionOf(step, execution, input, size, isMutation);
      if (action) execution.actions.set(step.node, action);
      if (action instanceof Failing) {
        rows += ROWS_PER_ERROR;
        continue;
      }
      // A joined to-one is no statement of its own, but is as much work as one.
      charge(action?.statements ?? Number(role?.kind === "one"));

      const weightOf = (children: Step[], isRow: boolean): number =>
        Number(isRow) + repeatsOf(step, children) + rowsOf(children, step, action?.size ?? size, deeper);
      if (action?.types) {
        for (const [name, count] of action.types) rows += count * weightOf(stepsFor(step, name), true);
        continue;
      }
      const weight = step.branches
        ? Math.max(...[step.children, ...step.branches.values()].map((children) => weightOf(children, true)))
        : weightOf(step.children, kind === "row");
      if (action) action.weight = weight;
      const isPage = within === "connection" && (field.name === "nodes" || field.name === "edges");
      if (isPage || role?.kind === "written") rows += size * Math.max(1, weight);
      // An object with no rows in it is still made for each parent.
      else rows += Math.max(weight, Number(isRelation || role?.kind === "groups" || isRepeat(step, fields)));
    }
    return rows;
  }

  execution.chargeRows(rowsOf(steps, undefined, 1, 0));
}

const isRepeat = (step: Step, fields: Step[]): boolean =>
  step.node.alias !== undefined && fields.find(({ field }) => field === step.field) !== step;

const SPARE_FIELDS = 8;
const widths = new WeakMap<object, number>();

/** An object that has its fields many times over, through aliases, weighs as much as that many more rows. */
function repeatsOf({ type }: Step, children: Step[]): number {
  let asked = 0;
  for (const child of children) asked += widthOf(child);
  if (asked <= SPARE_FIELDS) return 0;
  const width = remember(widths, type, () => Object.keys((type as GraphQLObjectType).getFields?.() ?? {}).length);
  return Math.floor(asked / (width + SPARE_FIELDS + (type.name === "Node" ? 100 : 0)));
}

/** A field whose arguments are bad. The rest of a query still runs. */
class Failing implements Action {
  readonly size = 0;
  readonly statements = 0;
  weight?: number;

  constructor(private readonly error: Error) {}

  run(): never {
    throw this.error;
  }
}

function actionOf(
  step: Step,
  execution: Execution,
  input: InputMeter,
  size: number,
  isMutation: boolean,
): Action | undefined {
  const { role } = step;
  if (!role || role.kind === "one" || role.kind === "column" || role.kind === "id") return undefined;
  try {
    const args = argumentsOf(step, execution.variables);
    input.charge(args);
    switch (role.kind) {
      case "connection":
        return connectionAction(role, step, args, execution);
      case "groups":
        return groupsAction(role, step, args, execution);
      case "lookup":
        return lookupAction(role, step, args, execution);
      case "mutation":
        return mutationAction(role, step, args, execution);
      case "written":
        return writtenAction(role, step, args, execution, size);
      case "custom":
        return customAction(role, step, args, execution);
      default:
        return nodesAction(role, step, args, execution);
    }
  } catch (thrown) {
    const error =
      thrown instanceof GraphQLError ? new EdgewiseError("INVALID_ARGUMENT", shortened(thrown.message)) : thrown;
    if (!(error instanceof EdgewiseError) || error.code === "LIMIT_EXCEEDED") throw error;
    // No write of the request may run, since none could stand.
    if (isMutation) throw locatedError(error, step.node, role.kind === "written" ? undefined : [step.key]);
    return new Failing(error);
  }
}
