import { type ExecutionArgs, type ExecutionResult, GraphQLError, type GraphQLSchema } from "graphql";
import { createYoga, type Plugin } from "graphql-yoga";
import { loggable } from "../db/errors.js";
import type { Runtime } from "../engine/runtime.js";
import { EdgewiseError } from "../errors.js";
import { Documents } from "../graphql/documents.js";
import { asGraphQLError, UNEXPECTED } from "../graphql/errors.js";
import { executeRequest } from "../graphql/execute.js";
import type { Model } from "../model/types.js";
import { bridgePlugin, type ServerContext, type Yoga } from "./bridge.js";
import { ID_PARAMETERS, type PersistedQueries } from "./persisted.js";

/** All that a reload replaces, at once. */
export interface Served {
  model: Model;
  schema: GraphQLSchema;
  persisted: PersistedQueries | undefined;
}

/** Yoga, less what the handler has done before it, and with our parser, validator and executor. */
export function buildYoga(runtime: Runtime, current: () => Served): Yoga {
  const { config, log } = runtime;
  const documents = new Documents(config.introspection);
  const parse = documents.parse.bind(documents);
  const validate = documents.validate.bind(documents);

  async function execute(args: ExecutionArgs): Promise<ExecutionResult> {
    const result = await executeRequest(runtime, args, (args.contextValue as ServerContext).edgewiseTrace);
    // Over HTTP, a request that did not get as far as executing is a 400 to a client that can take one.
    if (!("data" in result))
      for (const { extensions } of result.errors ?? []) extensions.http ??= { status: 400, spec: true };
    return result;
  }

  let schema: GraphQLSchema | undefined;
  const edgewise: Plugin = {
    onEnveloped({ setSchema }) {
      if (schema === current().schema) return;
      schema = current().schema;
      setSchema(schema);
    },
    onParse: ({ setParseFn }) => setParseFn(parse),
    onValidate: ({ setValidationFn }) => setValidationFn(validate),
    onExecute: ({ setExecuteFn }) => setExecuteFn(execute),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn(execute),
  };
  const persisted: Plugin = {
    onParams: ({ params, request, setParams }) =>
      setParams(current().persisted?.resolve(params, request.url) ?? params),
  };

  /** For what is thrown outside `executeRequest`, as by a plugin. */
  function maskError(error: unknown): Error {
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

  return createYoga<object, object>({
    plugins: [
      bridgePlugin as Plugin,
      edgewise,
      ...(config.persistedQueries ? [persisted] : []),
      ...(config.plugins as Plugin[]),
    ],
    extraParamNames: ID_PARAMETERS,
    maskedErrors: { maskError },
    logging: false,
    cors: false,
    graphiql: false,
    landingPage: false,
    multipart: false,
    maxRequestBodySize: false,
    parserAndValidationCache: false,
    disposeOnProcessTerminate: false,
    // Yoga's own would answer any URL that ends in /health.
    healthCheckEndpoint: "/ never",
  });
}
