import { invalidArgument, show } from "../errors.js";
import { arrayText, bytes, json, text } from "../model/values/codecs.js";
import { isPlainObject } from "../values.js";
import type { Statement } from "./statement.js";

/** A piece of SQL with its values. Only the `sql` tag makes one. */
export class Sql {
  readonly #strings: readonly string[];
  readonly #values: readonly unknown[];

  constructor(strings: readonly string[], values: readonly unknown[]) {
    this.#strings = strings;
    this.#values = values;
  }

  static compile(query: unknown, argument: string): Statement {
    if (!(query instanceof Sql)) {
      throw invalidArgument(argument, `expected a query made with the sql\`…\` tag, but got ${show(query)}.`);
    }
    const values: (string | null)[] = [];
    const text = query.#write(values, argument);
    const origins = values.map((_, place) => ({
      code: "INVALID_ARGUMENT" as const,
      path: `${argument} $${place + 1}`,
    }));
    return { text, values, origins };
  }

  #write(values: (string | null)[], argument: string): string {
    return this.#strings.reduce((written, next, place) => {
      const value = this.#values[place - 1];
      if (value instanceof Sql) return written + value.#write(values, argument) + next;
      return `${written}$${values.push(parameterText(value, `${argument} $${values.length + 1}`))}${next}`;
    });
  }
}

/** Builds a query in which every `${value}` is a parameter, and every nested sql`…` is SQL. */
export function sql(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  if (!Array.isArray(strings?.raw)) throw new TypeError("Use sql as a tag, as in sql`SELECT …`, not as a function.");
  // The raw text, so that a backslash means what it does in any SQL editor.
  return new Sql(strings.raw, values);
}

function parameterText(value: unknown, path: string): string | null {
  if (value === null) return null;
  if (Array.isArray(value)) return listText(value, path);
  if (value instanceof Sql) throw invalidArgument(path, "is a list that holds SQL. Nest each sql`…` by itself.");
  let written: string | undefined;
  if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean") written = String(value);
  else if (value instanceof Date) written = value.toJSON() ?? undefined;
  else if (value instanceof Uint8Array) written = bytes.write(value);
  else if (typeof value !== "object") written = text.write(value);
  // A promise, a Map or a Set would be sent as "{}".
  else if (isPlainObject(value) || "toJSON" in value) written = json.write(value);
  if (written !== undefined) return written;
  const given = typeof value === "object" ? `this ${value.constructor?.name ?? "object"}` : show(value);
  throw invalidArgument(path, `cannot be sent to PostgreSQL: ${given}.`);
}

function listText(items: unknown[], path: string): string {
  const texts = Array.from(items, (item) => parameterText(item, path));
  return items.length > 0 && items.every(Array.isArray) ? `{${texts.join(",")}}` : arrayText(texts);
}
