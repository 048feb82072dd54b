import type { Table } from "../model/types.js";
import { decodeExactly, MAX_BYTES_PER_CHARACTER, scratch } from "./cursor.js";
import type { Key } from "./types.js";

// Format 1, in base64url: "1", the table's identity, and each value of the key after a NUL, as UTF-8.
// Clients store ids: a change needs a new first character, and this one must still be read.

const VERSION = "1";

export function encodeGlobalId(table: Table, key: Key): string {
  let text = VERSION + table.identity;
  for (let index = 0; index < key.length; index++) {
    const value = key[index] as string;
    text += `\0${table.key[index]?.type.canonical?.(value) ?? value}`;
  }
  if (text.length * MAX_BYTES_PER_CHARACTER > scratch.length) return Buffer.from(text).toString("base64url");
  return scratch.toString("base64url", 0, scratch.write(text));
}

export function decodeGlobalId(
  id: unknown,
  tables: ReadonlyMap<string, Table>,
): { table: Table; key: Key } | undefined {
  const text = decodeExactly(id)?.toString();
  if (!text?.startsWith(VERSION)) return undefined;
  const [identity = "", ...key] = text.slice(VERSION.length).split("\0");
  const table = tables.get(identity);
  return table?.key.length === key.length ? { table, key } : undefined;
}
