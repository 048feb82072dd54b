import type { Statement } from "../db/statement.js";
import { invalidArgument, show } from "../errors.js";
import { arrayText, bytes, json, text } from "../model/values/codecs.js";
import { isPlainObject } from "../values.js";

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
    const text = query.#print((value) => `$${values.push(parameterText(value, `${argument} $${values.length + 1}`))}`);
    const origins = values.map((_, index) => ({
      code: "INVALID_ARGUMENT" as const,
      path: `${argument} $${index + 1}`,
    }));
    return { text, values, origins };
  }

  /** The SQL as a part of another statement, where `placeholder` gives the SQL for each value. */
  static print(query: Sql, placeholder: (text: string | null) => string): string {
    return query.#print((value) => placeholder(parameterText(value, "sql")));
  }

  #print(placeholder: (value: unknown) => string): string {
    return this.#strings.reduce((printed, next, index) => {
      const value = this.#values[index - 1];
      return printed + (value instanceof Sql ? value.#print(placeholder) : placeholder(value)) + next;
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
