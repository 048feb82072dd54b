import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Trace } from "../engine/request-state.js";
import { APPLICATION } from "../engine/user.js";
import { PING } from "../sql/session.js";
import { Authenticator } from "./auth.js";
import { readBody } from "./body.js";
import { YogaBridge } from "./bridge.js";
import { BrowserGuard } from "./browsers.js";
import { type FastifyRequest, type Handler, takeOver } from "./frameworks.js";
import { GraphiQL, wantsGraphiQL } from "./graphiql.js";
import { abandon, CLIENT_LEFT, newTrace, Reporter } from "./reporter.js";
import { Refusal, refusalFor, sendJson, sendRefusal } from "./respond.js";
import { WebSockets } from "./websockets.js";
import type { Source } from "./yoga.js";

const REQUEST_ID = /^[\w.:-]{1,128}$/;

/** The API as clients reach it: over HTTP, with server-sent events for subscriptions, and over WebSocket. */
export class Endpoint {
  readonly #reporter: Reporter;
  readonly #guard: BrowserGuard;
  readonly #authenticator: Authenticator;
  readonly #bridge: YogaBridge;
  readonly #graphiql: GraphiQL | undefined;
  readonly #sockets: WebSockets;
  readonly #eventStreams = new Set<ServerResponse>();
  #closing = false;

  constructor(readonly source: Source) {
    const { config, log } = source.runtime;
    this.#reporter = new Reporter(log);
    this.#guard = new BrowserGuard(config.cors);
    this.#authenticator = new Authenticator(config.auth, this.#guard);
    this.#bridge = new YogaBridge(source, (response) => this.#keepEventStream(response));
    this.#graphiql = config.graphiql ? new GraphiQL(config.introspection && !config.auth) : undefined;
    this.#sockets = new WebSockets(source.runtime, this.#guard, this.#authenticator, this.#bridge, this.#reporter);
  }

  readonly handler: Handler = async (given, reply) => {
    const request = "raw" in given ? given.raw : given;
    const response = "raw" in reply ? takeOver(reply) : reply;
    const healthCheck = request.method !== "POST" && /^[^?]*\/(healthz|readyz)(\?|$)/.exec(request.url ?? "")?.[1];
    if (healthCheck) return this.#answerHealthCheck(healthCheck, response);

    const start = performance.now();
    const sentId = request.headers["x-request-id"];
    const trace = newTrace(typeof sentId === "string" && REQUEST_ID.test(sentId) ? sentId : undefined);
    let hasLeft = false;
    const onClose = (): void => {
      hasLeft = !response.headersSent;
      if (hasLeft) abandon(trace);
    };
    if (response.destroyed) onClose();
    else response.on("close", onClose);
    try {
      response.setHeader("x-request-id", trace.id as string);
      await this.#answer(request, response, (given as FastifyRequest).body, trace);
    } catch (error) {
      const refusal = refusalFor(error, this.source.runtime.log, trace.id);
      trace.errors = [refusal.code];
      if (response.headersSent) response.destroy();
      else sendRefusal(response, refusal);
    }
    if (hasLeft) trace.errors = undefined;
    this.#reporter.report(trace, start, "http", hasLeft ? CLIENT_LEFT : response.statusCode);
  };

  async #answer(req: IncomingMessage, res: ServerResponse, parsedBody: unknown, trace: Trace): Promise<void> {
    this.#guard.checkHost(req);
    if (this.#guard.applyCors(req, res)) return;
    if (this.#graphiql && wantsGraphiQL(req)) return this.#graphiql.send(req, res, this.source.served.model);
    const { method } = req;
    if (method !== "POST" && method !== "GET")
      throw new Refusal(405, "BAD_REQUEST", "Use GET or POST.", { allow: "GET, POST" });
    if (method === "POST") this.#guard.checkBodyType(req);

    // The token is checked before the query, so that a stranger learns nothing from validation errors.
    const authorization = this.#authenticator.authorizationOf(req);
    const user = await this.#authenticator.userOf(authorization);
    // Shared caches keep away from a request with an Authorization header, but not from one with a cookie.
    if (authorization && !req.headers.authorization) res.setHeader("cache-control", "private");
    const { maxBodyBytes } = this.source.runtime.config.limits;
    const body = method === "POST" ? await readBody(req, parsedBody, maxBodyBytes) : undefined;
    const claims = authorization === undefined ? undefined : user.claims;
    await this.#bridge.answer({ req, res, claims, edgewiseTrace: trace }, body);
  }

  async #answerHealthCheck(healthCheck: string, response: ServerResponse): Promise<void> {
    try {
      if (healthCheck === "readyz") await this.source.runtime.read(APPLICATION).session.run(PING);
      sendJson(response, 200, { status: "ok" });
    } catch {
      sendJson(response, 503, { status: "unavailable" });
    }
  }

  attach(server: Server, path: string): void {
    this.#sockets.attach(server, path);
  }

  /** Opens the port for metrics, if the config names one. */
  async serveMetrics(): Promise<void> {
    const { metrics, host } = this.source.runtime.config;
    if (!metrics) return;
    // Loading prom-client would slow the start of every server that has no metrics.
    const { Metrics } = await import("./metrics.js");
    this.#reporter.metrics = await new Metrics(this.source, this.#sockets).listen(metrics.port, metrics.host ?? host);
  }

  #keepEventStream(response: ServerResponse): void {
    if (this.#closing) cutOff(response);
    else if (!response.destroyed)
      this.#eventStreams.add(response.on("close", () => this.#eventStreams.delete(response)));
  }

  /** Closes WebSockets and event streams without completing their subscriptions, so that clients connect again. */
  closeStreams(): void {
    this.#closing = true;
    this.#sockets.close();
    this.#eventStreams.forEach(cutOff);
  }

  close(): void {
    this.closeStreams();
    this.#reporter.metrics?.close();
  }
}

function cutOff(response: ServerResponse): void {
  if (response.writableNeedDrain) response.destroy();
  // Yoga may still write an event before it sees the end, and that write fails.
  else response.on("error", () => {}).end();
}
