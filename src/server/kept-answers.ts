import type { IncomingMessage, ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { type ExecutionArgs, getOperationAST, Kind } from "graphql";
import { LRUCache } from "lru-cache";
import { acceptsGzip, CHUNK, gzip, pipeTo } from "./send.js";

interface KeptAnswer {
  contentType: string;
  gzipped: Buffer;
  operation: string | undefined;
}

/** Whether an operation asks for `__schema` and nothing else, so that every user gets the same answer. */
export const onlyIntrospects = ({ document, operationName }: ExecutionArgs): boolean =>
  getOperationAST(document, operationName)?.selectionSet.selections.every(
    (selection) => selection.kind === Kind.FIELD && selection.name.value === "__schema",
  ) ?? false;

/** The answers to one schema's introspection, compressed. For a large schema each takes about a second to make. */
export class KeptAnswers {
  /** Every tool words the standard query in its own way. */
  readonly #answers = new LRUCache<string, KeptAnswer>({
    max: 10,
    maxSize: 30_000_000,
    sizeCalculation: ({ gzipped }, key) => gzipped.length + key.length,
  });

  get(key: string): KeptAnswer | undefined {
    return this.#answers.get(key);
  }

  async keep(key: string, { body, headers }: Response, operation: string | undefined): Promise<KeptAnswer> {
    const gzipped = await pipeline(body as ReadableStream, gzip(), buffer);
    const answer = { contentType: headers.get("content-type") as string, gzipped, operation };
    this.#answers.set(key, answer);
    return answer;
  }
}

export async function sendKept(answer: KeptAnswer, req: IncomingMessage, res: ServerResponse): Promise<void> {
  res.appendHeader("vary", "Accept-Encoding").setHeader("content-type", answer.contentType);
  if (acceptsGzip(req)) res.setHeader("content-encoding", "gzip").end(answer.gzipped);
  else await pipeTo(res, [answer.gzipped], createGunzip(CHUNK));
}
