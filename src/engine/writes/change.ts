import type { Column, Table } from "../../model/types.js";
import { type Edit, type Report, type Target, textOf } from "../../plan/writes.js";
import { hasNested } from "../../request/changes.js";
import { allOf, amongKeys } from "../../request/conditions.js";
import type { Key } from "../../request/types.js";
import { turnStatement } from "../../sql/write-aids.js";
import { keyText } from "../finder.js";
import {
  type Check,
  checkNotSet,
  demand,
  isForeseeable,
  RowChecks,
  refusal,
  ruleChecks,
  scopeChecks,
  testsOf,
  verifyLater,
  type Written,
} from "./checks.js";
import { type Draft, EMPTY_REPORT, type Reported, reportOf, type WriteContext } from "./context.js";

// RETURNING leaves out a row that a trigger or a rule takes over, just as it does one that did not match. So on a table
// that has such a thing, the matching rows are read first, and those count as written.

/** A row that an update or a delete has reached. */
export interface Changed {
  /** Which of the target's given rows it matched. */
  number: number;
  /** The wanted columns as they are afterwards. */
  valuesOf(columns: Column[]): Key;
}

export interface Change extends Target {
  /** One for each given row, or else one for all rows. */
  drafts: Draft[];
  /** Where rows cannot be locked, writes with the same turn wait for each other. */
  turn?: string | undefined;
  /** The caller needs only the number of rows, and so perhaps no privilege on their key. */
  countOnly?: boolean;
  /** It is called as soon as the UPDATE is queued. A read that it starts sees the write, and shares its round trip. */
  onQueued?: (() => void) | undefined;
}

export const NO_EDIT: Edit = { values: new Map(), increment: new Map() };

/** A view whose writes are replaced may be one that takes no row locks. */
const canLock = (table: Table, action: "update" | "delete"): boolean =>
  table.kind !== "view" || !(table.interception[action].instead || table.interception.update.instead);

/** Reads the rows that an update would reach, and holds them until the transaction ends. */
export async function lockRows(
  context: WriteContext,
  change: Change,
  report: Report,
  edit?: Edit,
): Promise<Reported[]> {
  const { drafts, turn } = change;
  const target = within(change);
  const lock = canLock(target.table, "update");
  if (!lock && turn) await context.request.run(turnStatement(target.table, turn));
  return context.run({ ...target, kind: "inspect", report, edit, lock }, drafts);
}

/** The change's target, narrowed to `rows` if those are given. */
function within({ table, filter, rule, given }: Change, rows?: Reported[]): Target {
  const keys = rows?.map(({ key }) => key);
  return { table, filter, given, rule: keys ? allOf([rule ?? null, amongKeys(table.key, keys)]) : rule };
}

