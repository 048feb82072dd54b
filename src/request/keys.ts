import { invalidArgument, show } from "../errors.js";
import type { Column, Link, Table } from "../model/types.js";
import type { PlainObject } from "../values.js";
import { decodeGlobalId } from "./global-id.js";
import { writeValue } from "./input.js";
import type { Key, Origin } from "./types.js";

/** One row, by a unique key that came from outside. */
export interface Reference {
  link: Link;
  key: Key;
  origins: (Origin | undefined)[];
}

/** `prefix` is empty, or the path of the object that holds the fields, with its dot. */
export function parseKey(link: Link, fields: PlainObject, prefix: string): Reference {
  const values = link.targetColumns.map(({ type, field }) =>
    writeValue(type, fields[field] ?? undefined, prefix + field),
  );
  return { link, key: values.map(({ text }) => text), origins: values.map(({ origin }) => origin) };
}

export function parseGlobalId(table: Table, id: unknown, path: string): Reference {
  const key = decodeGlobalId(id, new Map([[table.identity, table]]))?.key;
  if (!key) throw invalidArgument(path, `expected the global id of one ${table.names.type}, but got ${show(id)}.`);
  return { link: table.byKey, key, origins: key.map(() => ({ code: "INVALID_ARGUMENT", path })) };
}

/** Takes a global id, or an object with an `id` or with the fields of a unique key, such as a row that was read. */
export function parseReference(table: Table, given: unknown, path: string): Reference {
  if (typeof given === "string") return parseGlobalId(table, given, path);
  const fields = typeof given === "object" && given !== null ? (given as PlainObject) : {};
  if (typeof fields.id === "string") return parseGlobalId(table, fields.id, `${path}.id`);
  const keys = table.lookups.map(({ link }) => link);
  const isGiven = ({ field }: Column): boolean => Object.hasOwn(fields, field) && (fields[field] ?? null) !== null;
  const link = keys.find(({ targetColumns }) => targetColumns.every(isGiven));
  if (link) return parseKey(link, fields, `${path}.`);
  const choices = keys.map(({ targetColumns }) => `{ ${targetColumns.map(({ field }) => field).join(", ")} }`);
  throw invalidArgument(path, `names no ${table.names.type}. Give its global id, or ${choices.join(" or ")}.`);
}
