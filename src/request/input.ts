import { didYouMean, type EdgewiseError, invalidArgument, limitExceeded, show } from "../errors.js";
import type { Codec } from "../model/values/types.js";
import { isPlainObject, type PlainObject } from "../values.js";
import { globalIdHint } from "./global-id-hint.js";
import type { Value } from "./types.js";

export function expectObject(value: unknown, path: string): PlainObject {
  if (isPlainObject(value)) return value;
  throw invalidArgument(path, `expected an object, but got ${show(value)}.`);
}

export function unknownName(path: string, name: string, known: Iterable<string>): EdgewiseError {
  return invalidArgument(path, `has no field ${show(name)}.${didYouMean(name, known)}`);
}

/** An object whose fields are all among `known`. */
export function expectFields(value: unknown, known: readonly string[], path: string): PlainObject {
  const object = expectObject(value, path);
  const unknown = Object.keys(object).find((name) => !known.includes(name));
  if (unknown !== undefined) throw unknownName(path, unknown, known);
  return object;
}

export function expectCount(value: unknown, path: string): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return value;
  throw invalidArgument(path, `expected a whole number, 0 or more, but got ${show(value)}.`);
}

export function writeValue(type: Codec, value: unknown, path: string): Value {
  const text = type.write(value);
  if (text === undefined)
    throw invalidArgument(path, `expected ${type.expected}, but got ${show(value)}.${globalIdHint(value, path)}`);
  return { text, origin: { code: "INVALID_ARGUMENT", path } };
}

export function checkDepth(depth: number, maxDepth: number, subject: string): void {
  if (depth <= maxDepth) return;
  throw limitExceeded(`${subject} goes more than ${maxDepth} relations deep`, "maxDepth", "Nest it less deeply.");
}
