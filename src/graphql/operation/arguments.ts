import {
  type ASTNode,
  type DocumentNode,
  GraphQLError,
  type GraphQLInputType,
  type GraphQLSchema,
  getNamedType,
  getVariableValues,
  isInputObjectType,
  Kind,
  type OperationDefinitionNode,
  type ValueNode,
  visit,
} from "graphql";
import type { Limits } from "../../config/types.js";
import { invalidArgument } from "../../errors.js";
import { nullComparison } from "../../request/filter.js";
import { globalIdHintFor } from "../../request/global-id-hint.js";
import { isPlainObject, type PlainObject } from "../../values.js";
import { typeMeaning } from "../meanings.js";
import { InputMeter } from "./input-size.js";
import { MAX_NESTING, tooNested } from "./shape.js";

/** Calls `see` for a value in a query's text and for each value inside it. */
export function walkValue(
  node: ValueNode,
  type: GraphQLInputType | undefined,
  path: string,
  see: (node: ValueNode, path: string, comparison: string | undefined) => void,
  comparison?: string,
): void {
  see(node, path, comparison);
  if (node.kind === Kind.LIST)
    for (const [index, item] of node.values.entries()) walkValue(item, type, `${path}[${index}]`, see);
  if (node.kind !== Kind.OBJECT) return;
  const named = getNamedType(type);
  const object = isInputObjectType(named) ? named : undefined;
  for (const { name, value } of node.fields) {
    const operator = object && typeMeaning(object)?.kind === "comparison" ? name.value : undefined;
    walkValue(value, object?.getFields()[name.value]?.type, `${path}.${name.value}`, see, operator);
  }
}

export function countValues(node: ValueNode): number {
  const inner =
    node.kind === Kind.LIST ? node.values : node.kind === Kind.OBJECT ? node.fields.map(({ value }) => value) : [];
  return inner.reduce((sum, each) => sum + countValues(each), 1);
}

/** Once variables are filled in, a null that was written out looks like one that stands for "absent". */
export function checkNoNullComparison(value: ValueNode, type: GraphQLInputType | undefined, path: string): void {
  walkValue(value, type, path, (node, at, operator) => {
    if (node.kind === Kind.NULL && (operator === "eq" || operator === "neq"))
      throw invalidArgument(at, nullComparison(operator));
  });
}

const MAX_MESSAGE_LENGTH = 600;

/** GraphQL's messages quote a whole value, however long it is. */
export function shortened(message: string): string {
  const half = MAX_MESSAGE_LENGTH / 2;
  return message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, half)}…${message.slice(-half)}` : message;
}

/** Makes GraphQL's own errors about values, which name at most a variable, name the argument. */
export function nameArguments(errors: readonly GraphQLError[], document: DocumentNode): GraphQLError[] {
  const paths = new Map<ASTNode | string, string>();
  visit(document, {
    Argument({ name, value }) {
      walkValue(value, undefined, name.value, (node, path) =>
        paths.set(node.kind === Kind.VARIABLE ? node.name.value : node, path),
      );
      return false;
    },
  });
  return errors.map((error) => {
    const [node] = error.nodes ?? [];
    const aboutValue =
      node?.kind === Kind.VARIABLE_DEFINITION && error.message.startsWith('Variable "$') && error.nodes?.length === 1;
    const path = node && paths.get(aboutValue ? node.variable.name.value : node);
    if (!path) return error;
    return new GraphQLError(
      `Argument "${path}" is not valid. ${shortened(error.message)}${globalIdHintFor(error.message, path)}`,
      {
        nodes: error.nodes,
        extensions: { code: "INVALID_ARGUMENT" },
      },
    );
  });
}

export function coerceVariables(
  schema: GraphQLSchema,
  { variableDefinitions = [] }: OperationDefinitionNode,
  given: unknown,
  limits: Limits,
): ReturnType<typeof getVariableValues> {
  const variables = bareCopy(given ?? {}, 0) as PlainObject;
  new InputMeter(limits).charge(variables);
  // Each error prints its whole variable, so there must be few of them.
  return getVariableValues(schema, variableDefinitions, variables, { maxErrors: 5 });
}

/** Copies objects without their prototypes. Otherwise a column named `constructor` would seem to be in every input. */
function bareCopy(value: unknown, depth: number): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_NESTING) throw tooNested("A variable");
  if (Array.isArray(value)) return value.map((item) => bareCopy(item, depth + 1));
  if (!isPlainObject(value)) return value;
  const copy: PlainObject = Object.create(null);
  for (const name of Object.keys(value)) copy[name] = bareCopy(value[name], depth + 1);
  return copy;
}
