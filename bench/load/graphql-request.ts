import type { Server } from "../servers/server.js";
import { encodeJsonPost, HttpConnection, type HttpResponse } from "./http-connection.js";

export interface Operation {
  query: string;
  operationName?: string;
  variables?: Record<string, unknown>;
  token?: string;
}

export function encodeOperation(server: Server, { token, ...body }: Operation): Buffer {
  return encodeJsonPost(server.port, "/graphql", JSON.stringify(body), token);
}

const ERRORS_KEY = Buffer.from('"errors"');

/** Searches the bytes, because parsing every response would take time from the server. */
export function assertSucceeded(server: Server, { status, body }: HttpResponse): void {
  if (status !== 200 || body.includes(ERRORS_KEY)) {
    throw new Error(`${server.name} answered ${status}: ${body.toString("utf8", 0, 1000)}`);
  }
}

export async function ask<Data>(server: Server, operation: Operation): Promise<Data> {
  const connection = new HttpConnection(server.port);
  try {
    const response = await connection.send(encodeOperation(server, operation));
    assertSucceeded(server, response);
    return JSON.parse(response.body.toString()).data;
  } finally {
    connection.close();
  }
}
