import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Claims } from "../config/types.js";
import { loggable } from "../db/errors.js";
import { APPLICATION, userOf } from "../engine/access.js";
import type { Runtime, Trace } from "../engine/runtime.js";
import { EdgewiseError } from "../errors.js";
import { UNEXPECTED } from "../graphql/errors.js";
import { PING } from "../sql/session.js";
import { TokenVerifier } from "./auth.js";
import { readBody } from "./body.js";
import { YogaBridge } from "./bridge.js";
import { BrowserGuard } from "./browsers.js";
import { type FastifyRequest, type Handler, takeOver } from "./frameworks.js";
import { sendGraphiQL, wantsGraphiQL } from "./graphiql.js";
import { Refusal, sendJson, sendRefusal } from "./respond.js";
import { buildYoga, type Served } from "./yoga.js";

const REQUEST_ID = /^[\w.:-]{1,128}$/;

export function createHandler(runtime: Runtime, current: () => Served): Handler {
  const { config, log } = runtime;
  const { auth } = config;
  const yoga = new YogaBridge(buildYoga(runtime, current), config.plugins.length > 0);
  const guard = new BrowserGuard(config.cors);
  const verifier = auth && new TokenVerifier(auth);

  async function answer(
    request: IncomingMessage,
    response: ServerResponse,
    parsedBody: unknown,
    trace: Trace,
  ): Promise<void> {
    guard.checkHost(request);
    if (guard.applyCors(request, response)) return;
    if (config.graphiql && wantsGraphiQL(request)) {
      return sendGraphiQL(request, response, current().model, config.introspection && !auth);
    }
    const { method, headers } = request;
    if (method !== "POST" && method !== "GET")
      throw new Refusal(405, "BAD_REQUEST", "Use GET or POST.", { allow: "GET, POST" });
    if (method === "POST") guard.checkBodyType(request);

    let claims: Claims | undefined;
    if (verifier) {
      claims = headers.authorization === undefined ? undefined : await verifier.claimsOf(headers.authorization);
      // Refused here, a stranger learns nothing from validation errors either.
      userOf(claims, auth);
    }
    const body = method === "POST" ? await readBody(request, parsedBody, config.limits.maxBodyBytes) : undefined;
    await yoga.answer({ req: request, res: response, claims, edgewiseTrace: trace }, body);
  }

  function refuse(error: unknown, response: ServerResponse, trace: Trace): void {
    const known = error instanceof EdgewiseError ? Refusal.of(error) : error instanceof Refusal ? error : undefined;
    const cause = known ? (error as Error).cause : error;
    if (cause)
      log.error({ requestId: trace.id, error: loggable(cause) }, known?.message ?? "A request failed unexpectedly.");
    const refusal = known ?? new Refusal(500, UNEXPECTED.extensions.code, UNEXPECTED.message);
    trace.errors = [refusal.code];
    if (response.headersSent) response.destroy();
    else sendRefusal(response, refusal);
  }

  async function answerProbe(probe: string, response: ServerResponse): Promise<void> {
    try {
      if (probe === "readyz") await runtime.read(APPLICATION).session.run(PING);
      sendJson(response, 200, { status: "ok" });
    } catch {
      sendJson(response, 503, { status: "unavailable" });
    }
  }

  return async (given, reply) => {
    const request = "raw" in given ? given.raw : given;
    const response = "raw" in reply ? takeOver(reply) : reply;
    const probe = request.method !== "POST" && /^[^?]*\/(healthz|readyz)(\?|$)/.exec(request.url ?? "")?.[1];
    if (probe) return answerProbe(probe, response);

    const start = performance.now();
    const sentId = request.headers["x-request-id"];
    const id = typeof sentId === "string" && REQUEST_ID.test(sentId) ? sentId : randomUUID();
    const trace: Trace = { id, operation: undefined, statements: 0, errors: undefined, observe: undefined };
    try {
      response.setHeader("x-request-id", id);
      await answer(request, response, (given as FastifyRequest).body, trace);
    } catch (error) {
      refuse(error, response, trace);
    }
    const { operation, statements, errors } = trace;
    const ms = Math.round((performance.now() - start) * 10) / 10;
    log.info(
      { requestId: id, operation: operation?.slice(0, 200), status: response.statusCode, ms, statements, errors },
      "request",
    );
  };
}
