import { EdgewiseError, invalidArgument } from "../errors.js";
import type { Model, Table, UniqueKey } from "../model/types.js";
import type { Selection } from "../plan/selection.js";
import { type BulkTarget, type Changes, emptyRow, hasNested, type RowInput } from "../request/changes.js";
import { allOf, amongKeys } from "../request/conditions.js";
import type { Reference } from "../request/keys.js";
import type { Condition, Key, Row } from "../request/types.js";
import type { Writer } from "../request/write-inputs.js";
import type { RequestState } from "./request-state.js";
import { type Change, type Changed, deleteRows, updateRows } from "./writes/change.js";
import { type Check, checksOf, demand, RowChecks, testsOf } from "./writes/checks.js";
import { type Draft, EMPTY_REPORT, reportOf, WriteContext } from "./writes/context.js";
import { checkNestedRows, createDrafts, draftRows, parentColumns, writeNested } from "./writes/nested.js";
import { upsertRows } from "./writes/upsert.js";

export interface UpsertResult {
  /** Undefined where a trigger or a rule has dropped the row, or put it out of reach. */
  key: Key | undefined;
  created: boolean;
}

/**
 * The writes to one table. Each must run in a transaction that rolls back if it throws, since some checks come after the
 * write. Only NOT_FOUND and CONFLICT are sure to leave nothing behind.
 */
export class Writes {
  constructor(
    private readonly request: RequestState,
    private readonly model: Model,
    private readonly writer: Writer,
    private readonly table: Table,
  ) {}

