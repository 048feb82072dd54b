import type { Codec } from "./types.js";

// Dates and times stay text from end to end: a JavaScript Date has neither microseconds nor PostgreSQL's range.

const DATE = String.raw`(\d{4}|[+-]\d{6,7})-(\d\d)-(\d\d)`;
const TIME = String.raw`(?:(?:[01]\d|2[0-3]):[0-5]\d(?::(?:[0-5]\d|60)(?:\.\d{1,9})?)?|24:00(?::00(?:\.0+)?)?)`;
const OFFSET = String.raw`(?:Z|[+-](?:0\d|1[0-5])(?::?[0-5]\d)?)`;
const PRINTED_INSTANT = /^(\d+)-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)(\.\d+)?([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?( BC)?$/;
const AMOUNT = String.raw`[+-]?\d+(?:\.\d+)?`;
const DURATION = new RegExp(
  `^P(?=.)(?:${AMOUNT}Y)?(?:${AMOUNT}M)?(?:${AMOUNT}W)?(?:${AMOUNT}D)?(?:T(?=.)(?:${AMOUNT}H)?(?:${AMOUNT}M)?(?:${AMOUNT}S)?)?$`,
);
const TIME_OF_DAY = new RegExp(`^${TIME}$`);

/** The calendar repeats every 400 years, so a Date can do the arithmetic for any year by standing in for it. */
const CYCLE = 400;
const standIn = (year: number): number => 2000 + (((year % CYCLE) + CYCLE) % CYCLE);

const isInfinite = (text: unknown): text is string => text === "infinity" || text === "-infinity";

/** ISO 8601 counts 1 BC as year 0, and signs a year that does not have four digits. */
function isoYear(year: number): string {
  if (year >= 0 && year <= 9999) return String(year).padStart(4, "0");
  return (year < 0 ? "-" : "+") + String(Math.abs(year)).padStart(6, "0");
}

const isOrdinaryYear = (text: string): boolean => text[4] === "-" && !text.endsWith("C");

function readDate(text: string): string {
  if (isOrdinaryYear(text) || text.endsWith("infinity")) return text;
  const year = Number.parseInt(text, 10);
  return isoYear(text.endsWith(" BC") ? 1 - year : year) + text.slice(text.indexOf("-")).replace(" BC", "");
}

function readInstant(text: string): string {
  if (text.endsWith("+00") && text[4] === "-") return `${text.slice(0, 10)}T${text.slice(11, -3)}Z`;
  const parts = PRINTED_INSTANT.exec(text);
  if (!parts) return text;
  const part = (index: number): number => Number(parts[index] ?? 0);
  const year = parts[12] ? 1 - part(1) : part(1);
  const offset = (parts[8] === "-" ? -1 : 1) * (part(9) * 3600 + part(10) * 60 + part(11));
  const utc = new Date(Date.UTC(standIn(year), part(2) - 1, part(3), part(4), part(5), part(6) - offset));
  const utcYear = year + utc.getUTCFullYear() - standIn(year);
  return `${isoYear(utcYear)}${utc.toISOString().slice(4, 19)}${parts[7] ?? ""}Z`;
}

function dateWriter(afterDate: string): Codec["write"] {
  const pattern = new RegExp(`^${DATE}(${afterDate})$`, "i");
  return (value) => {
    if (isInfinite(value)) return value;
    const parts = typeof value === "string" ? pattern.exec(value) : null;
    if (!parts) return undefined;
    const [year, month, day] = parts.slice(1, 4).map(Number) as [number, number, number];
    if (new Date(Date.UTC(standIn(year), month - 1, day)).getUTCMonth() !== month - 1) return undefined;
    const era = year < 1 ? " BC" : "";
    return `${String(era ? 1 - year : year).padStart(4, "0")}-${parts[2]}-${parts[3]}${parts[4]}${era}`;
  };
}

const writeInstant = dateWriter(`T${TIME}${OFFSET}`);

export const instant: Codec = {
  expected: 'a date and time with an offset, such as "2024-03-31T01:00:00Z"',
  read: readInstant,
  write: (value) => writeInstant(value instanceof Date ? value.toJSON() : value),
};

export const localDateTime: Codec = {
  expected: 'a date and time without an offset, such as "2024-03-31T02:30:00"',
  read: (text) => readDate(text).replace(" ", "T"),
  write: dateWriter(`T${TIME}`),
};

export const date: Codec = { expected: 'a date such as "2024-03-31"', read: readDate, write: dateWriter("") };

export const time: Codec = {
  expected: 'a time of day such as "14:30:00"',
  read: (text) => text,
  write: (value) => (typeof value === "string" && TIME_OF_DAY.test(value) ? value : undefined),
};

export const duration: Codec = {
  expected: 'an ISO 8601 duration such as "P1M" or "PT1H30M"',
  read: (text) => text,
  write(value) {
    if (isInfinite(value)) return value;
    const unsigned = typeof value === "string" ? value.replace(/^[+-]/, "") : "";
    if (!DURATION.test(unsigned)) return undefined;
    // ISO 8601 puts one sign before the whole, where PostgreSQL takes one before each part, and no plus.
    const negated = (value as string).startsWith("-");
    return unsigned.replace(/([+-]?)([\d.]+)/g, (_, sign, amount) =>
      (sign === "-") === negated ? amount : `-${amount}`,
    );
  },
};
