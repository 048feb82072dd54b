import { type ArgumentNode, type FieldNode, type GraphQLField, getArgumentValues, visit } from "graphql";
import type { PlainObject } from "../../values.js";
import type { Step } from "./steps.js";

/** A step's arguments in two parts: those that the query writes out, coerced once, and those that hold variables. */
export interface SplitArguments {
  writtenOut: PlainObject;
  varying: { field: GraphQLField<unknown, unknown>; node: FieldNode };
}

/** A step's arguments, as graphql-js coerces them. */
export function argumentsOf(step: Step, variables: PlainObject): PlainObject {
  // An application's resolver may change what it is given, so nothing is shared with it.
  if (step.meaning?.kind === "custom") return getArgumentValues(step.field, step.node, variables);
  const { writtenOut, varying } = splitOf(step);
  if (varying.field.args.length === 0) return writtenOut;
  return Object.assign(getArgumentValues(varying.field, varying.node, variables), writtenOut);
}

/** Whether an argument has the same value in every request, or is absent from all. */
export const isWrittenOut = (step: Step, name: string): boolean =>
  !splitOf(step).varying.field.args.some((argument) => argument.name === name);

function splitOf(step: Step): SplitArguments {
  if (step.split) return step.split;
  const { field, node } = step;
  const nodes = node.arguments?.filter(hasVariable) ?? [];
  const varies = ({ name }: { name: string }): boolean => nodes.some((each) => each.name.value === name);
  step.split = {
    writtenOut: getArgumentValues({ ...field, args: field.args.filter((each) => !varies(each)) }, node),
    varying: { field: { ...field, args: field.args.filter(varies) }, node: { ...node, arguments: nodes } },
  };
  return step.split;
}

function hasVariable(argument: ArgumentNode): boolean {
  let found = false;
  visit(argument, {
    Variable() {
      found = true;
    },
  });
  return found;
}
