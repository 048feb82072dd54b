import { getArgumentValues, visit } from "graphql";
import { type PlainObject, remember } from "../../values.js";
import type { Step } from "./steps.js";

const MAX_KEPT_CHARACTERS = 500;

interface Last {
  variables: string[];
  values?: unknown[];
  args?: PlainObject;
}

const lastOfStep = new WeakMap<Step, Last>();

/**
 * A step's arguments, as graphql-js coerces them. A connection gets the very same object for as long as its variables
 * keep their values, so that its page request and its SQL, which hang on that object, are made only once.
 */
export function argumentsOf(step: Step, variables: PlainObject): PlainObject {
  if (step.role?.kind !== "connection") return getArgumentValues(step.field, step.node, variables);
  const last = remember(lastOfStep, step, () => ({ variables: variablesOf(step) }));
  const values = last.variables.map((name) => variables[name]);
  if (last.args && values.every((value, place) => value === last.values?.[place])) return last.args;
  const args = getArgumentValues(step.field, step.node, variables);
  if (values.every(isSmall)) Object.assign(last, { values, args });
  return args;
}

const isSmall = (value: unknown): boolean =>
  typeof value === "string" ? value.length <= MAX_KEPT_CHARACTERS : typeof value !== "object" || value === null;

function variablesOf({ node }: Step): string[] {
  const names = new Set<string>();
  for (const argument of node.arguments ?? []) visit(argument, { Variable: ({ name }) => void names.add(name.value) });
  return [...names];
}
