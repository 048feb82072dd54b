import type { Argument } from "../../model/types.js";
import type { ScalarName, ValueType } from "../../model/values/types.js";

const READ_AS: Partial<Record<ScalarName, string>> = {
  Int: "number",
  Float: "number",
  Boolean: "boolean",
  JSON: "unknown",
};
const WRITTEN_AS: Partial<Record<ScalarName, string>> = {
  ...READ_AS,
  BigInt: "string | number | bigint",
  Decimal: "string | number | bigint",
  DateTime: "string | globalThis.Date",
  Base64: "string | globalThis.Uint8Array",
};

export const union = (names: Iterable<string>): string =>
  [...names].map((name) => JSON.stringify(name)).join(" | ") || "never";

function valueType({ scalar, element }: ValueType, nullable: boolean, names: typeof READ_AS): string {
  const item = typeof scalar === "string" ? (names[scalar] ?? "string") : union(scalar.values.map(({ name }) => name));
  return `${element ? `(${item} | null)[]` : item}${nullable ? " | null" : ""}`;
}

/** The type of a value that the library gives. */
export const readType = (type: ValueType, nullable = false): string => valueType(type, nullable, READ_AS);

/** The type of a value that the library takes. */
export const writtenType = (type: ValueType, nullable = false): string => valueType(type, nullable, WRITTEN_AS);

export const block = (members: string[], indent = ""): string =>
  `{\n${members.map((member) => `${indent}  ${member};\n`).join("")}${indent}}`;

export const inline = (members: string[]): string => `{ ${members.join("; ")} }`;

/**
 * `| undefined` keeps the field optional under `exactOptionalPropertyTypes`. A field with a name such as `constructor`
 * also accepts the type that every object inherits under that name, or no object could leave it out.
 */
export const optional = (name: string, type: string): string =>
  `${name}?: ${type} | undefined${name in Object.prototype ? ` | globalThis.Object["${name}"]` : ""}`;

export const member = (name: string, type: string, required: boolean): string =>
  required ? `${name}: ${type}` : optional(name, type);

export const argumentsType = (args: Argument[]): string =>
  args.length === 0
    ? "{ [name: string]: never }"
    : inline(args.map(({ field, type, optional }) => member(field, writtenType(type, true), !optional)));
