import type pg from "pg";
import { EdgewiseError, type ErrorCode, messageOf } from "../errors.js";
import { FROM_TOKEN } from "./setup.js";
import type { Statement } from "./statement.js";

export type DatabaseError = pg.DatabaseError & { code: string; statement?: string };

/** It goes by the error's shape, since an application's pool may come from another copy of pg. */
export const isDatabaseError = (error: unknown): error is DatabaseError =>
  error instanceof Error && "severity" in error && typeof (error as pg.DatabaseError).code === "string";

/** The application's own SQL raised it, so its text is written for the user, and its SQLSTATE may be any. */
const isRaised = ({ routine, code }: DatabaseError): boolean => routine === "exec_stmt_raise" || code === "P0001";

/** The connection is gone, or about to be. */
export function isConnectionLoss(error: Error): boolean {
  if (!isDatabaseError(error)) return true;
  return (error.code.startsWith("57P") && !isRaised(error)) || error.severity === "FATAL" || error.severity === "PANIC";
}

/** A prepared statement may fail like this after a migration, or after someone else has deallocated it. */
export const mayBeStale = (error: Error): boolean =>
  isDatabaseError(error) && /^(0A000|26000|XX000|42(?!501))/.test(error.code) && !isRaised(error) && !error.where;

/** The statement itself needs a privilege that the role lacks. A function that it calls has not caused this. */
export const lacksPrivilege = (error: unknown): boolean =>
  isDatabaseError(error) && error.code === "42501" && !error.where;

/** The statement has a placeholder for which no value was sent. */
export const lacksParameter = (error: unknown): boolean => isDatabaseError(error) && error.code === "08P01";

export const isReadOnlyServer = (error: Error): boolean =>
  isDatabaseError(error) && error.code === "25006" && !isRaised(error);

export const unavailable = (
  cause: unknown,
  message = "The database is not available. Try again shortly.",
): EdgewiseError => new EdgewiseError("UNAVAILABLE", message, { cause });

const TOO_LONG =
  "The request ran too long (limits.timeoutMs) and was cancelled. Ask for less, or add the index that `edgewise explain` advises.";

export const timedOut = (cause?: unknown): EdgewiseError => new EdgewiseError("TIMEOUT", TOO_LONG, { cause });

/** The innermost of the database's own functions that were running, triggers included. */
const functionOf = ({ where = "" }: DatabaseError): string | undefined =>
  /^(?:PL\/pgSQL|SQL) function .*/m.exec(where)?.[0];

/** Our code and message, by SQLSTATE and the function of PostgreSQL that reports it. The first match counts. */
const KNOWN: [RegExp, ErrorCode, string][] = [
  [/^57014/, "TIMEOUT", TOO_LONG],
  [/^55P03/, "TIMEOUT", "A row or table stayed locked for longer than the database allows (lock_timeout). Try again."],
  [/^(40001|40P01)/, "UNAVAILABLE", "The request clashed with another. Try again."],
  [/^53100/, "UNAVAILABLE", "The database's disk is full."],
  [/^53200/, "UNAVAILABLE", "The database is out of memory."],
  [/^53400/, "UNAVAILABLE", "The request exceeds a limit that is set in the database, such as temp_file_limit."],
  [/^(08(?!P01)|53|57P|HV)/, "UNAVAILABLE", "The database is not available. Try again shortly."],
  [/^25006/, "FORBIDDEN", "This request may not write."],
  [/^(42501|44000)/, "FORBIDDEN", "You have no permission for these rows or columns."],
  [
    /^54000 (_bt_check_third_page|index_form_tuple|GinFormTuple|gistSplit|spgdoinsert)/,
    "LIMIT_EXCEEDED",
    "A value is too long for an index on its column.",
  ],
  [/^54/, "LIMIT_EXCEEDED", "The request is too large for PostgreSQL. Ask for less."],
];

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
  "22P05": "the database's encoding lacks a character",
};

/** The functions of PostgreSQL that refuse a write to a view. Their messages hold only names. */
const REFUSES_WRITE = /^(rewriteTargetView|error_view_not_updatable|CheckValidResultRel|RewriteQuery)/;

/**
 * Turns PostgreSQL's error into ours, or leaves it as it is if it is nothing that a client could mend. PostgreSQL's own
 * words are passed on only where they cannot hold another row's values.
 */