/** Adds the action's `set` to the edit, and checks the rows afterwards. The target must hold the action's `where`. */
export async function updateRows(
  context: WriteContext,
  action: "update" | "delete",
  change: Change,
  given: Edit,
  wanted: Column[] = [],
): Promise<Changed[]> {
  const { table, drafts } = change;
  context.checkWritable(table, "update");
  const rules = context.rules(table, action);
  const edit = { values: new Map([...given.values, ...rules.set()]), increment: given.increment };
  const first = drafts[0] as Draft;
  checkNotSet(table, first, [...first.values.keys(), ...edit.increment.keys()], rules.set());
  const isEdited = (column: Column): boolean =>
    first.values.has(column) || edit.values.has(column) || edit.increment.has(column);
  if (!table.columns.some(isEdited)) return touchRows(context, change, wanted);
  // A generated column changes with those that it is made from.
  const mayChange = (column: Column): boolean => column.generated || isEdited(column);
  const draftOf = (row: Reported): Draft => drafts[row.number] as Draft;
  const newValue = (old: Reported, column: Column): string | null | undefined =>
    isEdited(column) ? textOf(edit.values.get(column) ?? draftOf(old).values.get(column)) : old.valuesOf([column])[0];

  const scope = action === "delete" ? [] : scopeChecks(context, table);
  const [ofRule, rowChecks] = [ruleChecks(rules.check()), new RowChecks(context, table)];
  const checksByDraft = drafts.map((draft) => {
    const isNull = (column: Column): boolean => textOf(edit.values.get(column) ?? draft.values.get(column)) === null;
    return [...ofRule, ...rowChecks.pointers(draft, "update", mayChange, isNull)];
  });
  const all = [...new Set([...scope, ...checksByDraft.flat()])];
  const pointers = all.flatMap(({ link }) => link?.sourceColumns ?? []);
  /** A foreign key that is sent again as it was needs no check: the user did not choose where it points. */
  function checksFor(row: Reported, old: Reported | undefined): Check[] {
    const stays = (column: Column) => old && !column.generated && newValue(old, column) === old.valuesOf([column])[0];
    return (checksByDraft[row.number] as Check[]).filter(({ link }) => !link?.sourceColumns.every(stays));
  }

  const { before, instead, returning } = table.interception.update;
  const mayDivert = before || instead;
  const foreseeable = mayDivert ? all.filter((check) => isForeseeable(check, () => true)) : [];
  const oldReport = reportOf(table, [...wanted, ...pointers], testsOf(foreseeable));
  const needsKeys = !change.countOnly || mayDivert || all.length + wanted.length > 0;
  const report = needsKeys ? reportOf(table, wanted, testsOf(all)) : EMPTY_REPORT;
  function write(target: Target): Promise<Reported[]> {
    const result = context.run({ ...target, kind: "update", edit, report: returning ? report : null }, drafts);
    change.onQueued?.();
    return result;
  }
  const reading = mayDivert || pointers.length > 0 ? lockRows(context, change, oldReport, edit) : Promise.resolve([]);
  const [oldRows, returned] = await Promise.all([
    reading,
    mayDivert ? reading.then((rows) => (rows.length > 0 ? write(within(change, rows)) : [])) : write(within(change)),
  ]);

  const newKeyOf = (old: Reported): Key => table.key.map((column) => newValue(old, column) ?? null);
  const oldByKey = new Map(oldRows.map((old) => [keyText(newKeyOf(old)), old]));
  const written = returned.map((row): Written => {
    const old = oldByKey.get(keyText(row.key));
    oldByKey.delete(keyText(row.key));
    return { key: row.key, draft: draftOf(row), checks: checksFor(row, old), returned: row };
  });
  // If a trigger changed keys as well, it is unknown which rows it took over. All are checked, and the count stays right.
  const missing = mayDivert ? Math.max(0, oldRows.length - returned.length) : 0;
  const diverted = missing > 0 ? [...oldByKey.values()] : [];
  for (const old of diverted) {
    const checks = checksFor(old, old);
    const unknown = [...scope, ...checks].find((check) => !foreseeable.includes(check));
    if (unknown) throw refusal(table, { ...unknown, problem: "cannot be checked against its rules" }, draftOf(old));
    demand(table, [...scope, ...checks], old, draftOf(old));
    written.push({ key: newKeyOf(old), draft: draftOf(old), checks, returned: undefined });
  }
  verifyLater(context, table, scope, written);
  const asChanged = (old: Reported): Changed => ({
    number: old.number,
    valuesOf: (columns) => columns.map((column) => newValue(old, column) ?? old.valuesOf([column])[0] ?? null),
  });
  return [...returned, ...diverted.slice(0, missing).map(asChanged)];
}

/** An update that writes no column. If it has nested writes, the rows' locks put those in order. */
async function touchRows(context: WriteContext, change: Change, wanted: Column[]): Promise<Changed[]> {
  const { table, drafts } = change;
  const report = reportOf(table, wanted);
  if (!drafts.some(({ input }) => hasNested(input))) return context.run({ ...within(change), kind: "inspect", report });
  const rows = await lockRows(context, change, report);
  const checks = ruleChecks(context.rules(table, "update").check());
  const written = rows.map(({ key, number }) => ({ key, draft: drafts[number], checks, returned: undefined }));
  verifyLater(context, table, scopeChecks(context, table), written);
  return rows;
}

/** Deletes the rows, softly if the rule has a `set`. The target must hold the action's `where`. */
export async function deleteRows(context: WriteContext, change: Change): Promise<Changed[]> {
  const { table, drafts, turn } = change;
  if (context.rules(table, "delete").set().size > 0) {
    return updateRows(context, "delete", change, NO_EDIT);
  }
  context.checkWritable(table, "delete");
  const { before, instead, returning } = table.interception.delete;
  const report = change.countOnly && !before && !instead ? EMPTY_REPORT : reportOf(table);
  const remove = (target: Target, counted: boolean): Promise<Reported[]> =>
    context.run({ ...target, kind: "delete", counted, report: returning ? report : null }, drafts);
  if (!before && !instead) return remove(within(change), false);

  const { request } = context;
  const search = { ...within(change), kind: "inspect", report } as const;
  // A lock needs the privilege and the policy of an update, which a delete does not. So it does not decide what matches.
  const lock = canLock(table, "delete") && table.kind !== "view" && (await context.privileges(table)).lock;
  const [, , matched] = await Promise.all([
    turn && request.run(turnStatement(table, turn)),
    lock && context.run({ ...search, lock }),
    context.run(search, drafts),
  ]);
  if (matched.length === 0) return [];
  // Row security may let a user read a row but not delete it. Such a row never reaches the trigger.
  const counted = table.guarded && !instead;
  const write = () => remove(within(change, matched), counted);
  const [returned, count] = counted ? await context.withNote(write) : [await write(), matched.length];
  const reached = matched.slice(0, Number(count));
  return returned.length >= reached.length ? returned : reached;
}
