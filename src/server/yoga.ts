import type { IncomingMessage, ServerResponse } from "node:http";
import { finished } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { type ExecutionArgs, type ExecutionResult, GraphQLError, type GraphQLSchema } from "graphql";
import { createYoga, isAsyncIterable, mapAsyncIterator, type Plugin, type YogaServerInstance } from "graphql-yoga";
import type { Claims } from "../config/types.js";
import { loggable } from "../db/errors.js";
import type { Trace } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import { EdgewiseError } from "../errors.js";
import type { Documents } from "../graphql/documents.js";
import { asGraphQLError, UNEXPECTED } from "../graphql/errors.js";
import { executeRequest } from "../graphql/execute.js";
import type { Live } from "../live/live.js";
import type { Logger } from "../log.js";
import type { Model } from "../model/types.js";
import { fitInMessage } from "./json.js";
import { ID_PARAMETERS, type PersistedQueries } from "./persisted.js";

/** What a reload replaces. It is one object, so that a request never sees half of a reload. */
export interface Served {
  model: Model;
  schema: GraphQLSchema;
  persisted: PersistedQueries | undefined;
}

/** What the server needs of the instance that it serves. */
export interface Source {
  readonly runtime: Runtime;
  readonly served: Served;
  readonly live: Live;
}

/** What the server knows of a request. Plugins and resolvers find it in their context. */
export interface ServerContext {
  req: IncomingMessage;
  /** An operation on a WebSocket has none. */
  res: ServerResponse | undefined;
  claims: Claims | undefined;
  edgewiseTrace: Trace;
}

export type Yoga = YogaServerInstance<object, object>;

/** Runs a query or a mutation for a client. */
export async function executeFor(runtime: Runtime, args: ExecutionArgs): Promise<ExecutionResult> {
  return withStatus(await executeRequest(runtime, args, (args.contextValue as ServerContext).edgewiseTrace));
}

/** A request that did not get as far as executing gets the status 400, if its client accepts a GraphQL response. */
function withStatus(result: ExecutionResult): ExecutionResult {
  if (!("data" in result))
    for (const { extensions } of result.errors ?? []) extensions.http ??= { status: 400, spec: true };
  return result;
}

/**
 * Yoga with our parser, validator and executor, and without the steps that the handler takes before it. The
 * application's plugins run between `first` and `last`.
 */
export function buildYoga(source: Source, documents: Documents, first: Plugin, last: Plugin): Yoga {
  const { runtime } = source;
  const { config, log } = runtime;
  const parse = documents.parse.bind(documents);
  const validate = documents.validate.bind(documents);
  const execute = (args: ExecutionArgs) => executeFor(runtime, args);

  async function subscribe(args: ExecutionArgs): Promise<AsyncIterable<ExecutionResult> | ExecutionResult> {
    const { res, edgewiseTrace } = args.contextValue as ServerContext;
    const events = await source.live.subscribe(args, edgewiseTrace);
    if (!isAsyncIterable(events)) return withStatus(events);
    // Yoga ends a subscription only if it has begun to stream it, which it may refuse or a plugin may prevent.
    if (res) finished(res, () => void events.return?.());
    // A source that always has an event ready would otherwise keep the event loop from all else.
    return mapAsyncIterator(events, (event) => setImmediate(fitInMessage(event, config.limits)));
  }

  let schema: GraphQLSchema | undefined;
  const edgewise: Plugin = {
    onEnveloped({ setSchema }) {
      if (schema === source.served.schema) return;
      schema = source.served.schema;
      setSchema(schema);
    },
    onParse: ({ setParseFn }) => setParseFn(parse),
    onValidate: ({ setValidationFn }) => setValidationFn(validate),
    onExecute: ({ setExecuteFn }) => setExecuteFn(execute),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn(subscribe),
  };
  const persisted: Plugin = {
    onParams: ({ params, request, setParams }) =>
      setParams(source.served.persisted?.resolve(params, request.url) ?? params),
  };

  return createYoga<object, object>({
    plugins: [first, edgewise, ...(config.persistedQueries ? [persisted] : []), ...(config.plugins as Plugin[]), last],
    extraParamNames: ID_PARAMETERS,
    maskedErrors: { maskError: (error) => maskError(error, log) },
    logging: false,
    cors: false,
    graphiql: false,
    landingPage: false,
    multipart: false,
    maxRequestBodySize: false,
    parserAndValidationCache: false,
    disposeOnProcessTerminate: false,
    // Yoga's health check cannot be switched off, so it gets a path that no URL can have.
    healthCheckEndpoint: "/ never",
  });
}

/** Words an error that was thrown outside `executeRequest`, for example by a plugin. */
export function maskError(error: unknown, log: Logger): GraphQLError {
  if (error instanceof GraphQLError) return error;
  if (error instanceof EdgewiseError) return asGraphQLError(error);
  // Yoga does not guard its parse of a GET request's variables.
  if (error instanceof SyntaxError && error.stack?.includes("handleURLSearchParams")) {
    return new GraphQLError("The variables or extensions in the URL are not valid JSON.", {
      extensions: { code: "BAD_REQUEST", http: { status: 400 } },
    });
  }
  log.error({ error: loggable(error) }, "A request failed unexpectedly.");
  return new GraphQLError(UNEXPECTED.message, { extensions: { ...UNEXPECTED.extensions, http: { status: 500 } } });
}
