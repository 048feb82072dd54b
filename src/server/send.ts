import type { IncomingMessage, ServerResponse } from "node:http";
import type { Transform } from "node:stream";
import { finished, pipeline } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import { createGzip } from "node:zlib";
import { sendNodeResponse } from "@whatwg-node/server";
import type { ExecutionResult } from "graphql";
import type { FetchAPI } from "graphql-yoga";
import { sizeOf } from "../graphql/result-size.js";
import { jsonPieces, PIECE_SIZE } from "./json.js";
import type { ServerContext } from "./yoga.js";

/** Below this many characters, compressing an answer takes longer than sending it. */
const COMPRESS_FROM = 32 * 1024;

export const CHUNK = { chunkSize: 64 * 1024 };

/** The quickest level already shrinks JSON to a small share of its size. */
export const gzip = (): Transform => createGzip({ ...CHUNK, level: 1 });

export const acceptsGzip = ({ headers }: IncomingMessage): boolean =>
  /\bgzip\b(?! *; *q=0(\.0*)? *(,|$))/i.test(headers["accept-encoding"] ?? "");

/** Whether a result is to be streamed, because it is too large to print at once or worth compressing. */
export function needsStream(result: ExecutionResult, { req, edgewiseTrace }: ServerContext): boolean {
  const size = edgewiseTrace.resultSize ?? sizeOf(result.data, PIECE_SIZE);
  return size > PIECE_SIZE || (size > COMPRESS_FROM && acceptsGzip(req));
}

/** Yoga makes a response's body with the result's own `stringify`. This one prints a piece whenever one is wanted. */
export function withStreamedBody(result: ExecutionResult, { ReadableStream }: FetchAPI): ExecutionResult {
  function stringify(shown: ExecutionResult): ReadableStream {
    const pieces = jsonPieces(shown);
    return new ReadableStream({
      async pull(controller) {
        // A quick client would otherwise never leave the event loop to other requests.
        await setImmediate();
        try {
          const { done, value } = pieces.next();
          if (done) controller.close();
          else controller.enqueue(Buffer.from(value));
        } catch (error) {
          controller.error(error);
        }
      },
    });
  }
  return { ...result, stringify } as ExecutionResult;
}

/** Sends a response whose body came from `withStreamedBody`, compressed if the client accepts that. */
export async function sendStreamed(response: Response, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const { status, headers, body } = response;
  if (!body || headers.has("content-encoding")) return send(response, req, res);
  const compress = acceptsGzip(req);
  for (const [name, value] of headers) res.setHeader(name, name === "set-cookie" ? headers.getSetCookie() : value);
  res.appendHeader("vary", "Accept-Encoding");
  if (compress) res.setHeader("content-encoding", "gzip").removeHeader("content-length");
  res.writeHead(status);
  await pipeTo(res, body, compress ? gzip() : undefined);
}

export async function pipeTo(res: ServerResponse, body: ReadableStream | Buffer[], through?: Transform): Promise<void> {
  try {
    await (through ? pipeline(body, through, res) : pipeline(body, res));
  } catch (error) {
    // A client that leaves in the middle of an answer is no fault of the server's.
    if (!String((error as NodeJS.ErrnoException).code).startsWith("ERR_STREAM_")) throw error;
  }
}

export async function send(response: Response, req: IncomingMessage, res: ServerResponse): Promise<void> {
  const sending = sendNodeResponse(response, res, req, true);
  // The promise waits for the answer to drain, which never happens if the client has gone.
  if (sending) await Promise.race([sending, finished(res).catch(() => {})]);
}
