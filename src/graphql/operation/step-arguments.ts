import {
  type GraphQLInputType,
  getArgumentValues,
  getNullableType,
  isInputObjectType,
  isNonNullType,
  Kind,
  type NameNode,
  type ValueNode,
  valueFromAST,
} from "graphql";
import type { PlainObject } from "../../values.js";
import type { Step } from "./steps.js";

/** Gives an argument's value for a request's variables, or undefined if they make it invalid. */
export type ReadValue = (variables: PlainObject) => unknown;

/** A step's arguments, as graphql-js coerces them. */
export function argumentsOf(step: Step, variables: PlainObject): PlainObject {
  const { meaning, field, node } = step;
  // An application's resolver may change what it is given, and its arguments may have defaults.
  if (meaning?.kind === "custom") return getArgumentValues(field, node, variables);
  step.readArguments ??= fieldsReader(node.arguments ?? [], field.args);
  // graphql-js is asked only to say what is wrong.
  return (step.readArguments(variables) as PlainObject | undefined) ?? getArgumentValues(field, node, variables);
}

/** Whether an argument has the same value in every request, or is absent from all. */
export const isWrittenOut = ({ node }: Step, argument: string): boolean =>
  !node.arguments?.some(({ name, value }) => name.value === argument && hasVariable(value));

/** graphql-js would visit every field of a filter's type in each request. This visits only those in the query. */
function fieldsReader(
  given: readonly { name: NameNode; value: ValueNode }[],
  declared: readonly { name: string; type: GraphQLInputType }[],
): ReadValue {
  const fields = declared.flatMap(({ name, type }) => {
    const node = given.find((each) => each.name.value === name)?.value;
    const variable = node?.kind === Kind.VARIABLE && !isNonNullType(type) ? node.name.value : undefined;
    return node ? { name, variable, read: valueReader(node, type) } : [];
  });
  return (variables) => {
    const values: PlainObject = Object.create(null);
    for (const { name, variable, read } of fields) {
      if (variable !== undefined && !Object.hasOwn(variables, variable)) continue;
      values[name] = read(variables);
      if (values[name] === undefined) return undefined;
    }
    return values;
  };
}

function valueReader(node: ValueNode, type: GraphQLInputType): ReadValue {
  if (!hasVariable(node)) {
    const constant = valueFromAST(node, type);
    return () => constant;
  }
  const nullable = getNullableType(type);
  if (node.kind === Kind.OBJECT && isInputObjectType(nullable)) {
    return fieldsReader(node.fields, Object.values(nullable.getFields()));
  }
  return (variables) => valueFromAST(node, type, variables);
}

function hasVariable(node: ValueNode): boolean {
  if (node.kind === Kind.LIST) return node.values.some(hasVariable);
  return node.kind === Kind.OBJECT ? node.fields.some(({ value }) => hasVariable(value)) : node.kind === Kind.VARIABLE;
}