  /** The keys of the new rows, in the order given. Without `readBack` there may be none, so the user need not see the rows. */
  create(inputs: RowInput[], readBack: boolean): Promise<Key[]> {
    const { table } = this;
    return this.#checked(async (context) =>
      createDrafts(context, table, await draftRows(context, table, "create", inputs), readBack),
    );
  }

  upsert(inputs: RowInput[], by: UniqueKey | undefined, keepExisting: boolean): Promise<UpsertResult[]> {
    const { table } = this;
    return this.#checked(async (context) => {
      const drafts = await draftRows(context, table, "create", inputs);
      const options = { by: by ?? (table.uniqueKeys[0] as UniqueKey), keepExisting, wanted: parentColumns(inputs) };
      const results = await upsertRows(context, table, drafts, options);
      const written = results.filter(({ created }) => created || !keepExisting);
      await writeNested(
        context,
        table,
        written.map(({ draft, row, created }) => ({ input: draft.input, row, isNew: created })),
      );
      return results.map(({ row, created }) => ({ key: row?.valuesOf(table.key), created }));
    });
  }

  /** Updates a row that meets the condition, or deletes it if `changes` is null. It gives the row's key as it is afterwards. */
  changeOne(
    { link, key, origins }: Reference,
    changes: Changes | null,
    condition: Condition | null,
    onQueued?: () => void,
  ): Promise<Key> {
    const { table } = this;
    const { type } = table.names;
    const named = allOf(
      link.targetColumns.map((column, index) => amongKeys([column], [[key[index] ?? null]], origins[index])),
    );
    return this.#checked(async (context) => {
      const { draft, allowed } = await this.#prepare(context, changes);
      const filter = allOf([named, condition]);
      const turn = condition ? JSON.stringify(key) : undefined;
      const rows = await this.#change(
        context,
        { table, filter, rule: allOf(testsOf(allowed)), drafts: [draft], turn, onQueued },
        changes,
      );
      if (rows.length > 1) {
        const problem = `The key of ${type} is not unique: ${rows.length} rows have this one, so none was changed.`;
        throw new EdgewiseError("CONSTRAINT_VIOLATION", problem);
      }
      if (rows[0]) {
        await this.#followUp(context, rows, changes);
        return rows[0].valuesOf(table.key);
      }

      // The write has decided. These reads only find out which error to give.
      const report = reportOf(table, [], testsOf(allowed));
      const read = (by: Condition | null) => context.run({ kind: "inspect", table, filter: by, report });
      const [[visible], [matching]] =
        condition || allowed.length > 0 ? await Promise.all([read(named), read(filter)]) : [[], []];
      if (visible) demand(table, allowed, visible, undefined);
      // A row that matches now was either kept from the write by row security, or has changed since.
      if (visible && condition && !(matching && table.guarded)) {
        throw new EdgewiseError("CONFLICT", `The ${type} does not meet the condition in "if". Read it again.`);
      }
      throw new EdgewiseError("NOT_FOUND", `There is no such ${type}, or it is not yours to change.`);
    });
  }

  /** Updates the matching rows, or deletes them if `changes` is null. It gives their number. */
  changeMany({ filter, atMost, prefix }: BulkTarget, changes: Changes | null): Promise<number> {
    const { table } = this;
    const tooMany = (): Error =>
      invalidArgument(
        `${prefix}atMost`,
        `is ${atMost}, but more rows match, so nothing was changed. Narrow the filter, or raise it.`,
      );
    return this.#checked(async (context) => {
      const { draft, allowed } = await this.#prepare(context, changes);
      const isEmpty = changes && draft.values.size + changes.increment.size === 0 && !hasNested(changes.patch);
      if (isEmpty && context.rules(table, "update").set().size === 0) {
        throw invalidArgument(`${prefix}patch`, "changes nothing. Name a field.");
      }
      const target = { table, filter, rule: allOf(testsOf(allowed)) };
      // Counted first, so that a filter far too wide locks nothing; and again after, as rows may have come in between.
      const beyond = { text: String(atMost) };
      const excess = await context.run({ ...target, kind: "inspect", report: EMPTY_REPORT, beyond });
      if (excess.length > 0) throw tooMany();
      const rows = await this.#change(
        context,
        { ...target, drafts: [draft], countOnly: !changes || !hasNested(changes.patch) },
        changes,
      );
      if (rows.length > atMost) throw tooMany();
      await this.#followUp(context, rows, changes);
      return rows.length;
    });
  }

  async #checked<T>(write: (context: WriteContext) => Promise<T>): Promise<T> {
    const context = new WriteContext(this.request, this.model, this.writer);
    const result = await write(context);
    await Promise.all(context.finalChecks.map((check) => check()));
    return result;
  }

  /** `allowed` is what a row must satisfy before the write. */
  async #prepare(context: WriteContext, changes: Changes | null): Promise<{ draft: Draft; allowed: Check[] }> {
    const { table } = this;
    const action = changes ? "update" : "delete";
    const [draft] = (await draftRows(context, table, "update", [changes?.patch ?? emptyRow("")])) as [Draft];
    const masks = new RowChecks(context, table).masks([...draft.values.keys(), ...(changes?.increment.keys() ?? [])]);
    return {
      draft,
      allowed: [...checksOf(context.rules(table, action).where(), `is not yours to ${action}`), ...masks],
    };
  }

  #change(context: WriteContext, change: Change, changes: Changes | null): Promise<Changed[]> {
    if (!changes) return deleteRows(context, change);
    const edit = { values: (change.drafts[0] as Draft).values, increment: changes.increment };
    return updateRows(context, "update", change, edit, parentColumns([changes.patch]));
  }

  async #followUp(context: WriteContext, rows: Changed[], changes: Changes | null): Promise<void> {
    if (!changes || !hasNested(changes.patch)) return;
    checkNestedRows(context, changes.patch, rows.length);
    await writeNested(
      context,
      this.table,
      rows.map((row) => ({ input: changes.patch, row, isNew: false })),
    );
  }
}

/** The written rows as they are now. Null stands for one that the user may not read, or that is gone. */
export const readWritten = (
  request: RequestState,
  keys: (Key | undefined)[],
  selection: Selection,
): Promise<(Row | null)[]> =>
  Promise.all(keys.map((key) => (key ? request.finder.find(selection.table.byKey, key, selection) : null)));
