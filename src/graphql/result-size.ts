import type { PlainObject } from "../values.js";

/** The rough length of a value's JSON. Counting stops soon after `limit`, so it takes little time for any value. */
export function sizeOf(value: unknown, limit: number): number {
  if (typeof value === "string") return value.length + 3;
  if (typeof value !== "object" || value === null) return 5;
  let size = 2;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length && size <= limit; index++) size += sizeOf(value[index], limit - size);
    return size;
  }
  for (const key in value) {
    size += key.length + 3 + sizeOf((value as PlainObject)[key], limit - size);
    if (size > limit) break;
  }
  return size;
}
