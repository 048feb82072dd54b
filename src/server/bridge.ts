import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { sendNodeResponse } from "@whatwg-node/server";
import type { ExecutionResult } from "graphql";
import { type GraphQLParams, type Plugin, processRegularResult, type YogaServerInstance } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import type { Claims } from "../config/types.js";
import type { Trace } from "../engine/runtime.js";
import { isPlainObject } from "../values.js";

/** What the handler knows of a request. Plugins and resolvers find it in their context. */
export interface ServerContext {
  req: IncomingMessage;
  res: ServerResponse;
  claims: Claims | undefined;
  edgewiseTrace: Trace;
}

export type Yoga = YogaServerInstance<object, object>;

type Carrier = Request & { edgewise?: ServerContext };

export const bridgePlugin: Plugin<object, ServerContext> = {
  // Yoga would make a context that it is handed into a prototype, which slows all code that reads it afterwards.
  onRequest: ({ request, serverContext }) => void Object.assign(serverContext, (request as Carrier).edgewise),
  onResultProcess: ({ result, serverContext }) => noteErrors(result as ExecutionResult, serverContext),
};

function noteErrors({ errors }: ExecutionResult, { edgewiseTrace }: ServerContext): void {
  if (errors) edgewiseTrace.errors = [...new Set(errors.map(({ extensions }) => String(extensions?.code ?? "ERROR")))];
}

const JSON_TYPE = /^(application\/(?:graphql-response\+)?json)(;|$)/;

/**
 * Has Yoga answer requests whose bodies have been read. Routing, parsing and negotiating are a tenth of a small page's
 * time, so a JSON request with an Accept header that Yoga has answered before enters it behind those. Where there are
 * plugins of the application's, which may hook into those very steps, every request takes them.
 */
export class YogaBridge {
  readonly #mediaTypes = new LRUCache<string, string>({ max: 50 });

  constructor(
    private readonly yoga: Yoga,
    private readonly hasPlugins: boolean,
  ) {}

  async answer(context: ServerContext, body: string | undefined): Promise<void> {
    const { req, res } = context;
    const { accept = "" } = req.headers;
    const mediaType = this.#mediaTypes.get(accept);
    const params = mediaType && paramsOf(req, body);
    if (params) {
      const request = this.#requestOf(req, undefined);
      let result: ExecutionResult | undefined;
      try {
        result = (await this.yoga.getResultForParams({ params, request }, { ...context })) as ExecutionResult;
      } catch {
        // Only parameters that Yoga refuses get here, before anything has run. It words the refusal below.
      }
      if (result) return this.#sendResult(result, mediaType, context);
    }

    const request: Carrier = Object.assign(this.#requestOf(req, body), { edgewise: context });
    const response = await (this.yoga.handleRequest as (request: Request) => Promise<Response>)(request);
    const chosen = JSON_TYPE.exec(response.headers.get("content-type") ?? "")?.[1];
    if (chosen && !this.hasPlugins) this.#mediaTypes.set(accept, chosen);
    return send(response, req, res);
  }

  /** Yoga sees one path, wherever the handler is mounted. */
  #requestOf({ method, headers, url = "" }: IncomingMessage, body: string | undefined): Request {
    const search = url.includes("?") ? url.slice(url.indexOf("?")) : "";
    const init = { method, headers: headers as never, body };
    return new this.yoga.fetchAPI.Request(`http://localhost/graphql${search}`, init);
  }

  #sendResult(result: ExecutionResult, mediaType: string, context: ServerContext): Promise<void> | undefined {
    const { req, res } = context;
    noteErrors(result, context);
    if (result.errors) return send(processRegularResult(result, this.yoga.fetchAPI, mediaType), req, res);
    const body = Buffer.from(JSON.stringify(result));
    res.writeHead(200, { "content-type": `${mediaType}; charset=utf-8`, "content-length": body.length }).end(body);
    return undefined;
  }
}

function paramsOf({ headers }: IncomingMessage, body: string | undefined): GraphQLParams | undefined {
  if (body === undefined || JSON_TYPE.exec(headers["content-type"] ?? "")?.[1] !== "application/json") return undefined;
  try {
    const params: unknown = JSON.parse(body);
    return isPlainObject(params) ? params : undefined;
  } catch {
    return undefined;
  }
}

async function send(response: Response, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const sending = sendNodeResponse(response, res, req, true);
  // It waits for a large answer to drain, which never happens if the client has gone.
  if (sending) await Promise.race([sending, once(res, "close")]);
}
