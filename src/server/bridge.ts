import type { IncomingMessage, ServerResponse } from "node:http";
import { type DocumentNode, type ExecutionResult, GraphQLError, type GraphQLSchema, getOperationAST } from "graphql";
import { type GraphQLParams, isAsyncIterable, type Plugin, processRegularResult } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import { Documents } from "../graphql/documents.js";
import { isPlainObject, remember } from "../values.js";
import { fitInMessage } from "./json.js";
import { KeptAnswers, onlyIntrospects, sendKept } from "./kept-answers.js";
import { ID_PARAMETERS } from "./persisted.js";
import { noteErrors } from "./reporter.js";
import { Refusal } from "./respond.js";
import { needsStream, send, sendStreamed, withStreamedBody } from "./send.js";
import { buildYoga, executeFor, maskError, type Served, type ServerContext, type Source, type Yoga } from "./yoga.js";

export type HttpContext = ServerContext & { res: ServerResponse };

/** What travels with a request through Yoga's HTTP steps, for our two plugins to read and fill in. */
interface Passage {
  context: Partial<ServerContext>;
  /** The request opens a WebSocket, so it stops before its body would be parsed. */
  isUpgrade?: boolean;
  /** The context that the plugins have built for a WebSocket. It is absent if one of them answered the request. */
  admitted?: object;
  isStreamed?: boolean;
  isEventStream?: boolean;
  onlyIntrospects?: boolean;
}

const PASSAGE = Symbol("edgewise passage");

const passageOf = (serverContext: object): Passage => (serverContext as { [PASSAGE]?: Passage })[PASSAGE] as Passage;

const JSON_TYPE = /^(application\/(?:graphql-response\+)?json)(;|$)/;

/** A plugin with any of these takes part in Yoga's HTTP steps. */
const HTTP_HOOKS = ["onRequest", "onRequestParse", "onResultProcess", "onResponse", "onYogaInit", "instrumentation"];

const PARAMETERS = new Set(["query", "variables", "operationName", "extensions", ...ID_PARAMETERS]);

const streamNotAccepted = (): GraphQLError =>
  new GraphQLError("The answer is a stream. Send the header Accept: text/event-stream, or use a WebSocket.", {
    extensions: { code: "BAD_REQUEST", http: { status: 406 } },
  });

/**
 * Runs operations through Yoga, and skips the parts of it that cannot change the answer, since they cost as much as a
 * small page does. A JSON request with an Accept header that Yoga has answered before takes one of three ways:
 *
 * - without plugins, a query that Yoga has validated before goes straight to the executor;
 * - with plugins that hook only into GraphQL's steps, it enters Yoga behind routing, parsing and negotiating;
 * - with any other plugin, it takes every step, as all other requests do.
 */
export class YogaBridge {
  readonly #yoga: Yoga;
  readonly #documents: Documents;
  readonly #mediaTypes = new LRUCache<string, string>({ max: 50 });
  readonly #validated = new WeakMap<GraphQLSchema, WeakSet<DocumentNode>>();
  readonly #introspections = new WeakMap<Served, KeptAnswers>();
  readonly #hasPlugins: boolean;
  #hasHttpPlugins = false;

