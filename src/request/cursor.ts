import { EdgewiseError, show } from "../errors.js";
import type { Order, Position, RawRow } from "./types.js";

// Format 1, in base64url: the version (1 byte), the order's fingerprint (6), the values, and FNV-1a of all that (4).
// Each value is a NUL, then "v" and its UTF-8 text, or "n" for NULL. PostgreSQL's text never holds a NUL.
// Clients store cursors: a change needs a new version byte, and this one must still be read.

const VERSION = 1;
export const FINGERPRINT_BYTES = 6;
const HEADER_BYTES = 1 + FINGERPRINT_BYTES;
const CHECKSUM_BYTES = 4;
export const MAX_BYTES_PER_CHARACTER = 3;

/** Cursors and ids are assembled in this buffer, so that none has to allocate one. It holds nothing between calls. */
export const scratch = Buffer.allocUnsafeSlow(4096);

/** The cursor of a row whose values for the order's keys stand at `indexes`. */
export function encodeCursor({ fingerprint }: Order, row: RawRow, indexes: readonly number[]): string {
  let text = "";
  for (const index of indexes) text += row[index] === null ? "\0n" : `\0v${row[index]}`;
  const room = HEADER_BYTES + text.length * MAX_BYTES_PER_CHARACTER + CHECKSUM_BYTES;
  const bytes = room <= scratch.length ? scratch : Buffer.allocUnsafe(room);
  bytes[0] = VERSION;
  for (let index = 0; index < FINGERPRINT_BYTES; index++) bytes[1 + index] = fingerprint[index] as number;
  const end = HEADER_BYTES + bytes.write(text, HEADER_BYTES);
  bytes.writeInt32BE(checksum(bytes, end), end);
  return bytes.toString("base64url", 0, end + CHECKSUM_BYTES);
}

export function decodeCursor(order: Order, cursor: unknown, argument: string): Position {
  const refuse = (problem: string): EdgewiseError =>
    new EdgewiseError("INVALID_CURSOR", `Argument "${argument}" ${problem}`);
  const damaged = (): EdgewiseError =>
    refuse(`is not a whole cursor: ${show(cursor)}. Pass one exactly as an edge or pageInfo gave it.`);

  const bytes = decodeExactly(cursor);
  const end = (bytes?.length ?? 0) - CHECKSUM_BYTES;
  if (!bytes || end < HEADER_BYTES || bytes[0] !== VERSION || bytes.readInt32BE(end) !== checksum(bytes, end)) {
    throw damaged();
  }
  if (!holds(bytes, order.fingerprint) && !(order.tableFingerprint && holds(bytes, order.tableFingerprint))) {
    throw refuse(
      "is a cursor of another table or order. Keep the orderBy and the arguments that it came from, or start without it.",
    );
  }
  const [start, ...items] = bytes.toString("utf8", HEADER_BYTES, end).split("\0");
  const wellFormed = items.every((item) => item === "n" || item.startsWith("v"));
  if (start !== "" || !wellFormed || items.length !== order.keys.length) throw damaged();
  const origin = { code: "INVALID_CURSOR", path: argument } as const;
  return items.map((item) => (item === "n" ? null : { text: item.slice(1), origin }));
}

const holds = (cursor: Buffer, fingerprint: Buffer): boolean =>
  fingerprint.every((byte, index) => byte === cursor[1 + index]);

/** Node skips what is not base64url, so only text that comes back the same was whole. */
export function decodeExactly(text: unknown): Buffer | undefined {
  if (typeof text !== "string") return undefined;
  const bytes = Buffer.from(text, "base64url");
  return bytes.toString("base64url") === text ? bytes : undefined;
}

function checksum(bytes: Buffer, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = 0; index < end; index++) hash = Math.imul(hash ^ (bytes[index] as number), 0x01000193);
  return hash;
}
