import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import { loggable } from "../db/errors.js";
import { EdgewiseError, type ErrorCode } from "../errors.js";
import { UNEXPECTED } from "../graphql/errors.js";
import type { Logger } from "../log.js";

/** A request that is turned away before it reaches GraphQL. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(message);
  }

  get body(): object {
    return { errors: [{ message: this.message, extensions: { code: this.code } }] };
  }
}

/** What a client may be told of something that was thrown. A cause that it may not see goes to the log. */
export function refusalFor(error: unknown, log: Logger, requestId: string | undefined): Refusal {
  if (error instanceof Refusal) return error;
  if (!(error instanceof EdgewiseError)) {
    log.error({ requestId, error: loggable(error) }, "A request failed unexpectedly.");
    return new Refusal(500, UNEXPECTED.extensions.code, UNEXPECTED.message);
  }
  const { code, message, cause } = error;
  if (cause) log.error({ requestId, error: loggable(cause) }, message);
  const headers = code === "UNAUTHENTICATED" ? { "www-authenticate": "Bearer" } : {};
  return new Refusal(STATUSES[code] ?? 400, code, message, headers);
}

const STATUSES: Partial<Record<ErrorCode, number>> = { UNAUTHENTICATED: 401, FORBIDDEN: 403, UNAVAILABLE: 503 };

export function sendJson(
  response: ServerResponse,
  status: number,
  body: object,
  headers: OutgoingHttpHeaders = {},
): void {
  response.writeHead(status, {
    "content-type": "application/json; charset=utf-8",
    "cache-control": "no-store",
    ...headers,
  });
  response.end(JSON.stringify(body));
}

export function sendRefusal(response: ServerResponse, { status, body, headers }: Refusal): void {
  sendJson(response, status, body, headers);
}
