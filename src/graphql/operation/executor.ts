import {
  type DocumentNode,
  type ExecutionResult,
  execute,
  GraphQLScalarType,
  type GraphQLSchema,
  isAbstractType,
  Kind,
  type OperationDefinitionNode,
} from "graphql";
import { compileQuery, isCompiledQuery } from "graphql-jit";
import type { PlainObject } from "../../values.js";
import { namedType, type Step } from "./steps.js";

/** Runs an operation. Its variables have been coerced already. */
export type Executor = (
  root: unknown,
  context: unknown,
  variables: PlainObject,
) => ExecutionResult | Promise<ExecutionResult>;

/** Beyond this many fields, compiling costs more than it will save. */
const MAX_COMPILED_FIELDS = 1000;

const COERCED = new GraphQLScalarType({ name: "Coerced" });
const COERCED_NAME = "__Coerced";

/** Compiles an operation with graphql-jit where that gives the same result as graphql-js. */
export function executorFor(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  steps: Step[],
  { custom, foreign }: { custom: boolean; foreign: boolean },
): Executor {
  // Both executors would coerce the variables again, so they are told that each is of a type that takes anything.
  const lenient: GraphQLSchema = Object.create(schema, {
    getType: { value: (name: string) => (name === COERCED_NAME ? COERCED : schema.getType(name)) },
  });
  const variableDefinitions = operation.variableDefinitions?.map((each) => ({
    ...each,
    type: namedType(COERCED_NAME),
    defaultValue: undefined,
  }));
  const document: DocumentNode = { kind: Kind.DOCUMENT, definitions: [{ ...operation, variableDefinitions }] };

  if (operation.operation !== "mutation" && !foreign && isWorthCompiling(schema, steps) && steps.every(compilesRight)) {
    const compiled = compileQuery(lenient, document, undefined, {
      disableLeafSerialization: !custom,
      disablingCapturingStackErrors: true,
    });
    if (isCompiledQuery(compiled)) return compiled.query;
  }
  return (rootValue, contextValue, variableValues) =>
    execute({ schema: lenient, document, rootValue, contextValue, variableValues });
}

function isWorthCompiling(schema: GraphQLSchema, steps: Step[]): boolean {
  const cases = ({ type }: Step): number => (isAbstractType(type) ? schema.getPossibleTypes(type).length : 1);
  return steps.reduce((sum, step) => sum + cases(step), 0) <= MAX_COMPILED_FIELDS;
}

function compilesRight({ key, type, meaning, node }: Step): boolean {
  // graphql-jit joins a field's path with "_" to name its info, so that `a_b` and `a { b }` would share one.
  if (key === "__proto__" || (key.includes("_") && (node.selectionSet || meaning?.act))) return false;
  // It cannot wait for a type resolver, nor survive one that throws.
  return !isAbstractType(type) || meaning?.kind === "action";
}
