import { closest } from "fastest-levenshtein";

export type ErrorCode =
  | "INVALID_CURSOR"
  | "INVALID_ARGUMENT"
  | "LIMIT_EXCEEDED"
  | "UNAUTHENTICATED"
  | "FORBIDDEN"
  | "CONSTRAINT_VIOLATION"
  | "NOT_FOUND"
  | "CONFLICT"
  | "TIMEOUT"
  | "UNAVAILABLE"
  | "INTERNAL_SERVER_ERROR";

type ErrorDetails = {
  constraint?: string;
  fields?: string[];
  /** The SQLSTATE of a RAISE in the database. */
  sqlState?: string;
};

/** A request failed. The message and `extensions` are safe to show to a client; `cause` is not. */
export class EdgewiseError extends Error {
  override readonly name: string = "EdgewiseError";
  readonly code: ErrorCode;
  readonly extensions: { code: ErrorCode } & ErrorDetails;

  constructor(code: ErrorCode, message: string, { cause, ...details }: { cause?: unknown } & ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.extensions = { code, ...details };
  }
}

/** Starting failed for a reason that the operator can mend. The message says how, and needs no stack. */
export class SetupError extends Error {
  override readonly name: string = "SetupError";
}

export function invalidArgument(path: string, problem: string): EdgewiseError {
  return new EdgewiseError("INVALID_ARGUMENT", `Argument "${path}" ${problem}`);
}

export function limitExceeded(problem: string, limit: string, remedy: string): EdgewiseError {
  return new EdgewiseError("LIMIT_EXCEEDED", `${problem} (limits.${limit}). ${remedy}`);
}

export function hasCode(error: unknown, code: ErrorCode): error is EdgewiseError {
  return error instanceof EdgewiseError && error.code === code;
}

export const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Gives a sentence to append to a message, with its leading space. It is empty if no name is known. */
export function didYouMean(given: string, known: Iterable<string>): string {
  const names = [...known];
  return names.length === 0 ? "" : ` Did you mean "${closest(given.slice(0, 100), names)}"?`;
}

/** A value as a message shows it: short, and on one line. */
export function show(value: unknown): string {
  if (Array.isArray(value)) return "a list";
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value === "function") return "a function";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}
