import { type ExecutionArgs, type ExecutionResult, GraphQLError } from "graphql";
import type { Claims } from "../config/types.js";
import { timedOut } from "../db/errors.js";
import type { Transaction } from "../db/transaction.js";
import { userOf } from "../engine/access.js";
import type { Runtime, Trace } from "../engine/runtime.js";
import { EdgewiseError } from "../errors.js";
import { createClient } from "../library/client.js";
import { within } from "../library/runner.js";
import { tooManyStatements, weigh } from "./actions/weigh.js";
import { EXECUTION, Execution } from "./context.js";
import { clientErrors } from "./errors.js";
import { coerceVariables, nameArguments } from "./operation/arguments.js";
import { operationOf } from "./operation/prepare.js";
import type { Step } from "./operation/steps.js";
import { modelOf } from "./roles.js";

/**
 * Runs one validated operation: it checks the limits, opens the session, executes, and commits or rolls back. Every
 * GraphQL request comes through here. `contextValue.claims` says who asks. It never rejects.
 */
export async function executeRequest(runtime: Runtime, args: ExecutionArgs, trace: Trace): Promise<ExecutionResult> {
  const { schema, document } = args;
  const model = modelOf(schema);
  if (!model)
    return {
      errors: [new GraphQLError("This schema does not come from edgewise. Pass api.schema, or one made from it.")],
    };
  const given = (args.contextValue ?? {}) as { claims?: Claims | null };
  let steps: Step[] = [];
  let transaction: Transaction | undefined;
  let started = false;
  const failure = (errors: readonly unknown[], data: ExecutionResult["data"]): ExecutionResult => ({
    ...(data !== undefined && { data }),
    errors: clientErrors(errors, steps, { model, runtime, trace }),
  });

  try {
    const user = userOf(given.claims, runtime.config.auth);
    const operation = operationOf(schema, document, args.operationName);
    trace.operation = operation.node.name?.value;
    const { coerced: variables, errors } = coerceVariables(schema, operation.node, args.variableValues);
    if (errors) return failure(nameArguments(errors, document).map(withoutCause), undefined);
    const plan = operation.plan(variables);
    steps = plan.steps;
    if (plan.introspects && !runtime.config.introspection)
      throw new EdgewiseError("FORBIDDEN", "Introspection is switched off.");

    const writing = operation.node.operation === "mutation" ? runtime.transaction(user, false, trace) : undefined;
    transaction = writing?.session;
    const access = writing ?? runtime.read(user, trace);
    const execution = new Execution(model, access, variables);
    weigh(steps, execution, writing !== undefined);

    const context = Object.assign(Object.create(Object.getPrototypeOf(given)), given);
    context[EXECUTION] = execution;
    if (plan.custom) {
      context.edgewise = createClient(within(model, access));
      limitStatements(trace, model.limits.maxStatements);
    }
    started = true;
    const running = plan.execute(args.rootValue, context, variables);
    const result = await (plan.custom ? inTime(running, model.limits.timeoutMs) : running);
    if (!result.errors?.length) {
      if (transaction) await transaction.commit();
      return result;
    }
    if (!transaction) return failure(result.errors, result.data);
    await transaction.rollback();
    // Once one statement has failed, all later ones fail with the same error.
    const causes = result.errors.map((error) => error.originalError ?? error);
    return failure(
      result.errors.filter((_, place) => causes.indexOf(causes[place] as Error) === place),
      null,
    );
  } catch (error) {
    await transaction?.rollback();
    return failure([error], started || transaction ? null : undefined);
  }
}

/** GraphQL's own words about a variable are for the client, whatever caused them. */
const withoutCause = ({ message, nodes, extensions }: GraphQLError): GraphQLError =>
  new GraphQLError(message, { nodes, extensions: { code: "INVALID_ARGUMENT", ...extensions } });

/** What an application's resolvers will run cannot be known beforehand. */
function limitStatements(trace: Trace, limit: number): void {
  const { observe } = trace;
  trace.observe = (statement) => {
    if (trace.statements >= limit) throw tooManyStatements(limit);
    observe?.(statement);
  };
}

/** A session times its statements, but an application's resolver can hang between them. */
async function inTime<T>(work: T | Promise<T>, timeoutMs: number): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(timedOut()), timeoutMs + SESSION_LEAD_MS);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** The session's own timer goes first, since it can tell which field was slow. */
const SESSION_LEAD_MS = 20;
