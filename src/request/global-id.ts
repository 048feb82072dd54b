import type { Table } from "../model/types.js";
import { decodeExactly, MAX_BYTES_PER_CHARACTER, scratch } from "./cursor.js";
import type { Key } from "./types.js";

// Format 1, in base64url: "1", the table's identity, and each value of the key after a NUL, as UTF-8.
// Clients store ids: a change needs a new first character, and this one must still be read.

const VERSION = "1";

/** Groups and a function's own rows cannot be found again by a key, so they have no global id. */
export const hasGlobalIds = ({ key, kind }: Table): boolean => key.length > 0 && kind !== "function";

export function encodeGlobalId(table: Table, key: Key): string {
  let text = VERSION + table.identity;
  for (let index = 0; index < key.length; index++) {
    const value = key[index] as string;
    text += `\0${table.key[index]?.type.canonical?.(value) ?? value}`;
  }
  if (text.length * MAX_BYTES_PER_CHARACTER > scratch.length) return Buffer.from(text).toString("base64url");
  return scratch.toString("base64url", 0, scratch.write(text));
}

/** The parts of a global id, whichever table it names. Undefined for text that is no global id. */
export function splitGlobalId(id: unknown): { identity: string; key: string[] } | undefined {
  const text = decodeExactly(id)?.toString();
  if (!text?.startsWith(VERSION)) return undefined;
  const [identity = "", ...key] = text.slice(VERSION.length).split("\0");
  return key.length > 0 ? { identity, key } : undefined;
}

export function decodeGlobalId(
  id: unknown,
  tables: ReadonlyMap<string, Table>,
): { table: Table; key: Key } | undefined {
  const parts = splitGlobalId(id);
  const table = parts && tables.get(parts.identity);
  return parts && table?.key.length === parts.key.length ? { table, key: parts.key } : undefined;
}
