import { isDatabaseError } from "../db/errors.js";
import { hasCode } from "../errors.js";
import type { Column, Model, Table } from "../model/types.js";
import { type Assigned, type Assignments, textOf } from "../plan/writes.js";
import type { RowInput } from "../request/changes.js";

/** What PostgreSQL tells of a violated constraint. */
type Violation = Partial<Record<"code" | "schema" | "table" | "column" | "constraint" | "detail" | "where", string>>;

/** A row of the input, with the values that were sent to the database for it. */
interface Sent {
  input: RowInput;
  values: Assignments;
}

const FOREIGN_KEY_VIOLATIONS = ["23001", "23503"];

/** The fields of those columns that a client knows, and a sentence that names them, with its leading space. */
export function concerning(table: Table, columns: Column[]): { fields: string[]; sentence: string } {
  const known = table.columns.filter((column) => columns.includes(column) && (!column.hidden || column.writeOnly));
  const names = known.map(({ field }) => `${table.names.type}.${field}`);
  return {
    fields: known.map(({ field }) => field),
    sentence: known.length > 0 ? ` It concerns ${names.join(", ")}.` : "",
  };
}

/** A sentence that says where in the input a nested write or a to-one failed, with its leading space. Else it is empty. */
export function locatedIn(rows: Sent[], columns: Column[]): string {
  const paths = rows.flatMap(({ input }) => {
    const reference = input.references.find(({ relation }) =>
      relation.sourceColumns.every((column) => column.hidden || columns.includes(column)),
    );
    return reference?.path ?? (input.isNested ? input.path : []);
  });
  // Of several rows, it gives the list that holds them all.
  const [first, ...others] = paths.map((path) => path.split(/(?=[.[])/));
  if (!first || paths.length < rows.length) return "";
  const steps = first.filter((step, index) => !step.startsWith("[") || others.every((other) => other[index] === step));
  return ` See "${steps.join("")}".`;
}

// A failed transaction gives one and the same error to all of its later statements, and a response lists it once. So
// the next two functions add to the error itself, and only the first time.

/** Adds to the failure of a write to `table` the fields that it is about, and its place in the input. */
export function explainFailure(error: unknown, model: Model, table: Table, rows: Sent[]): unknown {
  const isAboutRows = hasCode(error, "FORBIDDEN") || hasCode(error, "INVALID_ARGUMENT");
  if (isAboutRows && isDatabaseError(error.cause) && !/^Argument| See "/.test(error.message)) {
    error.message += locatedIn(rows, []);
  }
  return withConstraintFields(error, model, table, rows);
}

/** Adds to a violated constraint the fields that it is about, as far as they are visible. Other errors pass through. */
export function withConstraintFields(error: unknown, model: Model, written?: Table, rows: Sent[] = []): unknown {
  if (!hasCode(error, "CONSTRAINT_VIOLATION") || error.extensions.fields || !isDatabaseError(error.cause)) return error;
  const { cause } = error;
  const table = violatedTable(cause, written, model);
  const names = [cause.column, ...(table?.constraints.get(cause.constraint ?? "") ?? []), ...keyNames(cause)];
  const columns = (table?.columns ?? []).filter((column) => names.includes(column.name));
  const { fields, sentence } = table ? concerning(table, columns) : { fields: [], sentence: "" };
  error.message += sentence + locatedIn(table === written ? suspects(rows, columns, cause) : rows, columns);
  error.extensions.fields = fields;
  return error;
}

/** PostgreSQL does not say which row of a statement failed, but it quotes that row's values. */
function suspects(rows: Sent[], columns: Column[], { code, detail = "" }: Violation): Sent[] {
  const isQuoted = (value: Assigned | undefined): boolean => {
    if (code === "23502") return !value || textOf(value) === null;
    const text = textOf(value);
    return (
      typeof text === "string" &&
      ["(", ", "].some((start) => [",", ")"].some((end) => detail.includes(start + text + end)))
    );
  };
  const scores = rows.map((row) => columns.filter((column) => isQuoted(row.values.get(column))).length);
  const best = scores.reduce((a, b) => Math.max(a, b), 0);
  return rows.filter((_, index) => scores[index] === best);
}

/** PostgreSQL names the table that stores the row, which may be a partition, or lie beneath a view. */
function violatedTable(cause: Violation, written: Table | undefined, model: Model): Table | undefined {
  const tables = [...model.tables, ...model.hiddenJunctions];
  const named = tables.find((table) => table.schema === cause.schema && table.name === cause.table);
  if (named) return named;
  // A foreign key may be about another table, and so may a trigger or a cascade, whose errors have a context.
  if (written && !cause.where && !FOREIGN_KEY_VIOLATIONS.includes(cause.code ?? "")) return written;
  // A partition's checks and foreign keys have the names of its parent's.
  const [only, other] = tables.filter((table) => table.constraints.has(cause.constraint ?? ""));
  return other ? undefined : only;
}

/** The names in "Key (lower(email))=(…)". They cover an index on an expression, and that of a partition. */
function keyNames({ code, detail }: Violation): string[] {
  const key = code === "23505" || code === "23P01" ? /\((.*?)\)=\(/s.exec(detail ?? "")?.[1] : undefined;
  // Text in quotes, a cast and a function's name are passed over.
  const words = key?.matchAll(/'[^']*'|::[\w ]+|[\w$]+\(|"((?:[^"]|"")+)"|([\w$]+)/g) ?? [];
  return [...words].flatMap(([, quoted, plain]) => quoted?.replaceAll('""', '"') ?? plain ?? []);
}
