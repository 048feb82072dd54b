import { type ExecutionArgs, type ExecutionResult, GraphQLError, type GraphQLSchema, print, validate } from "graphql";
import type { Claims } from "../config/types.js";
import type { Runtime, Trace } from "../engine/runtime.js";
import { type User, userOf } from "../engine/user.js";
import { ON_RANGE, type RangeContext } from "../graphql/actions/ranges.js";
import { withoutSuggestion } from "../graphql/errors.js";
import { executeRequest } from "../graphql/execute.js";
import { runAction } from "../graphql/execution.js";
import { rootMeaning } from "../graphql/meanings.js";
import { coerceVariables } from "../graphql/operation/arguments.js";
import type { PreparedOperation } from "../graphql/operation/prepare.js";
import { allSteps, type Step } from "../graphql/operation/steps.js";
import { digestOf } from "./digest.js";
import { rangeState, wholeState } from "./graphql-states.js";
import type { Run } from "./live-read.js";

/** A client's subscription operation, which outlives the schema that it began on. */
export class LiveOperation {
  /** A valid subscription has exactly one. */
  readonly rootFields: number;
  /** It gets its events from a `subscribe` function of the application's own. */
  readonly hasOwnEvents: boolean;
  /** It runs on a plugin's or the application's version of the schema, whose checks the served one may lack. */
  readonly #keepsSchema: boolean;
  /** Its resolvers can see the subscriber's context. */
  readonly #isPersonal: boolean;
  /** The served schema when it was last looked at. */
  #served: GraphQLSchema;
  #args: ExecutionArgs;

  private constructor(
    private readonly runtime: Runtime,
    private readonly served: () => GraphQLSchema,
    private readonly requestId: string | undefined,
    readonly user: User,
    args: ExecutionArgs,
    { steps, custom }: PreparedOperation,
  ) {
    this.rootFields = steps.length;
    this.hasOwnEvents = steps.some(({ field }) => field.subscribe);
    this.#served = served();
    this.#keepsSchema = args.schema !== this.#served || [...allSteps(steps)].some(isWrapped);
    this.#isPersonal = custom || this.#keepsSchema;
    // A context that nothing reads would only keep its request in memory.
    this.#args = this.#isPersonal ? args : { ...args, contextValue: { claims: claimsIn(args) } };
  }

  /** Undefined for what is no subscription, or cannot be run. `executeRequest` answers both. */
  static of(
    runtime: Runtime,
    args: ExecutionArgs,
    served: () => GraphQLSchema,
    trace: Trace,
  ): LiveOperation | undefined {
    const { schema, document, operationName, variableValues } = args;
    try {
      const user = userOf(claimsIn(args), runtime.config.auth);
      const operation = rootMeaning(schema)?.operations.of(schema, document, operationName);
      if (operation?.node.operation !== "subscription") return undefined;
      trace.operation = operation.node.name?.value;
      trace.operationType = "subscription";
      const { coerced } = coerceVariables(schema, operation.node, variableValues, runtime.config.limits);
      return coerced && new LiveOperation(runtime, served, trace.id, user, args, operation.prepare(coerced));
    } catch {
      return undefined;
    }
  }

  /** Equal for the subscriptions of one user that must get the same results. */
  get sharingKey(): string | undefined {
    const { document, operationName, variableValues } = this.#args;
    return this.#isPersonal ? undefined : digestOf([print(document), operationName ?? null, variableValues ?? {}]);
  }

  /** The arguments for one execution, with a context of its own. */
  argsWith(additions: object): ExecutionArgs {
    const given = (this.#args.contextValue ?? {}) as object;
    return {
      ...this.#args,
      contextValue: Object.assign(Object.create(Object.getPrototypeOf(given)), given, additions),
    };
  }

  /** Moves to the schema that is served now. If that lacks something which it uses, it gives the result that ends it. */
  followReload(): ExecutionResult | undefined {
    const [before, now] = [this.#served, this.served()];
    if (before === now) return undefined;
    const { document } = this.#args;
    const [problem] = validate(now, document);
    // An operation on a merged schema may have used fields that the served one never had.
    if (problem && (!this.#keepsSchema || validate(before, document).length === 0)) {
      const message = `The schema has changed, and this subscription no longer fits it. ${withoutSuggestion(problem.message)}`;
      return { errors: [new GraphQLError(message, { extensions: { code: "GRAPHQL_VALIDATION_FAILED" } })] };
    }
    this.#served = now;
    if (!this.#keepsSchema) this.#args = { ...this.#args, schema: now };
    return undefined;
  }

  newTrace(): Trace {
    return { id: this.requestId, statements: 0 };
  }

  readonly run: Run<ExecutionResult> = async (open) => {
    const ending = this.followReload();
    if (ending) return wholeState(ending);
    let range = undefined as [Step, string[]] | undefined;
    const context: RangeContext = {
      [ON_RANGE](step, ids) {
        range = [step, ids];
      },
    };
    const trace = this.newTrace();
    const result = await executeRequest(this.runtime, this.argsWith(context), trace, (user) => open(user, trace));
    // The path of an error counts the edges of the whole range, so such a result is sent whole.
    return range && !result.errors ? rangeState(result, ...range) : wholeState(result);
  };
}

const claimsIn = ({ contextValue }: ExecutionArgs): Claims | null | undefined =>
  (contextValue as { claims?: Claims | null } | undefined)?.claims;

const isWrapped = ({ field: { name, resolve } }: Step): boolean =>
  resolve !== undefined && resolve !== runAction && !name.startsWith("__");
