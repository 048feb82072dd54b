import { getArgumentValues, visit } from "graphql";
import { type PlainObject, remember } from "../../values.js";
import type { Step } from "./steps.js";

const constants = new WeakMap<Step, PlainObject | null>();

/** A step's arguments, as graphql-js coerces them. Those of a connection that are all written out are coerced once. */
export function argumentsOf(step: Step, variables: PlainObject): PlainObject {
  const coerce = (): PlainObject => getArgumentValues(step.field, step.node, variables);
  return (
    remember(constants, step, () => (step.role?.kind !== "connection" || hasVariable(step) ? null : coerce())) ??
    coerce()
  );
}

function hasVariable({ node }: Step): boolean {
  let found = false;
  for (const argument of node.arguments ?? []) {
    visit(argument, {
      Variable() {
        found = true;
      },
    });
  }
  return found;
}
