import {
  type DocumentNode,
  type FragmentDefinitionNode,
  GraphQLError,
  type GraphQLInputType,
  type GraphQLSchema,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
  typeFromAST,
  visit,
} from "graphql";
import { EdgewiseError } from "../../errors.js";
import { type PlainObject, remember } from "../../values.js";
import { checkNoNullComparison, countValues } from "./arguments.js";
import { type Executor, executorFor } from "./executor.js";
import { checkIntrospection, isIntrospection } from "./introspection.js";
import { PlanCache } from "./plan-cache.js";
import { fragmentsOf } from "./shape.js";
import { allSteps, type Step, StepBuilder, selectionSetOf } from "./steps.js";

/** All that can be worked out about an operation before the values of its arguments are known. */
export interface Plan {
  steps: Step[];
  /** What it takes to keep, in fields. The values written in its arguments count too. */
  size: number;
  /** It runs resolvers of the application's own. */
  custom: boolean;
  introspects: boolean;
  execute: Executor;
}

const VALUES_PER_FIELD = 4;

/** An operation of a document. It has one plan for each way that its `@skip` and `@include` variables are set. */
export class Operation {
  readonly #fragments: Map<string, FragmentDefinitionNode>;
  readonly #switches: Set<string>;
  readonly #plans = new PlanCache<Plan>();

  constructor(
    private readonly schema: GraphQLSchema,
    document: DocumentNode,
    readonly node: OperationDefinitionNode,
  ) {
    this.#fragments = fragmentsOf(document);
    this.#switches = switchesOf(document);
    for (const { variable, type, defaultValue } of node.variableDefinitions ?? []) {
      if (defaultValue)
        checkNoNullComparison(defaultValue, typeFromAST(schema, type) as GraphQLInputType, `$${variable.name.value}`);
    }
  }

  plan(variables: PlainObject): Plan {
    let variant = "";
    for (const name of this.#switches)
      variant += variables[name] === true ? "t" : variables[name] === false ? "f" : "-";
    const plan = remember(this.#plans, variant, () => this.#build(variables));
    if (plan.introspects) checkIntrospection(this.schema, [...allSteps(plan.steps)].filter(isIntrospection), variables);
    return plan;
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
    let values = 0;
    for (const { node, field } of all) {
      for (const { name, value } of node.arguments ?? []) {
        checkNoNullComparison(value, field.args.find((each) => each.name === name.value)?.type, name.value);
        values += countValues(value);
      }
    }
    const introspects = all.some(isIntrospection);

    // From a schema that ours was merged into, or wrapped by a plugin.
    const isForeign = (step: Step): boolean =>
      !step.role &&
      !step.field.name.startsWith("__") &&
      Boolean(step.field.resolve || step.field.astNode || steps.includes(step));
    const foreign = all.some(isForeign);
    const custom = (foreign && !introspects) || all.some(({ role }) => role?.kind === "custom");
    const operation = { ...node, selectionSet: selectionSetOf(steps) };
    const execute = executorFor(schema, operation, all, { custom, foreign });
    return { steps, size: all.length + Math.floor(values / VALUES_PER_FIELD), custom, introspects, execute };
  }
}

const switchesByDocument = new WeakMap<DocumentNode, Set<string>>();

/** The variables that `@skip` and `@include` read. */
function switchesOf(document: DocumentNode): Set<string> {
  return remember(switchesByDocument, document, () => {
    const switches = new Set<string>();
    visit(document, {
      Argument: () => false,
      Directive({ name, arguments: [first] = [] }) {
        if (/^(skip|include)$/.test(name.value) && first?.value.kind === Kind.VARIABLE)
          switches.add(first.value.name.value);
      },
    });
    return switches;
  });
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
