import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { limitExceeded } from "../errors.js";
import { Refusal } from "./respond.js";

/** If a framework has read the body already, `parsed` is what it made of it. */
export function readBody(request: IncomingMessage, parsed: unknown, limit: number): string | Promise<string> {
  if (Number(request.headers["content-length"]) > limit) throw tooLarge(limit);
  if (request.readableEnded) {
    const text =
      typeof parsed === "string" || Buffer.isBuffer(parsed) ? parsed.toString() : (JSON.stringify(parsed) ?? "");
    if (Buffer.byteLength(text) > limit) throw tooLarge(limit);
    return text;
  }
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on("data", (chunk: Buffer) => {
      length += chunk.length;
      if (length <= limit) chunks.push(chunk);
      else if (length - chunk.length <= limit) reject(tooLarge(limit));
    });
    request.on("end", () => {
      const body = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
      // Decoding would put U+FFFD in place of each bad byte, and a write would store that.
      if (isUtf8(body)) resolve(body.toString("utf8", body[0] === 0xef && body[1] === 0xbb ? 3 : 0));
      else reject(new Refusal(400, "BAD_REQUEST", "The request body is not valid UTF-8."));
    });
    request.on("error", () => reject(new Refusal(400, "BAD_REQUEST", "The request body was cut off.")));
  });
}

function tooLarge(limit: number): Refusal {
  const { code, message } = limitExceeded(
    `The request body is larger than ${limit} bytes`,
    "maxBodyBytes",
    "Send less at once.",
  );
  return new Refusal(413, code, message);
}
