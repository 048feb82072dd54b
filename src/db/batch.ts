import pg from "pg";
import { limitExceeded } from "../errors.js";
import type { Prepared, PreparedStatements } from "./prepared.js";
import type { Result, Statement } from "./statement.js";

export interface Outcome {
  /** The results of the statements that finished. If one failed, it is the next, and those after it did not run. */
  results: Result[];
  error?: Error;
  /** The failed statement had been prepared earlier, so a migration may have made it stale. */
  reused?: boolean;
}

/** How many bytes a session may still read. */
export interface Allowance {
  bytes: number;
}

/** Even a NULL takes memory, and time to put in an answer. This is on top of the 4 bytes that it has on the wire. */
const BYTES_PER_VALUE = 12;

/** The part of pg's connection that writes protocol messages. */
interface Wire {
  stream: { cork?(): void; uncork?(): void };
  parse(message: { name: string; text: string; types?: number[] }): void;
  bind(message: { statement: string; values: (string | null)[] }): void;
  describe(message: { type: "P" } | { type: "S"; name: string }): void;
  execute(): void;
  close(message: { type: "S"; name: string }): void;
  sync(): void;
  sendCopyFail(reason: string): void;
}

// In pipeline mode, pg takes only instances of its own Query.
const Submittable = pg.Query as unknown as new (
  text: string,
) => { name: string; callback(error?: Error, result?: object): void };

const ignore = (): void => {};
const NO_FIELDS: Result["fields"] = [];

/**
 * Statements that are sent together. They end with a single Sync, so outside BEGIN they are one implicit transaction,
 * which a transaction-mode pooler keeps on one server connection. Values stay text: pg's type parsers, which an
 * application may have changed, are never used.
 */
export class Batch extends Submittable {
  /** Where to keep its statements prepared. Without it, none is. */
  prepared: PreparedStatements | undefined;
  /** Its lease sets these two, to hear that the answer is complete, or has outgrown the allowance. */
  onEnd: (outcome: Outcome) => void = ignore;
  onOverflow: () => void = ignore;
  /** Nobody waits for the answer any more, so its rows are dropped. */
  unwanted = false;
  readonly #results: Result[] = [];
  readonly #uses: (Prepared | undefined)[] = [];
  readonly #reused: boolean[] = [];
  #rows: Result["rows"] = [];
  #fields = NO_FIELDS;
  #ended = false;
  #tookRow = false;
  #bytesOfPartialRow = 0;

  /** The statements from `firstOfRole` on run as `role`. Those before it are the ones that take the role. */
  constructor(
    readonly statements: Statement[],
    private readonly role: string | null = null,
    private readonly firstOfRole = 0,
    private readonly allowance: Allowance = { bytes: Number.POSITIVE_INFINITY },
  ) {
    // All three are for pg's OpenTelemetry instrumentation, which may replace a query that has no name with a copy.
    super(textOf(statements, firstOfRole));
    this.name = "";
    this.callback = ignore;
  }

  submit(wire: Wire): void {
    const { prepared, statements } = this;
    wire.stream.cork?.();
    // Closing comes first, because a failure makes PostgreSQL skip the rest of the batch.
    for (let name = prepared?.nextToClose(); name; name = prepared?.nextToClose()) wire.close({ type: "S", name });
    for (let index = 0; index < statements.length; index++) {
      const statement = statements[index] as Statement;
      const use = prepared?.use(statement, index < this.firstOfRole ? null : this.role);
      const name = use?.name ?? "";
      const reused = use !== undefined && use.runs > 1;
      this.#uses.push(use);
      this.#reused.push(reused);
      if (!reused) wire.parse({ name, text: statement.text, types: statement.types });
      if (statement.parseOnly) {
        wire.describe({ type: "S", name });
        continue;
      }
      wire.bind({ statement: name, values: statement.values });
      if (statement.describe) wire.describe({ type: "P" });
      wire.execute();
    }
    this.beforeSync(wire);
    wire.sync();
    wire.stream.uncork?.();
  }

  protected beforeSync(_wire: Wire): void {}

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.#fields = fields.map(({ name, dataTypeID }) => ({ name, typeOid: dataTypeID }));
    // PostgreSQL sends nothing more for a statement that it does not run.
    if (this.statements[this.#results.length]?.parseOnly) this.handleCommandComplete();
  }

  handleDataRow({ fields, length }: { fields: Result["rows"][number]; length: number }): void {
    this.#tookRow = true;
    if (this.unwanted) return;
    this.allowance.bytes -= length + fields.length * BYTES_PER_VALUE;
    if (this.allowance.bytes < 0) this.onOverflow();
    else this.#rows.push(fields);
  }

  /** pg hands over only whole rows, and one row can have a gigabyte, so the bytes that complete none are counted too. */
  handleChunk(length: number): void {
    this.#bytesOfPartialRow = this.#tookRow ? 0 : this.#bytesOfPartialRow + length;
    this.#tookRow = false;
    // The first chunk may have been mostly the answer to an earlier batch.
    if (this.#bytesOfPartialRow > this.allowance.bytes + MAX_CHUNK_BYTES) this.onOverflow();
  }

  handleCommandComplete(): void {
    this.#results.push({ rows: this.#rows, fields: this.#fields });
    this.#rows = [];
    this.#fields = NO_FIELDS;
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete();
  }

  handleCopyInResponse(wire: Wire): void {
    wire.sendCopyFail("COPY FROM STDIN is not supported here");
    wire.sync();
  }

  handleError(error: Error): void {
    const failed = this.#results.length;
    // The failed statement may be stale, and those after it were not prepared if this batch was to do that.
    this.#uses.forEach((use, index) => {
      if (use && (index === failed || (index > failed && !this.#reused[index]))) this.prepared?.discard(use);
    });
    this.#end({ results: this.#results, error, reused: this.#reused[failed] });
  }

  handleReadyForQuery(): void {
    this.#end({ results: this.#results });
  }

  #end(outcome: Outcome): void {
    if (this.#ended) return;
    this.#ended = true;
    // This ends the instrumentation's span, and the timer of a pool that has query_timeout.
    this.callback(outcome.error, outcome);
    this.onEnd(outcome);
  }
}

/** The most that Node reads from a socket at once. */
const MAX_CHUNK_BYTES = 65_536;

function textOf(statements: Statement[], first: number): string {
  let text = statements[first]?.text ?? "";
  for (let index = first + 1; index < statements.length; index++) text += `;\n${statements[index]?.text}`;
  return text;
}

export const tooManyBytes = (): Error =>
  limitExceeded("The request reads too much data", "maxResponseBytes", "Ask for fewer rows or fields.");

const EXAMINATION_NAME = "edgewise_examination";

/** Asks what is at the other end of a connection. It leaves nothing prepared. */
export class Examination extends Batch {
  constructor() {
    super([]);
  }

  protected override beforeSync(wire: Wire): void {
    // A pooler that keeps track of prepared statements gives them names of its own.
    const text = `SELECT pg_backend_pid(), current_setting('server_encoding'),
      EXISTS (SELECT FROM pg_catalog.pg_prepared_statements WHERE name = '${EXAMINATION_NAME}')`;
    wire.close({ type: "S", name: EXAMINATION_NAME });
    wire.parse({ name: EXAMINATION_NAME, text });
    wire.bind({ statement: EXAMINATION_NAME, values: [] });
    wire.execute();
    wire.close({ type: "S", name: EXAMINATION_NAME });
  }
}
