import type { AuthConfig, Claims } from "../config/types.js";
import type { PlainObject } from "../values.js";
import type { User } from "./user.js";

const NOTES = Symbol("edgewise claim notes");

/** The JSON text of each claim. */
type Sources = Map<string, string | undefined>;

/** What claims from `parseClaims` carry with them. A copy of the claims has none of it, since it may differ. */
interface Notes {
  /** They have the numbers as they were written. */
  sources: Sources;
  /** The user that the claims were found to stand for, under this config. */
  resolved?: { auth: AuthConfig | undefined; user: User };
}

export const notesOn = (claims: Claims): Notes | undefined =>
  Object.hasOwn(claims, NOTES) ? (claims as { [NOTES]?: Notes })[NOTES] : undefined;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

/**
 * Parses a JSON object of claims without rounding. A number that JavaScript cannot hold becomes a string of its digits,
 * as BigInt and Decimal values are everywhere else. The result is frozen, because requests share it.
 */
export function parseClaims(json: string): Claims {
  const values: PlainObject = JSON.parse(json);
  // Node 20 does not show a reviver the text of a number, so the JSON is parsed again with its numbers in quotes.
  const texts = JSON.parse(json.replace(STRING_OR_NUMBER, (token, number) => (number ? `"${number}"` : token)));
  Object.defineProperty(values, NOTES, { value: { sources: printEach(values, texts) } });
  return freezeExact(values, texts);
}

function freezeExact(values: PlainObject, texts: PlainObject): Claims {
  for (const [name, value] of Object.entries(values)) {
    if (typeof value === "number" && !isExact(value, texts[name] as string)) values[name] = texts[name];
    else if (typeof value === "object" && value !== null) freezeExact(value as PlainObject, texts[name] as PlainObject);
  }
  return Object.freeze(values);
}

const isExact = (value: number, text: string): boolean =>
  Math.abs(value) <= Number.MAX_SAFE_INTEGER && significantDigits(String(value)) === significantDigits(text);

const significantDigits = (number: string): string =>
  /[1-9](\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ""))?.[0] ?? "";

/** The claims as JSON for PostgreSQL, with `role` set to the role that the request runs as, if it has one. */
export function printClaims(claims: Claims, role: string | null): string {
  const members = new Map(
    notesOn(claims)?.sources ?? printEach(typeof claims.toJSON === "function" ? claims.toJSON() : claims),
  );
  if (role !== null) members.set("role", JSON.stringify(role));
  // A character that the database's encoding lacks would fail the whole request, but its escape can be sent anywhere.
  return printObject(members).replace(
    /[\u0080-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Like `JSON.stringify`, but it takes a bigint, and prints each number as `text` has it. */
export function printJson(value: unknown, text?: unknown): string | undefined {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && typeof text === "string") return text;
  if (typeof value !== "object" || value === null || typeof (value as Claims).toJSON === "function")
    return JSON.stringify(value);
  if (!Array.isArray(value)) return printObject(printEach(value, text as PlainObject | undefined));
  return `[${Array.from(value, (item, index) => printJson(item, (text as unknown[] | undefined)?.[index]) ?? "null")}]`;
}

const printEach = (values: object, texts?: PlainObject): Sources =>
  new Map(Object.entries(values).map(([name, value]) => [name, printJson(value, texts?.[name])]));

const printObject = (members: Sources): string =>
  `{${[...members].flatMap(([name, json]) => (json === undefined ? [] : `${JSON.stringify(name)}:${json}`))}}`;
