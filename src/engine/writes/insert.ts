import { EdgewiseError, invalidArgument } from "../../errors.js";
import type { Column, Table } from "../../model/types.js";
import { arrayText } from "../../model/values/codecs.js";
import { type Assigned, type Assignments, type Insert, type Report, textOf } from "../../plan/writes.js";
import { amongKeys, conjunctsOf, NOTHING, pinOf } from "../../request/conditions.js";
import type { Key } from "../../request/types.js";
import { cellsOfCondition } from "../../sql/cells.js";
import { isCounter } from "../../sql/writes.js";
import { keyText } from "../finder.js";
import { locatedIn } from "../violations.js";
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
} from "./checks.js";
import { type Draft, inParts, type Reported, reportOf, type WriteContext } from "./context.js";

/** A new row, with all that the server adds to it. */
interface NewRow {
  draft: Draft;
  values: Assignments;
  checks: Check[];
}

export interface Inserted {
  /** The new rows, in the order given. It lacks those that a trigger or a rule dropped, or put out of reach. */
  rows: Reported[];
  /** The keys of the rows that were in the way, where those are noted. */
  clashes: Key[];
}

/** What every new row gets from the server: the values that the scope pins, unless it names them, and those of `set`. */
export function serverValues(context: WriteContext, table: Table): { pinned: Assignments; set: Assignments } {
  const pinned: Assignments = new Map();
  for (const condition of conjunctsOf(context.request.scopes.ofTable(table))) {
    const pin = pinOf(condition);
    if (!pin || pin.column.generated || pin.column.updatable === false) continue;
    // Naming a column takes a privilege on it, so a NULL that it gets anyway is left out.
    if (pin.value || pin.column.hasDefault || table.kind === "view")
      pinned.set(pin.column, pin.value ?? { text: null });
  }
  return { pinned, set: context.rules(table, "create").set() };
}

/** The value that a column of a new row will have, as far as it is known before the row is stored. */
export function foreseen(values: Assignments, column: Column): Assigned | undefined {
  if (values.has(column) || column.generated || isCounter(column)) return values.get(column);
  return column.defaultSql ? { pieces: [column.defaultSql], parameters: [] } : { text: null };
}

/** `wanted` lists the columns to report beside the key. If it is null, the user need not be able to read the rows. */
export async function insertRows(
  context: WriteContext,
  table: Table,
  drafts: Draft[],
  wanted: Column[] | null,
  conflict?: Insert["conflict"],
): Promise<Inserted> {
  if (drafts.length === 0) return { rows: [], clashes: [] };
  context.checkWritable(table, "create");
  const rows = newRows(context, table, drafts);
  const scope = scopeChecks(context, table);
  const all = [...new Set(rows.flatMap(({ checks }) => checks))];
  const everyCheck = [...scope, ...all];
  const { before, instead, returning } = table.interception.create;

  let report: Report | null =
    wanted || everyCheck.length > 0 ? reportOf(table, wanted ?? [], testsOf(everyCheck)) : null;
  if (report && !wanted && !before && !instead) {
    const read = [...table.key, ...testedColumns(everyCheck).filter((column) => !column.expression && !column.routine)];
    // A role that may add rows but not read them has them checked by their values.
    if (!(await context.privileges(table, read)).readNew) {
      context.finalChecks.push(() => checkProposed(context, table, rows, scope));
      report = null;
    }
  }

  // A trigger may skip a row whose key is taken. The row that has the key must not then get the new one's nested writes.
  const taken = wanted?.length && (before || instead) ? await takenKeys(context, table, rows) : undefined;
  const plans = insertPlans({ kind: "insert", table, rows: [], conflict, report: returning ? report : null }, rows);
  const insert = () => Promise.all(plans.map((plan) => context.run(plan, drafts)));
  const [parts, note] = conflict?.noteBy ? await context.withNote(insert) : [await insert(), ""];
  const clashes = note.split("\n").flatMap((line) => (line ? [JSON.parse(line) as Key] : []));
  if (!report) return { rows: [], clashes };

  const returned = parts.flat();
  // DO NOTHING does not tell a row that clashed from one that a trigger took.
  const isComplete = returned.length === rows.length || clashes.length > 0 || (conflict && !conflict.noteBy && !before);
  const stored = isComplete ? returned : await findDiverted(context, table, rows, scope, returned, report);
  // Where rows are missing, it is unknown which of the given rows each one is, so it gets the checks of all.
  const rowAt = (reported: Reported, index: number): NewRow | undefined =>
    stored.length + clashes.length === rows.length ? rows[index + reported.number] : undefined;
  const written = stored.map((each, index) => {
    const row = rowAt(each, index);
    if (table.inherited || instead) context.request.createdRows.add(table.identity + JSON.stringify(each.key));
    return { key: each.key, draft: row?.draft, checks: row?.checks ?? all, returned: each };
  });
  verifyLater(context, table, scope, written);
  return {
    rows: stored.filter((row) => !row.key.includes(null) && (isComplete || !taken?.has(keyText(row.key)))),
    clashes,
  };
}

