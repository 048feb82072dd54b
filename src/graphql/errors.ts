import { type FieldNode, GraphQLError } from "graphql";
import { isDatabaseError, loggable, loggableBriefly, mendableState } from "../db/errors.js";
import { MAX_ERRORS } from "../engine/budget.js";
import type { Runtime, Trace } from "../engine/runtime.js";
import { withConstraintFields } from "../engine/violations.js";
import { EdgewiseError, messageOf } from "../errors.js";
import type { Model } from "../model/types.js";
import { remember } from "../values.js";
import type { Step } from "./operation/steps.js";

export const UNEXPECTED = { message: "Unexpected error.", extensions: { code: "INTERNAL_SERVER_ERROR" } } as const;

/** A suggestion would give away the names that introspection is switched off to keep. */
export const withoutSuggestion = (message: string): string => message.replace(/ Did you mean [^?]{1,500}\?$/, "");

export const asGraphQLError = ({ message, extensions }: EdgewiseError): GraphQLError =>
  new GraphQLError(message, { extensions: { ...extensions } });

type Shown = { message: string; extensions?: GraphQLError["extensions"] };

/** What a client may see of the errors of a request. The rest goes to the log. */
export function clientErrors(
  errors: readonly unknown[],
  steps: Step[],
  { model, runtime, trace }: { model: Model; runtime: Runtime; trace: Trace },
): GraphQLError[] {
  const seen = new Map<unknown, Shown>();
  return errors.slice(0, MAX_ERRORS).map((error) => {
    const cause = rootOf(error);
    const { message, extensions } = remember(seen, cause, () =>
      present(withConstraintFields(cause, model), runtime, trace),
    );
    const { nodes, path } = error instanceof GraphQLError ? error : { nodes: undefined, path: undefined };
    return new GraphQLError(runtime.config.introspection ? message : withoutSuggestion(message), {
      nodes: nodes ?? (path && nodeAt(steps, path)),
      path,
      extensions: { ...extensions },
    });
  });
}

function rootOf(error: unknown): unknown {
  const inner = error instanceof GraphQLError ? error.originalError : undefined;
  // An application that wraps a cause in a GraphQLError has chosen the words to show.
  const chosen = error instanceof GraphQLError && !error.path && !error.nodes;
  return inner === undefined || inner === null || chosen ? error : rootOf(inner);
}

function present(error: unknown, { log }: Runtime, { id: requestId }: Trace): Shown {
  if (error instanceof GraphQLError)
    return { message: error.message, extensions: { ...UNEXPECTED.extensions, ...error.extensions } };
  if (!(error instanceof EdgewiseError)) {
    log.error({ requestId, error: loggable(error) }, "A request failed unexpectedly.");
    return { ...UNEXPECTED, message: mendableState(error) ?? UNEXPECTED.message };
  }
  const { code, cause } = error;
  if (code === "UNAVAILABLE" && cause) {
    log.warn({ requestId, error: loggableBriefly(cause) }, error.message);
  } else if (code === "FORBIDDEN" && cause) {
    // The message of a scope's fault ends with the claim's value, which must stay out of the log.
    const reason = isDatabaseError(cause)
      ? loggable(cause)
      : { message: messageOf(cause).replace(/, but got .*/s, "") };
    log.info({ requestId, error: reason }, error.message);
  }
  return error;
}

/** graphql-jit's errors have a path, but no node to take their place in the query from. */
function nodeAt(steps: Step[], path: readonly (string | number)[]): FieldNode | undefined {
  let step: Step | undefined;
  for (const key of path.filter((each) => typeof each === "string")) {
    const candidates = step ? [step.children, ...(step.branches?.values() ?? [])].flat() : steps;
    step = candidates.find((each) => each.key === key);
    if (!step) break;
  }
  return step?.node;
}
