import { once } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import { sendNodeResponse } from "@whatwg-node/server";
import type { Plugin, YogaServerInstance } from "graphql-yoga";
import type { Claims } from "../config/types.js";
import type { Trace } from "../engine/runtime.js";

/** What the handler knows of a request. Plugins and resolvers find it in their context. */
export interface ServerContext {
  req: IncomingMessage;
  res: ServerResponse;
  claims: Claims | undefined;
  edgewiseTrace: Trace;
}

export type Yoga = YogaServerInstance<object, object>;

type Carrier = Request & { edgewise?: ServerContext };

/** Yoga would make a context that it is handed into a prototype, which slows all code that reads it afterwards. */
export const takeContext: Plugin = {
  onRequest({ request, serverContext }) {
    Object.assign(serverContext, (request as Carrier).edgewise);
  },
};

/** Has Yoga answer a request whose body has been read. Yoga sees one path, wherever the handler is mounted. */
export async function passToYoga(yoga: Yoga, context: ServerContext, body: string | undefined): Promise<void> {
  const { req, res } = context;
  const { method, headers, url = "" } = req;
  const search = url.includes("?") ? url.slice(url.indexOf("?")) : "";
  const request: Carrier = new yoga.fetchAPI.Request(`http://localhost/graphql${search}`, {
    method,
    headers: headers as never,
    body,
  });
  request.edgewise = context;
  const response = await (yoga.handleRequest as (request: Request) => Promise<Response>)(request);
  const sending = sendNodeResponse(response, res, req, true);
  // It waits for a large answer to drain, which never happens if the client has gone.
  if (sending) await Promise.race([sending, once(res, "close")]);
}
