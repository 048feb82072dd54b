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
import { LRUCache } from "lru-cache";
import { EdgewiseError } from "../../errors.js";
import { type PlainObject, remember } from "../../values.js";
import { checkNoNullComparison, countValues } from "./arguments.js";
import { type Executor, executorFor } from "./executor.js";
import { isIntrospection } from "./introspection.js";
import { isReadWithArguments, Memo } from "./needs.js";
import { fragmentsOf } from "./shape.js";
import { allSteps, type Step, StepBuilder, selectionSetOf } from "./steps.js";

/** All that can be worked out about an operation before the values of its arguments are known. */
export interface PreparedOperation {
  steps: Step[];
  /** The memory that it takes, counted in fields. */
  size: number;
  /** It runs resolvers of the application's own. */
  custom: boolean;
  /** Its `__schema` and `__type` steps. */
  introspection: Step[];
  /** Undefined where what is read depends on the variables, so that each request needs a memo of its own. */
  memo: Memo | undefined;
  execute: Executor;
}

/** A prepared field takes a few kilobytes, and a short query can have thousands through its fragments. */
const BOUNDS = { max: 500, maxSize: 30_000 };
const VALUES_PER_FIELD = 4;
const CHARACTERS_PER_FIELD = 100;

/** An operation of a document. It is prepared once for each way that its `@skip` and `@include` variables are set. */
export class Operation {
  readonly #fragments: Map<string, FragmentDefinitionNode>;
  readonly #switches: string[];

  constructor(
    private readonly schema: GraphQLSchema,
    document: DocumentNode,
    readonly node: OperationDefinitionNode,
    private readonly name: string,
    private readonly prepared: LRUCache<string, PreparedOperation>,
  ) {
    this.#fragments = fragmentsOf(document);
    this.#switches = switchesOf(document);
    for (const { variable, type, defaultValue } of node.variableDefinitions ?? []) {
      if (defaultValue)
        checkNoNullComparison(defaultValue, typeFromAST(schema, type) as GraphQLInputType, `$${variable.name.value}`);
    }
  }

  prepare(variables: PlainObject): PreparedOperation {
    let variant = this.name;
    for (const name of this.#switches)
      variant += variables[name] === true ? "t" : variables[name] === false ? "f" : "-";
    return remember(this.prepared, variant, () => this.#build(variables));
  }

  #build(variables: PlainObject): PreparedOperation {
    const { schema, node } = this;
    const root = schema.getRootType(node.operation);
    if (!root) {
      const remedy = node.operation === "mutation" ? "List `write` for a table" : "Set `live: true`";
      throw new EdgewiseError("FORBIDDEN", `This API has no ${node.operation}s. ${remedy} in the config.`);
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
    const introspection = all.filter(isIntrospection);

    // A foreign field comes from a schema that ours was merged into, or has been wrapped by a plugin.
    const isForeign = (step: Step): boolean =>
      !step.meaning &&
      !step.field.name.startsWith("__") &&
      Boolean(step.field.resolve || step.field.astNode || steps.includes(step));
    const foreign = all.some(isForeign);
    const custom = (foreign && introspection.length === 0) || all.some(({ meaning }) => meaning?.kind === "custom");
    // Its nodes keep the whole text of their document alive.
    const text = Math.min((node.loc?.source.body.length ?? 0) / CHARACTERS_PER_FIELD, BOUNDS.maxSize / 30);
    // `introspect` answers the others.
    const executed = steps.filter((step) => !isIntrospection(step));
    return {
      steps,
      size: 1 + all.length + Math.floor(values / VALUES_PER_FIELD + text),
      custom,
      introspection,
      memo: all.some(isReadWithArguments) ? undefined : new Memo(),
      execute: executorFor(schema, { ...node, selectionSet: selectionSetOf(executed) }, all, { custom, foreign }),
    };
  }
}

/** The variables that `@skip` and `@include` read. */
function switchesOf(document: DocumentNode): string[] {
  const switches = new Set<string>();
  visit(document, {
    Argument: () => false,
    Directive({ name, arguments: [first] = [] }) {
      if (/^(skip|include)$/.test(name.value) && first?.value.kind === Kind.VARIABLE)
        switches.add(first.value.name.value);
    },
  });
  return [...switches];
}

/** The operations that have run on one generated schema, or on a schema that was made from it. */
export class Operations {
  readonly #bySchema = new WeakMap<GraphQLSchema, WeakMap<OperationDefinitionNode, Operation>>();
  readonly #prepared = new LRUCache<string, PreparedOperation>({ ...BOUNDS, sizeCalculation: ({ size }) => size });
  #count = 0;

  of(schema: GraphQLSchema, document: DocumentNode, name: string | null | undefined): Operation {
    const node = getOperationAST(document, name);
    if (!node) {
      const problem = name
        ? "The document has no operation of that name."
        : "Give an operationName: the document has no single operation.";
      throw new GraphQLError(problem, { extensions: { code: "OPERATION_RESOLUTION_FAILURE" } });
    }
    const known = remember(this.#bySchema, schema, () => new WeakMap());
    return remember(known, node, () => new Operation(schema, document, node, String(++this.#count), this.#prepared));
  }
}
