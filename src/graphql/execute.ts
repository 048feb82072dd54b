import { type ExecutionArgs, type ExecutionResult, GraphQLError } from "graphql";
import type { Claims } from "../config/types.js";
import { timedOut } from "../db/errors.js";
import { timerDelay } from "../db/timers.js";
import type { RequestState, Trace } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import { type User, userOf } from "../engine/user.js";
import { EdgewiseError } from "../errors.js";
import { createClient } from "../library/client.js";
import { within } from "../library/runner.js";
import type { Client } from "../library/types.js";
import { assignActions } from "./actions/assign.js";
import { chargeCost } from "./actions/cost.js";
import { clientErrors } from "./errors.js";
import { EXECUTION, Execution } from "./execution.js";
import { rootMeaning } from "./meanings.js";
import { coerceVariables, nameArguments } from "./operation/arguments.js";
import { introspect, withIntrospection } from "./operation/introspection.js";
import { Memo } from "./operation/needs.js";
import type { PreparedOperation } from "./operation/prepare.js";
import type { Step } from "./operation/steps.js";
import { sizeOf } from "./result-size.js";

interface Context {
  claims?: Claims | null;
  edgewise?: Client;
  [EXECUTION]?: Execution;
}

/** Makes the request in which a query or a subscription reads, for a caller that needs its own session. */
export type OpenRead = (user: User, operation: PreparedOperation) => RequestState;

/**
 * The whole way of every GraphQL request, once it is parsed and validated. `contextValue.claims` says who asks. A
 * subscription is run once, as a query is. It never rejects.
 */
export async function executeRequest(
  runtime: Runtime,
  args: ExecutionArgs,
  trace: Trace,
  openRead?: OpenRead,
): Promise<ExecutionResult> {
  const { schema, document } = args;
  const root = rootMeaning(schema);
  if (!root) return { errors: [new GraphQLError(NOT_OUR_SCHEMA, { extensions: { code: "INVALID_ARGUMENT" } })] };
  const { model, operations } = root;
  const given = (args.contextValue ?? {}) as Context;
  let steps: Step[] = [];
  let request: RequestState | undefined;
  let started = false;
  const failure = (errors: readonly unknown[], data: ExecutionResult["data"]): ExecutionResult => ({
    ...(data !== undefined && { data }),
    errors: clientErrors(errors, steps, { model, runtime, trace }),
  });

  try {
    // 1. Work out who asks, and what for.
    const user = userOf(given.claims, runtime.config.auth);
    const operation = operations.of(schema, document, args.operationName);
    trace.operation = operation.node.name?.value;
    trace.operationType = operation.node.operation;
    const { coerced: variables, errors } = coerceVariables(schema, operation.node, args.variableValues, model.limits);
    if (errors) return failure(nameArguments(errors, document).map(withoutCause), undefined);
    const prepared = operation.prepare(variables);
    steps = prepared.steps;
    const introspects = prepared.introspection.length > 0;
    if (introspects && !runtime.config.introspection)
      throw new EdgewiseError("FORBIDDEN", "Introspection is switched off.");
    const introspected = introspects && (await introspect(schema, prepared.introspection, variables));

    // 2. Check every argument and the limits, before any connection is taken.
    const isMutation = operation.node.operation === "mutation";
    request = (!isMutation && openRead?.(user, prepared)) || openRequest(runtime, user, trace, isMutation);
    const execution = new Execution(model, request, variables, prepared.memo ?? new Memo(), !given.claims);
    assignActions(steps, execution, isMutation);
    chargeCost(steps, execution);

    // 3. Run the actions, each of which plans, prints and runs its statements.
    const context = claimContext(given);
    context[EXECUTION] = execution;
    if (prepared.custom) context.edgewise = createClient(within(model, request));
    request.budget.begin(prepared.size, prepared.custom);
    started = true;
    const running = prepared.execute(args.rootValue, context, variables);
    let result = await (prepared.custom ? inTime(running, model.limits.timeoutMs) : running);

    // 4. Commit or roll back, and answer.
    const size = sizeOf(result.data, request.budget.responseSize);
    request.budget.checkResponseSize(size);
    if (introspected) result = withIntrospection(result, steps, introspected);
    else trace.resultSize = size;
    if (!result.errors?.length) {
      if (isMutation) await request.commit();
      return result;
    }
    if (!isMutation) return failure(result.errors, result.data);
    await request.transaction?.rollback();
    return failure(distinctErrors(result.errors), null);
  } catch (error) {
    await request?.transaction?.rollback();
    return failure([error], started || request?.transaction ? null : undefined);
  }
}

const NOT_OUR_SCHEMA = "This schema does not come from edgewise. Pass api.schema, or one made from it.";

/** A write runs on when its client has left, so only a read can be cancelled. */
function openRequest(runtime: Runtime, user: User, trace: Trace, isMutation: boolean): RequestState {
  const { maxResponseBytes } = runtime.config.limits;
  if (isMutation) return runtime.transaction(user, false, trace, maxResponseBytes);
  const request = runtime.read(user, trace, maxResponseBytes);
  trace.cancel = (reason) => request.session.cancel(reason);
  return request;
}

/**
 * Plugins know a request by its context, so resolvers get that very object. It is copied only where it cannot be this
 * request's alone: when an earlier request has used it, or our properties cannot be added.
 */
function claimContext(given: Context): Context {
  const isFree = !(EXECUTION in given) && !("edgewise" in given) && Object.isExtensible(given);
  return isFree ? given : Object.assign(Object.create(Object.getPrototypeOf(given)), given);
}

/** Once one statement of a transaction has failed, all later ones fail with the same error. */
function distinctErrors(errors: readonly GraphQLError[]): GraphQLError[] {
  const causes = new Set<unknown>();
  return errors.filter((error) => causes.size < causes.add(error.originalError ?? error).size);
}

/** GraphQL's own words about a variable are for the client, whatever caused them. */
const withoutCause = ({ message, nodes, extensions }: GraphQLError): GraphQLError =>
  new GraphQLError(message, { nodes, extensions: { code: "INVALID_ARGUMENT", ...extensions } });

/** The session's own timer goes first, since it can tell which field was slow. */
const SESSION_LEAD_MS = 20;

/** A session times its statements, but an application's resolver can hang between them. */
async function inTime<T>(work: T | Promise<T>, timeoutMs: number): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(timedOut()), timerDelay(timeoutMs + SESSION_LEAD_MS));
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
