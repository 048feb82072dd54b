import { createHash } from "node:crypto";

/** A short stand-in for a value. Subscriptions keep these, so that their memory does not grow with their rows. */
export const digestOf = (value: unknown): string => createHash("sha256").update(textOf(value)).digest("base64");

/** A value as a text that is equal for equal values. */
export function textOf(value: unknown): string {
  try {
    return JSON.stringify(value) ?? "";
  } catch {
    // A replacer is slow, so it is used only for the rare value that holds a bigint.
    return JSON.stringify(value, (_, each) => (typeof each === "bigint" ? { bigint: String(each) } : each));
  }
}
