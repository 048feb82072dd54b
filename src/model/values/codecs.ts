import { parse as parseArray } from "postgres-array";
import { EdgewiseError } from "../../errors.js";
import type { Codec, EnumType } from "./types.js";

const same = (text: string): string => text;

/** One page may hold many thousands of such values, and taking a stack trace for each would stall the process. */
function cannotCarry(what: string): Error {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  const error = new EdgewiseError("INTERNAL_SERVER_ERROR", `This field holds ${what}, which GraphQL cannot carry.`);
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}

function matching(pattern: RegExp, expected: string): Codec {
  return {
    expected,
    read: same,
    write: (value) => (typeof value === "string" && pattern.test(value) ? value : undefined),
  };
}

/** A number too large to be exact has already lost digits, so it is refused. */
function numberText(value: unknown): string | undefined {
  if (typeof value === "number") return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : undefined;
  return typeof value === "string" || typeof value === "bigint" ? String(value) : undefined;
}

export function integer(bits: number): Codec {
  const limit = 2 ** (bits - 1);
  return {
    expected: `a whole number from ${-limit} to ${limit - 1}`,
    read: Number,
    write: (value) =>
      typeof value === "number" && Number.isInteger(value) && value >= -limit && value < limit
        ? String(value)
        : undefined,
  };
}

export const bigInteger: Codec = {
  expected: "a whole number of at most 64 bits, as a string if it is above 2^53",
  read: same,
  write(value) {
    const text = numberText(value);
    if (text === undefined || !/^-?\d{1,19}$/.test(text)) return undefined;
    return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? text : undefined;
  },
};

export const decimal: Codec = {
  expected: 'a decimal number such as "0.99", as a string if it is above 2^53',
  read: same,
  write(value) {
    const text = numberText(value);
    return text !== undefined && /^([+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?|NaN|-?Infinity)$/.test(text)
      ? text
      : undefined;
  },
};

/** 64 bits of cents. */
const MOST_MONEY = 2 ** 63 / 100;

export const money: Codec = {
  expected: 'an amount of money such as "0.99", at most 92233720368547758.07',
  read: same,
  write: (value) => (Math.abs(Number(numberText(value))) <= MOST_MONEY ? decimal.write(value) : undefined),
};

export const float: Codec = {
  expected: "a finite number",
  read(text) {
    const value = Number(text);
    return Number.isFinite(value) ? value : cannotCarry(text);
  },
  write: (value) => (Object.is(value, -0) ? "-0" : Number.isFinite(value) ? String(value) : undefined),
};

export const boolean: Codec = {
  expected: "true or false",
  read: (text) => text === "t",
  write: (value) => (typeof value === "boolean" ? (value ? "t" : "f") : undefined),
};

/** PostgreSQL stores no NUL, and half a surrogate pair would turn into U+FFFD on the way to it. */
export const text: Codec = {
  expected: "text without NUL characters or broken surrogate pairs",
  read: same,
  write: (value) => (typeof value === "string" && !/[\0\p{Surrogate}]/u.test(value) ? value : undefined),
};

export const uuid: Codec = matching(
  /^[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}$/i,
  'a UUID such as "123e4567-e89b-42d3-a456-426614174000"',
);

export const json: Codec = {
  expected: "a JSON value",
  read: (text) => JSON.parse(text),
  write(value) {
    try {
      return JSON.stringify(value, (_key, item) => {
        // JSON.stringify would store null in its place.
        if (typeof item === "number" && !Number.isFinite(item)) throw new RangeError();
        return item;
      });
    } catch {
      return undefined;
    }
  },
};

export const bytes: Codec = {
  expected: "Base64 text",
  read: (text) => Buffer.from(text.slice(2), "hex").toString("base64"),
  write(value) {
    if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
    if (typeof value !== "string") return undefined;
    const decoded = Buffer.from(value, "base64");
    // Node skips what is not Base64, so only text that comes back the same was whole.
    const whole = decoded.toString("base64url") === value.replaceAll("+", "-").replaceAll("/", "_").replace(/==?$/, "");
    return whole ? `\\x${decoded.toString("hex")}` : undefined;
  },
};

export function enumeration({ name, values }: EnumType): Codec {
  const names = new Map(values.map((value) => [value.label, value.name]));
  const labels = new Map<unknown, string>(values.map((value) => [value.name, value.label]));
  return {
    expected: `one of ${[...labels.keys()].slice(0, 20).join(", ")}${labels.size > 20 ? ", …" : ""}`,
    read: (label) => names.get(label) ?? cannotCarry(`a value added to ${name} since the schema was loaded`),
    write: (value) => labels.get(value),
  };
}

export function arrayText(items: readonly (string | null)[]): string {
  return `{${items.map((item) => (item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`)).join(",")}}`;
}

export function list(element: Codec): Codec {
  return {
    expected: `a list, each item ${element.expected}`,
    read(text) {
      const items: unknown[] = parseArray(text);
      if (items.some(Array.isArray)) return cannotCarry("an array of several dimensions");
      const values = items.map((item) => (item === null ? null : element.read(item as string)));
      return values.find((value) => value instanceof Error) ?? values;
    },
    write(value) {
      if (!Array.isArray(value)) return undefined;
      const items = Array.from(value, (item) => (item === null ? null : element.write(item)));
      return items.includes(undefined) ? undefined : arrayText(items as (string | null)[]);
    },
  };
}