  constructor(
    private readonly source: Source,
    private readonly onEventStream: (response: ServerResponse) => void,
  ) {
    const { config } = source.runtime;
    this.#hasPlugins = config.plugins.length > 0;
    this.#documents = new Documents(config.introspection);
    const first: Plugin = {
      // Yoga would make a context that it is handed into a prototype, which slows all code that reads it afterwards.
      onRequest({ request, serverContext }) {
        const passage = passageOf(request);
        Object.assign(serverContext, passage.context, { [PASSAGE]: passage });
      },
    };
    const last: Plugin = {
      onPluginInit: ({ plugins }) => {
        // By now the list also holds the plugins that other plugins have added.
        const between = plugins.slice(plugins.indexOf(first) + 1, plugins.indexOf(last));
        this.#hasHttpPlugins = between.some((plugin) => plugin && HTTP_HOOKS.some((hook) => hook in plugin));
      },
      onRequestParse({ serverContext, endResponse, fetchAPI }) {
        if (!passageOf(serverContext).isUpgrade) return;
        passageOf(serverContext).admitted = serverContext;
        endResponse(new fetchAPI.Response(null, { status: 204 }));
      },
      onExecute: ({ args }) => {
        if (this.#hasPlugins) return;
        remember(this.#validated, args.schema, () => new WeakSet()).add(args.document);
        const passage: Passage | undefined = passageOf(args.contextValue);
        if (passage) passage.onlyIntrospects = onlyIntrospects(args);
      },
      onResultProcess: ({ result, setResult, resultProcessor, setResultProcessor, serverContext }) => {
        const passage = passageOf(serverContext);
        passage.isEventStream = isAsyncIterable(result) && resultProcessor !== undefined;
        if (isAsyncIterable(result) && !resultProcessor) {
          // Yoga would refuse with an empty body.
          const refusal = { errors: [streamNotAccepted()] };
          noteErrors(refusal, (passage.context as ServerContext).edgewiseTrace);
          setResult(refusal);
          setResultProcessor(processRegularResult, "application/json");
        }
        if (isAsyncIterable(result) || Array.isArray(result) || passage.isUpgrade) return;
        const context = passage.context as ServerContext;
        const isJson = resultProcessor === processRegularResult;
        passage.isStreamed = isJson && !result.stringify && needsStream(result, context);
        const shown = isJson ? result : fitInMessage(result, config.limits);
        noteErrors(shown, context.edgewiseTrace);
        setResult(passage.isStreamed ? withStreamedBody(shown, this.#yoga.fetchAPI) : shown);
      },
    };
    this.#yoga = buildYoga(source, this.#documents, first, last);
  }

  /** Answers an HTTP request whose body has been read. */
  async answer(context: HttpContext, body: string | undefined): Promise<void> {
    const { req } = context;
    // A plugin may change the answer from one request to the next.
    if (!this.#hasPlugins && body?.includes("__schema")) return this.#introspect(context, body);
    const { accept = "" } = req.headers;
    const mediaType = this.#mediaTypes.get(accept);
    const params = mediaType && plainParamsOf(req, body);
    const running = params && (this.#hasPlugins ? this.#enter(params, context) : this.#execute(params, context));
    if (running) return this.#sendResult((await running) as ExecutionResult, mediaType, context);

    const passage: Passage = { context };
    const response = await this.#handle(this.requestOf(req, body), passage);
    const chosen = JSON_TYPE.exec(response.headers.get("content-type") ?? "")?.[1];
    // A plugin may turn a result into a stream, which only Yoga's HTTP steps can send.
    const mayStream = this.#hasPlugins && /multipart|event-stream/.test(accept);
    if (chosen && !this.#hasHttpPlugins && !mayStream) this.#mediaTypes.set(accept, chosen);
    return this.#sendResponse(response, passage, context);
  }

  async #introspect(context: HttpContext, body: string): Promise<void> {
    const { req, res, edgewiseTrace: trace } = context;
    const kept = remember(this.#introspections, this.source.served, () => new KeptAnswers());
    const key = [req.url, req.headers.accept, req.headers["content-type"], body].join("\n");
    let answer = kept.get(key);
    if (!answer) {
      const passage: Passage = { context };
      const response = await this.#handle(this.requestOf(req, body), passage);
      const isWorthKeeping = passage.onlyIntrospects && passage.isStreamed && !trace.errors;
      if (!isWorthKeeping) return this.#sendResponse(response, passage, context);
      answer = await kept.keep(key, response, trace.operation);
    }
    trace.operation = answer.operation;
    return sendKept(answer, req, res);
  }

  #sendResponse(response: Response, passage: Passage, { req, res }: HttpContext): Promise<void> {
    if (!passage.isEventStream) return (passage.isStreamed ? sendStreamed : send)(response, req, res);
    // Without this header, nginx would hold the events back.
    const sending = send(response, req, res.setHeader("x-accel-buffering", "no"));
    this.onEventStream(res);
    return sending;
  }

  /**
   * Shows the request that opens a WebSocket to the plugins, so that one that guards HTTP guards this way in too. It
   * gives what they have put into the context.
   */
  async admit(request: Request, req: IncomingMessage): Promise<object | undefined> {
    if (!this.#hasHttpPlugins) return undefined;
    const passage: Passage = { context: { req }, isUpgrade: true };
    const { status } = await this.#handle(request, passage);
    if (passage.admitted) return passage.admitted;
    throw new Refusal(status >= 400 ? status : 403, "FORBIDDEN", "A plugin has refused this WebSocket.");
  }

  /** Runs an operation through Yoga's GraphQL steps alone. It throws if Yoga refuses the parameters. */
  async run(params: GraphQLParams, request: Request, context: ServerContext) {
    return this.#yoga.getResultForParams({ params, request }, context);
  }

  /** Yoga sees one path, wherever the handler is mounted. */
  requestOf({ method, headers, url = "" }: IncomingMessage, body?: string): Request {
    const search = url.includes("?") ? url.slice(url.indexOf("?")) : "";
    const init = { method, headers: headers as never, body };
    return new this.#yoga.fetchAPI.Request(`http://localhost/graphql${search}`, init);
  }

  #handle(request: Request, passage: Passage): Promise<Response> {
    const handle = this.#yoga.handleRequest as (request: Request) => Promise<Response>;
    return handle(Object.assign(request, { [PASSAGE]: passage }));
  }

  /** The document and the full parameters of a query or a mutation. For anything else, Yoga has the right answer. */
  #resolve(given: GraphQLParams, { url = "" }: IncomingMessage) {
    try {
      const params = this.source.served.persisted?.resolve(given, `http://localhost${url}`) ?? given;
      // A longer text is not kept, and would be parsed a second time.
      if (typeof params.query !== "string" || params.query.length > 100_000) return undefined;
      const document = this.#documents.parse(params.query);
      const type = getOperationAST(document, params.operationName)?.operation;
      return type && type !== "subscription" ? { params, document } : undefined;
    } catch {
      return undefined;
    }
  }

  #execute(given: GraphQLParams, context: HttpContext): Promise<ExecutionResult> | undefined {
    const { runtime, served } = this.source;
    const { schema } = served;
    const resolved = this.#resolve(given, context.req);
    if (!resolved || !this.#validated.get(schema)?.has(resolved.document)) return undefined;
    const { params, document } = resolved;
    // An application's resolvers may read what Yoga puts into the context.
    if (runtime.config.extend) Object.assign(context, { params, request: this.requestOf(context.req) });
    const { variables: variableValues, operationName } = params;
    return executeFor(runtime, { schema, document, contextValue: context, variableValues, operationName });
  }

  #enter(params: GraphQLParams, context: HttpContext): Promise<unknown> | undefined {
    if (!this.#resolve(params, context.req)) return undefined;
    // What a plugin throws becomes a result, as it does in Yoga's HTTP steps.
    return this.run(params, this.requestOf(context.req), context).catch((error) => ({
      errors: [maskError(error, this.source.runtime.log)],
    }));
  }

  #sendResult(result: ExecutionResult, mediaType: string, context: HttpContext): Promise<void> | undefined {
    const { req, res } = context;
    const { fetchAPI } = this.#yoga;
    noteErrors(result, context.edgewiseTrace);
    if (Object.hasOwn(result, "stringify")) return send(processRegularResult(result, fetchAPI, mediaType), req, res);
    if (needsStream(result, context))
      return sendStreamed(processRegularResult(withStreamedBody(result, fetchAPI), fetchAPI, mediaType), req, res);
    if (result.errors || result.extensions?.http || !result.data)
      return send(processRegularResult(result, fetchAPI, mediaType), req, res);
    // Given text, Node sends the head and the body in one write.
    const body = JSON.stringify(result);
    const headers = { "content-type": `${mediaType}; charset=utf-8`, "content-length": Buffer.byteLength(body) };
    res.writeHead(200, headers).end(body);
    return undefined;
  }
}

/** The parameters of a JSON request, if they are such that Yoga would take them as they are. */
function plainParamsOf({ headers }: IncomingMessage, body: string | undefined): GraphQLParams | undefined {
  const type = headers["content-type"];
  if (body === undefined || !(type === "application/json" || type?.startsWith("application/json;"))) return undefined;
  let params: unknown;
  try {
    params = JSON.parse(body);
  } catch {
    return undefined;
  }
  if (!isPlainObject(params)) return undefined;
  for (const name in params) if (!PARAMETERS.has(name)) return undefined;
  return isObjectOrAbsent(params.variables) && isObjectOrAbsent(params.extensions) ? params : undefined;
}

const isObjectOrAbsent = (value: unknown): boolean => value === undefined || value === null || isPlainObject(value);