const givenKey = (table: Table, { values }: NewRow): Key =>
  table.key.map((column) => textOf(values.get(column)) ?? null);

/** Those of the rows' given keys that stored rows have already. */
async function takenKeys(context: WriteContext, table: Table, rows: NewRow[]): Promise<Set<string | null>> {
  const keys = rows.map((row) => givenKey(table, row)).filter((key) => !key.includes(null));
  if (keys.length === 0) return new Set();
  const found = await context.run({
    kind: "inspect",
    table,
    rule: amongKeys(table.key, keys),
    report: reportOf(table),
  });
  return new Set(found.map(({ key }) => keyText(key)));
}

function newRows(context: WriteContext, table: Table, drafts: Draft[]): NewRow[] {
  const rules = context.rules(table, "create");
  if (rules.check() === NOTHING) {
    throw new EdgewiseError("FORBIDDEN", `You may not create ${table.names.type} rows.${locatedIn(drafts, [])}`);
  }
  const { pinned, set } = serverValues(context, table);
  const required = context.writer === "graphql" ? rules.input.filter((column) => column.required) : [];
  const [ofRule, rowChecks] = [ruleChecks(rules.check()), new RowChecks(context, table)];
  return drafts.map((draft) => {
    checkNotSet(table, draft, draft.values.keys(), set);
    const values = new Map([...hiddenKeyParts(draft), ...pinned, ...draft.values, ...set]);
    // The schema cannot require a column that a relation or the scope may fill.
    const lacking = required.find((column) => !values.has(column) || textOf(values.get(column)) === null);
    if (lacking) {
      const isForeign = table.references.some(({ sourceColumns }) => sourceColumns.includes(lacking));
      const problem = isForeign ? "is required. Give it, or the relation that sets it." : "is required.";
      throw invalidArgument(`${draft.input.path}.${lacking.field}`, problem);
    }
    const isNull = (column: Column): boolean => textOf(foreseen(values, column)) === null;
    const checks = [
      ...ofRule,
      ...rowChecks.masks(draft.values.keys()),
      ...rowChecks.pointers(draft, "create", () => true, isNull),
    ];
    return { draft, values, checks };
  });
}

/** A hidden part of a foreign key, such as the tenant, comes from the row that it points to if nothing else fills it. */
export const hiddenKeyParts = ({ expected }: Draft): [Column, Assigned][] =>
  [...expected].flatMap(([column, text]) =>
    column.hidden && !column.hasDefault && !column.generated ? [[column, { text }]] : [],
  );

