import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLInputType,
  type GraphQLSchema,
  getNullableType,
  getOperationAST,
  isIntrospectionType,
  isListType,
  isObjectType,
  Kind,
  type OperationDefinitionNode,
  typeFromAST,
  visit,
} from "graphql";
import { LRUCache } from "lru-cache";
import { EdgewiseError } from "../../errors.js";
import { type PlainObject, remember } from "../../values.js";
import { checkNoNullComparison } from "./arguments.js";
import { type Executor, executorFor } from "./executor.js";
import { fragmentsOf } from "./shape.js";
import { allSteps, type Step, StepBuilder, selectionSetOf } from "./steps.js";

/** All that can be worked out about an operation before the values of its arguments are known. */
export interface Plan {
  steps: Step[];
  /** It runs resolvers of the application's own. */
  custom: boolean;
  introspects: boolean;
  execute: Executor;
}

const MAX_VARIANTS = 8;

/** An operation of a document. It has one plan for each way that its `@skip` and `@include` variables are set. */
export class Operation {
  readonly #fragments: Map<string, FragmentDefinitionNode>;
  readonly #switches = new Set<string>();
  readonly #plans = new LRUCache<string, Plan>({ max: MAX_VARIANTS });

  constructor(
    private readonly schema: GraphQLSchema,
    document: DocumentNode,
    readonly node: OperationDefinitionNode,
  ) {
    this.#fragments = fragmentsOf(document);
    visit(document, {
      Directive: ({ name, arguments: [first] = [] }) => {
        if (/^(skip|include)$/.test(name.value) && first?.value.kind === Kind.VARIABLE)
          this.#switches.add(first.value.name.value);
      },
    });
    for (const { variable, type, defaultValue } of node.variableDefinitions ?? []) {
      if (defaultValue)
        checkNoNullComparison(defaultValue, typeFromAST(schema, type) as GraphQLInputType, `$${variable.name.value}`);
    }
  }

  plan(variables: PlainObject): Plan {
    let variant = "";
    for (const name of this.#switches)
      variant += variables[name] === true ? "t" : variables[name] === false ? "f" : "-";
    return remember(this.#plans, variant, () => this.#build(variables));
  }

  #build(variables: PlainObject): Plan {
    const { schema, node } = this;
    const root = node.operation === "subscription" ? undefined : schema.getRootType(node.operation);
    if (!root) {
      const remedy = node.operation === "mutation" ? " List `write` for a table in the config." : "";
      throw new EdgewiseError("FORBIDDEN", `This API has no ${node.operation}s.${remedy}`);
    }
    const steps = new StepBuilder(schema, this.#fragments, variables).steps(root, [node.selectionSet]);
    const all = [...allSteps(steps)];
    for (const { node, field } of all) {
      for (const { name, value } of node.arguments ?? []) {
        checkNoNullComparison(value, field.args.find((each) => each.name === name.value)?.type, name.value);
      }
    }
    const introspection = all.filter(({ type }) => isIntrospectionType(type) && isObjectType(type));
    checkIntrospection(introspection);

    // From a schema that ours was merged into, or wrapped by a plugin.
    const isForeign = (step: Step): boolean =>
      !step.role &&
      !step.field.name.startsWith("__") &&
      Boolean(step.field.resolve || step.field.astNode || steps.includes(step));
    const foreign = all.some(isForeign);
    const custom = (foreign && introspection.length === 0) || all.some(({ role }) => role?.kind === "custom");
    const operation = { ...node, selectionSet: selectionSetOf(steps) };
    const execute = executorFor(schema, operation, all, { custom, foreign });
    return { steps, custom, introspects: introspection.length > 0, execute };
  }
}

/** The standard query has about 10 lists and 250 fields. */
const INTROSPECTION = { lists: 64, fields: 2000, fieldsOfOneObject: 24 };

/** Introspection reads no rows, but each of its lists can be as long as the schema. */
function checkIntrospection(objects: Step[]): void {
  const lists = objects.filter(({ field }) => isListType(getNullableType(field.type))).length;
  const widths = objects.map(({ children }) => children.length);
  const fields = widths.reduce((sum, width) => sum + width, 0);
  if (
    lists <= INTROSPECTION.lists &&
    fields <= INTROSPECTION.fields &&
    widths.every((width) => width <= INTROSPECTION.fieldsOfOneObject)
  )
    return;
  throw new EdgewiseError(
    "LIMIT_EXCEEDED",
    "The query introspects the schema many times over. Ask for each part once.",
  );
}

const operations = new WeakMap<GraphQLSchema, WeakMap<OperationDefinitionNode, Operation>>();

/** Kept for as long as both the schema and the document are. */
export function operationOf(schema: GraphQLSchema, document: DocumentNode, name: string | null | undefined): Operation {
  const node = getOperationAST(document, name);
  if (!node) {
    const problem = name
      ? "The document has no operation of that name."
      : "Give an operationName: the document has no single operation.";
    throw new GraphQLError(problem, { extensions: { code: "OPERATION_RESOLUTION_FAILURE" } });
  }
  return remember(
    remember(operations, schema, () => new WeakMap()),
    node,
    () => new Operation(schema, document, node),
  );
}
