import { isDatabaseError } from "../db/errors.js";
import type { Result } from "../db/statement.js";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Model, Table } from "../model/types.js";
import { type WritePlan, walkWrite } from "../plan/writes.js";
import { printWrite } from "../sql/writes.js";
import { remember } from "../values.js";
import type { RequestState } from "./request-state.js";
import type { Compiler } from "./statements.js";

/** What PostgreSQL tells of a violated constraint. */
type Violation = Partial<Record<"code" | "schema" | "table" | "constraint" | "detail" | "where", string>>;

const FOREIGN_KEY_VIOLATIONS = ["23001", "23503"];

/** Beside the error, not in a new one: a failed transaction gives that same error to each later statement. */
const writtenTables = new WeakMap<Error, Table>();

const WRITE: Compiler<WritePlan> = { walk: walkWrite, print: printWrite };

/** Runs a statement that writes to `table`, and notes the table for `withConstraintFields`. */
export async function runWrite(request: RequestState, plan: WritePlan): Promise<Result> {
  const { table } = plan;
  request.wrote(table);
  try {
    return await request.run(request.compile(WRITE, plan).statement);
  } catch (error) {
    if (hasCode(error, "CONSTRAINT_VIOLATION")) remember(writtenTables, error, () => table);
    throw error;
  }
}

/** Adds to a violated constraint the fields that it is about, as far as they are visible. Other errors pass through. */
export function withConstraintFields(error: unknown, model: Model): unknown {
  if (!hasCode(error, "CONSTRAINT_VIOLATION") || error.extensions.fields || !isDatabaseError(error.cause)) return error;
  const { cause } = error;
  const table = violatedTable(cause, writtenTables.get(error), model);
  const columns = [cause.column, ...(table?.constraints.get(cause.constraint ?? "") ?? []), ...keyNames(cause)];
  const fields = (table?.columns ?? [])
    .filter((each) => !each.hidden && columns.includes(each.name))
    .map((each) => each.field);
  const about =
    fields.length > 0 ? ` It concerns ${fields.map((field) => `${table?.names.type}.${field}`).join(", ")}.` : "";
  return new EdgewiseError(error.code, error.message + about, {
    ...error.extensions,
    cause,
    ...(cause.constraint && { constraint: cause.constraint }),
    fields,
  });
}

/** PostgreSQL names the table that stores the row, which may be a partition, or lie beneath a view. */
function violatedTable(cause: Violation, written: Table | undefined, { tables }: Model): Table | undefined {
  const named = tables.find((table) => table.schema === cause.schema && table.name === cause.table);
  if (named) return named;
  // A trigger or a cascade, which leave a context, and a foreign key can all be about some other table.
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
