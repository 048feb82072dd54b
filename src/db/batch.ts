import pg from "pg";
import type { RawRow } from "../paging/types.js";
import type { Statement } from "../sql/statement.js";
import { preparedOn } from "./prepared.js";

export interface Result {
  rows: RawRow[];
  /** Filled only for a statement with `describe`. */
  fields: { name: string; typeOid: number }[];
}

export interface BatchOutcome {
  /** Of the statements that finished. If one failed, it is the next, and those after it did not run. */
  results: Result[];
  error?: Error;
  /** The failed statement had been prepared earlier, so a migration may have made it stale. */
  reused?: boolean;
}

/** The part of pg's connection that writes protocol messages. */
interface Wire {
  stream: { cork?(): void; uncork?(): void };
  parse(message: { name: string; text: string }): void;
  bind(message: { statement: string; values: (string | null)[] }): void;
  describe(message: { type: "P" }): void;
  execute(message: object): void;
  close(message: { type: "S"; name: string }): void;
  sync(): void;
  sendCopyFail(reason: string): void;
}

// A pool in pg's pipeline mode takes only instances of its own Query.
const Submittable = pg.Query as unknown as new (config: object) => { callback?: (error?: Error) => void };

/**
 * Several statements in one round trip. They end with a single Sync, so outside BEGIN they are one implicit
 * transaction, which a transaction-mode pooler keeps on one server connection. Values stay text: pg's type parsers,
 * which an application may have changed, are never used.
 */
class Batch extends Submittable {
  readonly #results: Result[] = [];
  readonly #names: { name: string; fresh: boolean }[] = [];
  #current: Result = { rows: [], fields: [] };
  #wire?: Wire;

  constructor(
    private readonly statements: Statement[],
    private readonly prepare: boolean,
    private readonly done: (outcome: BatchOutcome) => void,
  ) {
    super({});
  }

  submit(wire: Wire): void {
    this.#wire = wire;
    const prepared = this.prepare ? preparedOn(wire) : undefined;
    wire.stream.cork?.();
    // Before anything that can fail, since a failure skips the rest.
    for (const name of prepared?.takeDiscarded() ?? []) wire.close({ type: "S", name });
    for (const { text, values, once, describe } of this.statements) {
      const entry = (!once && prepared?.nameFor(text)) || UNNAMED;
      this.#names.push(entry);
      if (entry.fresh) wire.parse({ name: entry.name, text });
      wire.bind({ statement: entry.name, values });
      if (describe) wire.describe({ type: "P" });
      wire.execute({});
    }
    wire.sync();
    wire.stream.uncork?.();
  }

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.#current.fields = fields.map(({ name, dataTypeID }) => ({ name, typeOid: dataTypeID }));
  }

  handleDataRow({ fields }: { fields: RawRow }): void {
    this.#current.rows.push(fields);
  }

  handleCommandComplete(): void {
    this.#results.push(this.#current);
    this.#current = { rows: [], fields: [] };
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
    this.#names.forEach(({ name, fresh }, place) => {
      const doubtful = place === failed || (place > failed && fresh);
      if (doubtful && name !== "") preparedOn(this.#wire as Wire).discard((this.statements[place] as Statement).text);
    });
    this.#finish({ results: this.#results, error, reused: this.#names[failed]?.fresh === false });
  }

  handleReadyForQuery(): void {
    this.#finish({ results: this.#results });
  }

  #finish(outcome: BatchOutcome): void {
    // A pool with query_timeout hangs its timer on the callback.
    this.callback?.(outcome.error);
    this.done(outcome);
  }
}

const UNNAMED = { name: "", fresh: true };

/** It never rejects. */
export function runBatch(client: pg.ClientBase, statements: Statement[], prepare: boolean): Promise<BatchOutcome> {
  return new Promise((done) => {
    client.query(new Batch(statements, prepare, done) as unknown as pg.Submittable);
  });
}
