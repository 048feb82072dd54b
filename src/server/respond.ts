import type { OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { EdgewiseError, ErrorCode } from "../errors.js";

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

  static of({ code, message }: EdgewiseError): Refusal {
    return new Refusal(
      STATUSES[code] ?? 400,
      code,
      message,
      code === "UNAUTHENTICATED" ? { "www-authenticate": "Bearer" } : {},
    );
  }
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

export function sendRefusal(response: ServerResponse, { status, code, message, headers }: Refusal): void {
  sendJson(response, status, { errors: [{ message, extensions: { code } }] }, headers);
}
