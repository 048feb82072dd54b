import type pg from "pg";
import { EdgewiseError, messageOf } from "../errors.js";
import type { Statement } from "../sql/statement.js";

/** By its shape, since an application's pool may come from another copy of pg. */
export const isDatabaseError = (error: unknown): error is pg.DatabaseError & { code: string } =>
  error instanceof Error && "severity" in error && typeof (error as pg.DatabaseError).code === "string";

/** The connection is gone, or about to be. */
export function isConnectionLoss(error: Error): boolean {
  if (!isDatabaseError(error)) return true;
  return error.code.startsWith("57P") || error.severity === "FATAL" || error.severity === "PANIC";
}

/** What a prepared statement may fail with after a migration, or after someone else has deallocated it. */
export const mayBeStale = (error: Error): boolean =>
  isDatabaseError(error) && /^(0A000|26000|XX000|42(?!501))/.test(error.code);

export const unavailable = (
  cause: unknown,
  message = "The database is not available. Try again shortly.",
): EdgewiseError => new EdgewiseError("UNAVAILABLE", message, { cause });

export const timedOut = (cause?: unknown): EdgewiseError =>
  new EdgewiseError(
    "TIMEOUT",
    "The request ran too long (limits.timeoutMs) and was cancelled. Ask for less, or add the index that `edgewise explain` advises.",
    { cause },
  );

const VIOLATIONS: Record<string, string> = {
  "23502": "A value is required",
  "23503": "A referenced row is missing, or this row is still referenced",
  "23001": "This row is still referenced",
  "23505": "Another row has the same value",
  "23514": "A value is not allowed",
  "23P01": "The row conflicts with another",
};

const DATA_PROBLEMS: Record<string, string> = {
  "22001": "a value is too long for its column",
  "22003": "a number is out of range",
  "22008": "a date or time is out of range",
  "22012": "division by zero",
};

/**
 * PostgreSQL's error as ours, or unchanged if it is nothing that a client could mend. PostgreSQL's own words are passed
 * on only where they cannot hold another row's values.
 */
export function translateError(cause: Error, statement: Statement | undefined): Error {
  if (!isDatabaseError(cause) || isConnectionLoss(cause)) return unavailable(cause);
  const { code } = cause;
  if (code === "57014" || code === "55P03") return timedOut(cause);
  if (code === "40001" || code === "40P01") return unavailable(cause, "The request clashed with another. Try again.");
  if (/^(08(?!P01)|53|HV)/.test(code)) return unavailable(cause);
  if (code === "42501" || code === "44000" || code === "25006") {
    const message =
      code === "25006" ? "This request may not write." : "You have no permission for these rows or columns.";
    return new EdgewiseError("FORBIDDEN", message, { cause });
  }

  // A parameter that cannot be read is reported with the context "unnamed portal parameter $2 = …".
  const number = /^[^"$]*portal[^"$]*\$(\d+)/im.exec(cause.where ?? "")?.[1];
  const origin = number === undefined ? undefined : statement?.origins?.[Number(number) - 1];
  if (origin?.code === "FORBIDDEN") {
    return new EdgewiseError("FORBIDDEN", "A scope cannot be applied with these claims.", { cause });
  }
  if (origin) {
    const problem =
      origin.code === "INVALID_CURSOR"
        ? "holds a value of the wrong type. Start again without it"
        : `is not a value that PostgreSQL takes: ${cause.message.slice(0, 200)}`;
    return new EdgewiseError(origin.code, `Argument "${origin.path}" ${problem}.`, { cause });
  }

  if (code.startsWith("23")) {
    const { constraint } = cause;
    const message = `${VIOLATIONS[code] ?? "The database refuses this write"}${constraint ? ` (constraint "${constraint}")` : ""}.`;
    return new EdgewiseError("CONSTRAINT_VIOLATION", message, { cause, ...(constraint && { constraint }) });
  }
  // A trigger's RAISE EXCEPTION is written for the user.
  if (code === "P0001") return new EdgewiseError("CONSTRAINT_VIOLATION", cause.message, { cause });
  if (code.startsWith("22")) {
    const problem = DATA_PROBLEMS[code] ?? "a value does not fit its type";
    return new EdgewiseError("INVALID_ARGUMENT", `PostgreSQL cannot take these arguments: ${problem}.`, { cause });
  }
  if (code === "0A000" && cause.message.includes("nondeterministic")) {
    return new EdgewiseError("INVALID_ARGUMENT", `Argument "where" cannot be applied: ${cause.message}.`, { cause });
  }
  if (code.startsWith("54")) {
    return new EdgewiseError("LIMIT_EXCEEDED", "The request is too large for PostgreSQL. Ask for less.", { cause });
  }
  return cause;
}

/** What may be logged of an error: PostgreSQL quotes values in its messages, except in those about the SQL itself. */
export function loggable(error: unknown): object {
  if (isDatabaseError(error)) {
    const { code, routine, message } = error;
    return { sqlState: code, routine, ...(/^(08|0A|28|3D|42|5)/.test(code) && { message }) };
  }
  return error instanceof Error ? { message: error.message, stack: error.stack } : { message: String(error) };
}

/** As `loggable`, for a fault that is foreseen, where a stack would only be noise. */
export const loggableBriefly = (error: unknown): object =>
  isDatabaseError(error) ? loggable(error) : { message: messageOf(error) };