function insertPlans(plan: Insert, newRows: NewRow[]): Insert[] {
  const rows = newRows.map(({ values }) => values);
  const first = rows[0] as Assignments;
  const columns = plan.table.columns.filter((column) => rows.some((row) => row.has(column)));
  const parts = inParts(rows, columns.length);
  const varying = columns.filter(
    (column) => parts.length > 1 && rows.some((row) => row.get(column) !== first.get(column)),
  );
  const isListable = (column: Column): boolean =>
    !column.type.oids && rows.every((row) => textOf(row.get(column)) !== undefined);
  // An array for each column takes any number of rows, but cannot say DEFAULT, nor which value was refused.
  if (varying.length === 0 || !varying.every(isListable)) return parts.map((part) => ({ ...plan, rows: part }));
  const listOf = (column: Column) => ({ text: arrayText(rows.map((row) => textOf(row.get(column)) ?? null)) });
  const common = new Map([...first].filter(([column]) => !varying.includes(column)));
  return [{ ...plan, rows: [common], lists: new Map(varying.map((column) => [column, listOf(column)])) }];
}

const testedColumns = (checks: Check[]): Column[] =>
  [...new Set(checks.flatMap(({ test }) => cellsOfCondition(test)))].filter((cell) => cell.kind === "column");

/** Checks the rows by their values and defaults. With `givenOnly`, it leaves out the checks that depend on a default. */
async function checkProposed(
  context: WriteContext,
  table: Table,
  all: NewRow[],
  scope: Check[],
  givenOnly = false,
): Promise<void> {
  const rows = all.map(({ draft, values, checks: own }) => {
    const isKnown = (column: Column): boolean =>
      (givenOnly ? values.get(column) : foreseen(values, column)) !== undefined;
    const checks = [...scope, ...own];
    const unknown = checks.filter((check) => !isForeseeable(check, isKnown));
    if (unknown[0] && !givenOnly)
      throw refusal(table, { ...unknown[0], problem: "cannot be checked against its rules" }, draft);
    return { draft, values, checks: checks.filter((check) => !unknown.includes(check)) };
  });
  const checks = [...new Set(rows.flatMap((row) => row.checks))];
  const columns = testedColumns(checks);
  const report = { columns: [], tests: testsOf(checks) };
  for (const part of checks.length > 0 ? inParts(rows, columns.length) : []) {
    const values = part.map((row) => columns.map((column) => foreseen(row.values, column) ?? { text: null }));
    for (const result of await context.run({ kind: "propose", table, given: { columns, rows: values }, report })) {
      const row = part[result.number] as NewRow;
      demand(table, row.checks, result, row.draft);
    }
  }
}

/** Looks for the rows that a trigger or a rule kept out of RETURNING. What it cannot find is checked by its values. */
async function findDiverted(
  context: WriteContext,
  table: Table,
  rows: NewRow[],
  scope: Check[],
  returned: Reported[],
  report: Report,
): Promise<Reported[]> {
  const keys = rows.map((row) => givenKey(table, row));
  const rule = keys.some((key) => key.includes(null)) ? null : amongKeys(table.key, keys);
  const search = { kind: "inspect", table, rule, report, unscoped: true } as const;
  const found = new Map<string | null, Reported>();
  const add = (some: Reported[]): void => {
    for (const each of some) found.set(keyText(each.key), each);
  };

  // Such a search may read the whole table, so it is made only where the rows may well be in it.
  const mayHoldThem = table.kind === "table" && !table.remote && (table.inherited || table.interception.create.instead);
  if (mayHoldThem && (await context.privileges(table)).readAll) {
    const newest = await context.run({ ...search, newest: { text: String(rows.length) } });
    add(newest.reverse().filter(({ key }) => !context.request.createdRows.has(table.identity + JSON.stringify(key))));
  }
  add(returned);
  const isComplete = found.size === rows.length;
  context.finalChecks.push(() => checkProposed(context, table, rows, scope, isComplete));
  if (!rule) return [...found.values()];
  if (!isComplete) add(await context.run(search));
  const indexes = new Map(keys.map((key, index) => [keyText(key), index]));
  return [...found].sort(([a], [b]) => (indexes.get(a) ?? 0) - (indexes.get(b) ?? 0)).map(([, row]) => row);
}
