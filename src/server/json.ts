import type { ExecutionResult } from "graphql";
import type { Limits } from "../config/types.js";
import { limitExceeded } from "../errors.js";
import { asGraphQLError } from "../graphql/errors.js";
import { sizeOf } from "../graphql/result-size.js";

/** About how many characters are printed in one go. Printing a large answer at once would hold up other requests. */
export const PIECE_SIZE = 256 * 1024;

/** The text that `JSON.stringify` gives, in pieces of about `PIECE_SIZE`. */
export function* jsonPieces(root: object): Generator<string> {
  let text = "";

  function* print(value: unknown): Generator<string> {
    if (typeof value === "string") {
      text += '"';
      for (let start = 0; start < value.length; start += PIECE_SIZE) {
        yield text + JSON.stringify(value.slice(start, start + PIECE_SIZE)).slice(1, -1);
        text = "";
      }
      text += '"';
      return;
    }
    const isList = Array.isArray(value);
    let separator = "";
    text += isList ? "[" : "{";
    for (const [key, given] of isList ? value.entries() : Object.entries(value as object)) {
      const item = typeof given?.toJSON === "function" ? given.toJSON() : given;
      const isLarge = sizeOf(item, PIECE_SIZE) > PIECE_SIZE;
      const json = isLarge ? "" : JSON.stringify(item);
      if (json === undefined && !isList) continue;
      text += `${separator}${isList ? "" : `${JSON.stringify(key)}:`}${json ?? "null"}`;
      separator = ",";
      if (isLarge) yield* print(item);
      if (text.length < PIECE_SIZE) continue;
      yield text;
      text = "";
    }
    text += isList ? "]" : "}";
  }

  yield* print(root);
  yield text;
}

/** A WebSocket message or a server-sent event is printed whole, so a result that is too large gives way to an error. */
export function fitInMessage(result: ExecutionResult, { maxResponseBytes: limit }: Limits): ExecutionResult {
  if (sizeOf(result.data, limit) <= limit) return result;
  const problem = `The result is larger than ${limit} bytes`;
  return { errors: [asGraphQLError(limitExceeded(problem, "maxResponseBytes", "Ask for fewer rows or fields."))] };
}
