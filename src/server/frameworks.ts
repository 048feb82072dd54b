import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";

export interface FastifyRequest {
  raw: IncomingMessage;
  body?: unknown;
}

interface FastifyReply {
  raw: ServerResponse;
  hijack(): unknown;
  getHeaders(): object;
}

/** Answers GraphQL at whatever path it is mounted on, and `/healthz` and `/readyz` below that. It never rejects. */
export type Handler = (
  request: IncomingMessage | FastifyRequest,
  response: ServerResponse | FastifyReply,
) => Promise<void>;

/** Fastify keeps the headers that its hooks set until it sends the reply itself. */
export function takeOver(reply: FastifyReply): ServerResponse {
  reply.hijack();
  for (const [name, value] of Object.entries(reply.getHeaders() as OutgoingHttpHeaders)) {
    if (value !== undefined) reply.raw.setHeader(name, value);
  }
  return reply.raw;
}