export function translateError(cause: Error, statement: Statement | undefined): Error {
  if (!isDatabaseError(cause) || isConnectionLoss(cause)) return unavailable(cause);
  cause.statement = statement?.text;
  const { code, constraint, routine } = cause;
  const ours = (ourCode: ErrorCode, message: string): Error => new EdgewiseError(ourCode, message, { cause });
  const known = KNOWN.find(([pattern]) => pattern.test(`${code} ${routine}`));
  // A parameter that cannot be read is reported with the context "unnamed portal parameter $2 = …".
  const parameter = /^[^"$]*portal[^"$]*\$(\d+)/im.exec(cause.where ?? "")?.[1];
  const origin = parameter === undefined ? undefined : statement?.origins?.[Number(parameter) - 1];

  if (isRaised(cause)) {
    const ourCode = origin?.code ?? known?.[1] ?? (code.startsWith("22") ? "INVALID_ARGUMENT" : "CONSTRAINT_VIOLATION");
    return new EdgewiseError(ourCode, cause.message, { cause, sqlState: code, ...(constraint && { constraint }) });
  }
  if (code === "57014" && /user request/.test(cause.message)) {
    return ours("TIMEOUT", "The statement was cancelled in the database.");
  }
  // A stack that overflows inside a function is the fault of that function, not of the request's size.
  if (code === "54001" && functionOf(cause)) return cause;
  if (known) return ours(known[1], known[2]);
  if (origin === FROM_TOKEN) return ours("FORBIDDEN", "The token holds a character that the database cannot take.");
  if (origin?.code === "FORBIDDEN") return ours("FORBIDDEN", "A scope cannot be applied with these claims.");
  if (origin) {
    const problem =
      origin.code === "INVALID_CURSOR"
        ? "holds a value of the wrong type. Start again without it"
        : `is not a value that PostgreSQL takes: ${cause.message.slice(0, 200)}`;
    return ours(origin.code, `Argument "${origin.path}" ${problem}.`);
  }

  if (code.startsWith("23")) {
    const problem = routine === "ExecFindPartition" ? "No partition of the table takes this row" : VIOLATIONS[code];
    const message = `${problem ?? "The database refuses this write"}${constraint ? ` (constraint "${constraint}")` : ""}.`;
    return new EdgewiseError("CONSTRAINT_VIOLATION", message, { cause, ...(constraint && { constraint }) });
  }
  if (code.startsWith("22") && (parameter !== undefined || (statement && argumentsCaused(cause, statement)))) {
    const problem = DATA_PROBLEMS[code] ?? "a value does not fit its type";
    return ours("INVALID_ARGUMENT", `PostgreSQL cannot take these arguments: ${problem}.`);
  }
  if (code === "0A000" && cause.message.includes("nondeterministic")) {
    return ours("INVALID_ARGUMENT", `Argument "where" cannot be applied: ${cause.message}.`);
  }
  if (code === "428C9" && !cause.where) {
    return ours("INVALID_ARGUMENT", `The database fills in this column itself: ${cause.message}. Leave it out.`);
  }
  if (code === "21000" && routine?.startsWith("ExecOnConflict") && !cause.where) {
    return ours("INVALID_ARGUMENT", "Two of the given rows are the same row. Give each once.");
  }
  if (/^(55000|0A000|42809)/.test(code) && REFUSES_WRITE.test(routine ?? "") && !cause.where) {
    return ours("FORBIDDEN", `The database cannot make this write: ${cause.message}.`);
  }
  if (code === "55000" && routine === "ExecOpenScanRelation") {
    return ours("UNAVAILABLE", "A materialized view has not been populated. It needs REFRESH MATERIALIZED VIEW.");
  }
  return cause;
}

/** Whether a data error in a running statement is due to its arguments. It may also be due to what is stored. */
function argumentsCaused(error: DatabaseError, { text, values, origins, describe }: Statement): boolean {
  // A sequence has run out, or stored text cannot be converted.
  if (/^(2200H|22021|22P05)/.test(error.code)) return false;
  // Only the application's own SQL has to be described, and there the whole statement is the argument.
  if (describe || origins?.some((origin) => origin?.computed)) return true;
  // An error inside a trigger or a function has a context.
  if (error.where) return false;
  if (values.length > 0 && /^\s*(WITH\b.*?\b)?(INSERT\s+INTO|UPDATE)\s/is.test(text)) return true;
  const given = values.filter((_, index) => !origins || origins[index]?.code === "INVALID_ARGUMENT");
  // Only a pattern can cause these.
  if (/^(2201B|22025|2200C)/.test(error.code)) return given.length > 0;
  return given.some((value) => error.message.includes(`"${value}"`));
}

/** States that only the operator can mend, by SQLSTATE and the function of PostgreSQL that reports it. */
const MENDABLE: [RegExp, string][] = [
  [/^42P17 fireRIRrules/, "A row security policy or a view refers to itself without end."],
  [/^54001/, "A trigger or a function in the database calls itself too many times."],
  [/^42704 (find_option|GetConfigOption)/, "The database reads a setting that is not set. See auth.settings."],
  [/^22023 call_string_check_hook/, "The request's role no longer exists in the database."],
  [/^2200H/, "A sequence has reached its last value."],
  [/^(22021|22P05)/, "The database holds text that cannot be converted from its encoding to UTF-8."],
  [/^55000 CheckCmdReplicaIdentity/, "The table is published for replication, but has no REPLICA IDENTITY."],
  [/^0A000 get_relation_info/, "An unlogged table cannot be read on a standby."],
  [/^26000/, "A prepared statement is gone. Behind a pooler, set pool.prepare to false."],
];

/** What a client may be told of an error that `translateError` left as it was. It names nothing in the database. */
export function mendableState(error: unknown): string | undefined {
  if (!isDatabaseError(error)) return undefined;
  return MENDABLE.find(([pattern]) => pattern.test(`${error.code} ${error.routine}`))?.[1];
}

const MAX_LOGGED_SQL = 2000;

/** What may be logged of an error: what failed and where, but no value of a row or an argument. */
export function loggable(error: unknown): object {
  if (!isDatabaseError(error)) {
    return error instanceof Error ? { message: error.message, stack: error.stack } : { message: String(error) };
  }
  const { code, routine, table, column, constraint, statement } = error;
  // A message about the SQL or the server holds only names. In any other, values follow a colon or a quotation mark.
  const message = /^(08|0A|2200H|25|26|28|3|42|5)/.test(code)
    ? error.message
    : error.message.replace(/[:"'«»„“「].*/s, "…");
  return {
    sqlState: code,
    routine,
    message: isRaised(error) ? "RAISE" : message,
    table,
    column,
    constraint,
    function: functionOf(error),
    sql: statement?.slice(0, MAX_LOGGED_SQL),
  };
}

/** Like `loggable`, for a fault that is foreseen, where a stack would only be noise. */
export const loggableBriefly = (error: unknown): object | undefined =>
  error === undefined ? undefined : isDatabaseError(error) ? loggable(error) : { message: messageOf(error) };
