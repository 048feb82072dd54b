import type { WriteAction } from "../../config/types.js";
import { EdgewiseError, hasCode } from "../../errors.js";
import type { Column, Model, Table } from "../../model/types.js";
import { type Assignments, type Report, type WritePlan, walkWrite } from "../../plan/writes.js";
import type { RowInput } from "../../request/changes.js";
import { asInClaims } from "../../request/filter.js";
import { expectObject, unknownName, writeValue } from "../../request/input.js";
import type { Condition, Key, RawRow } from "../../request/types.js";
import { inputColumns, type Writer } from "../../request/write-inputs.js";
import { Sql } from "../../sql/tag.js";
import { CLEAR_NOTE, privilegesStatement, READ_NOTE } from "../../sql/write-aids.js";
import { printWrite } from "../../sql/writes.js";
import { remember } from "../../values.js";
import type { RequestState } from "../request-state.js";
import { explainFailure } from "../violations.js";

/** One action's rules, as they hold for this user. Null stands for no condition. */
export interface Rules {
  where(): Condition | null;
  check(): Condition | null;
  set(): Assignments;
  input: Column[];
}

/** A row on its way to the database. */
export interface Draft {
  input: RowInput;
  /** What the caller gave, with its relations turned into foreign keys. */
  values: Assignments;
  /** Values that the row must turn out to have, in columns that the caller may not write. */
  expected: Map<Column, string>;
}

/** What a statement reported of one row. */
export class Reported {
  constructor(
    private readonly table: Table,
    private readonly report: Report,
    private readonly raw: RawRow,
  ) {}

  get key(): Key {
    return this.valuesOf(this.table.key);
  }

  /** Which of the given rows it matched. */
  get number(): number {
    return Number(this.raw[this.report.columns.length + this.report.tests.length] ?? 0);
  }

  valuesOf(columns: Column[]): Key {
    return columns.map((column) => this.raw[this.report.columns.indexOf(column)] ?? null);
  }

  passes(test: Condition): boolean {
    return this.raw[this.report.columns.length + this.report.tests.indexOf(test)] === "t";
  }
}

export const reportOf = (table: Table, columns: Column[] = [], tests: Condition[] = []): Report => ({
  columns: [...new Set([...table.key, ...columns])],
  tests: [...new Set(tests)],
});

/** It tells only how many rows there are. */
export const EMPTY_REPORT: Report = { columns: [], tests: [] };

/** The protocol counts a statement's parameters in 16 bits. Some are left for its conditions. */
export const MAX_PARAMETERS = 64_000;

/** Splits rows that take `width` parameters each, so that each part fits one statement. */
export function inParts<T>(rows: T[], width: number): T[][] {
  const size = Math.floor(MAX_PARAMETERS / Math.max(width, 1));
  return Array.from({ length: Math.ceil(rows.length / size) }, (_, part) => rows.slice(part * size, (part + 1) * size));
}

const COMPILER = { walk: walkWrite, print: printWrite };

/** The state of one mutation, or of one call of the library, with the writes nested in it. */
export class WriteContext {
  /** These run after the last write, so that a rule may depend on a nested row. */
  readonly finalChecks: (() => Promise<void>)[] = [];
  readonly #rules = new Map<string, Rules>();

  constructor(
    readonly request: RequestState,
    readonly model: Model,
    readonly writer: Writer,
  ) {}

  /** `drafts` are the rows that the plan writes, so that an error can point to one of them. */
  async run(plan: WritePlan, drafts: Draft[] = []): Promise<Reported[]> {
    const { request } = this;
    try {
      if (plan.kind !== "inspect" && plan.kind !== "propose") request.wrote(plan.table);
      const { rows } = await request.run(request.compile(COMPILER, plan).statement);
      return rows.map((raw) => new Reported(plan.table, plan.report as Report, raw));
    } catch (error) {
      throw explainFailure(error, this.model, plan.table, drafts);
    }
  }

  /** Runs a write that leaves a note, and gives the note beside its result. */
  async withNote<T>(write: () => Promise<T>): Promise<[result: T, note: string]> {
    // All three are queued in one tick, so no other call of the transaction comes between them.
    const steps = [this.request.run(CLEAR_NOTE), write(), this.request.run(READ_NOTE)] as const;
    await Promise.allSettled(steps);
    return [await steps[1], (await steps[2]).rows[0]?.[0] ?? ""];
  }

  async privileges(table: Table, columns: Column[] = []): Promise<Record<"lock" | "readAll" | "readNew", boolean>> {
    const [lock, readAll, readNew] = (await this.request.run(privilegesStatement(table, columns))).rows[0] ?? [];
    return { lock: lock === "t", readAll: readAll === "t", readNew: readNew === "t" };
  }

  checkWritable(table: Table, action: WriteAction): void {
    if (table.writable[action]) return;
    const problem = `PostgreSQL cannot ${action} a ${table.names.type}, since "${table.entry}" is a ${table.kind}`;
    throw new EdgewiseError("FORBIDDEN", `${problem} that does not take such writes. It needs an INSTEAD OF trigger.`);
  }

  /** Each part is worked out on first use, so a rule that reads a missing claim refuses only the writes that need it. */
  rules(table: Table, action: WriteAction): Rules {
    return remember(this.#rules, `${action} ${table.identity}`, () => {
      const { where, check, set } = (this.writer === "graphql" && table.rules[action]) || {};
      const label = `${action} rule`;
      const evaluate = (rule: typeof where) => (rule ? this.request.scopes.evaluate(rule, table, label) : null);
      const rules: Rules = {
        where: once(() => evaluate(where)),
        // A row that is deleted softly need not stay among those that may be deleted.
        check: once(() => (check || action === "delete" ? evaluate(check) : rules.where())),
        set: once(() => (set ? parseSet(table, this.request.scopes.call(set, table, label), label) : new Map())),
        input: action === "delete" ? [] : inputColumns(table, action, this.writer),
      };
      return rules;
    });
  }
}

function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => {
    made ??= { value: make() };
    return made.value;
  };
}

function parseSet(table: Table, given: unknown, label: string): Assignments {
  const origin = { code: "FORBIDDEN" as const, path: "set" };
  const assignments: Assignments = new Map();
  try {
    for (const [name, value] of Object.entries(expectObject(given, "set"))) {
      const column = table.columns.find((each) => each.name === name);
      if (!column) throw unknownName("set", name, []);
      if (value instanceof Sql) {
        const parameters: { text: string | null }[] = [];
        // SQL cannot hold a NUL, so that can mark the parameters' places.
        const text = Sql.print(value, (each) => (parameters.push({ text: each }) ? "\0" : ""));
        assignments.set(column, { pieces: text.split("\0"), parameters });
      } else if (value !== undefined) {
        const text = value === null ? null : writeValue(asInClaims(column.type), value, `set.${name}`).text;
        assignments.set(column, { text, origin });
      }
    }
  } catch (cause) {
    if (!hasCode(cause, "INVALID_ARGUMENT")) throw cause;
    // The cause names hidden columns, so it is for the log alone.
    const message = `The ${label} of ${table.names.type} cannot be applied with these claims.`;
    throw new EdgewiseError("FORBIDDEN", message, { cause });
  }
  return assignments;
}
