import { EdgewiseError, invalidArgument, limitExceeded } from "../../errors.js";
import type { Column, Relation, Table } from "../../model/types.js";
import { type Assignments, textOf } from "../../plan/writes.js";
import { emptyRow, hasNested, type Named, type RowInput } from "../../request/changes.js";
import { allOf, amongKeys } from "../../request/conditions.js";
import type { Key } from "../../request/types.js";
import { remember, zip } from "../../values.js";
import { keyText } from "../finder.js";
import { type Changed, deleteRows } from "./change.js";
import { checksOf, demand, testsOf } from "./checks.js";
import { type Draft, inParts, type Reported, reportOf, type WriteContext } from "./context.js";
import { insertRows } from "./insert.js";
import { upsertRows } from "./upsert.js";

// Each function takes all the rows that stand at one place of the input, so the statements do not grow with their number.

type Action = "create" | "update";

/** A written row, with the input that holds its nested writes. */
export interface Parent {
  input: RowInput;
  row: Changed | undefined;
  isNew: boolean;
}

/** The columns of a row that its nested writes point to. */
export const parentColumns = (inputs: RowInput[]): Column[] => [
  ...new Set(
    inputs.flatMap(({ links, children }) => [...links, ...children].flatMap(({ relation }) => relation.sourceColumns)),
  ),
];

const draftOf = (input: RowInput): Draft => ({ input, values: new Map(input.values), expected: new Map() });

/** Turns each row's to-ones into values for their foreign keys. */
export async function draftRows(
  context: WriteContext,
  table: Table,
  action: Action,
  inputs: RowInput[],
): Promise<Draft[]> {
  const drafts = inputs.map(draftOf);
  const { input: open } = context.rules(table, action);
  const byRelation = new Map<Relation, (Named & { draft: Draft })[]>();
  for (const draft of drafts) {
    for (const { relation, key, path } of draft.input.references) {
      if (key) remember(byRelation, relation, () => []).push({ draft, key, path });
      else for (const column of columnsToClear(relation, open)) assign(draft.values, column, null, path);
    }
  }
  for (const [relation, named] of byRelation) {
    const { target, sourceColumns, targetColumns } = relation;
    // An id holds its row's key, so only a foreign key to other columns has to look the row up.
    const indexes = targetColumns.map((column) => target.key.indexOf(column));
    const isKey = indexes.length === target.key.length && !indexes.includes(-1);
    const keys = isKey
      ? named.map(({ key }) => indexes.map((index) => key[index] ?? null))
      : await requireRows(context, relation, named);
    for (const [{ draft, path }, key] of zip(named, keys)) pointTo(draft, open, zip(sourceColumns, key), path);
  }
  return drafts;
}

/** One NULL unlinks a row, so a column that other keys share, such as the tenant, keeps its value. */
function columnsToClear({ sourceColumns }: Relation, open: Column[]): Column[] {
  const columns = sourceColumns.filter((column) => open.includes(column));
  const nullable = columns.filter((column) => column.nullable);
  return nullable.length > 0 ? nullable : columns;
}

function assign(values: Assignments, column: Column, text: string | null, path: string): void {
  if (values.has(column) && textOf(values.get(column)) !== text) {
    throw invalidArgument(path, `needs another value in ${column.field} than the rest of the row gives it.`);
  }
  values.set(column, { text, origin: { code: "INVALID_ARGUMENT", path } });
}

/** A relation gives no right to write a column. One that is not `open` must already have the value, or get it from the server. */
function pointTo(draft: Draft, open: Column[], key: [Column, string | null][], path: string): void {
  for (const [column, text] of key) {
    if (text === null) throw invalidArgument(path, "names a row that has no value for this relation to point to.");
    if (open.includes(column)) assign(draft.values, column, text, path);
    else draft.expected.set(column, text);
  }
}

/** For each id, the values that a relation points to. A row that the user cannot see has none. */
async function lookUp(context: WriteContext, relation: Relation, named: Named[]): Promise<(Key | undefined)[]> {
  const { target: table, targetColumns } = relation;
  const report = reportOf(table, targetColumns);
  const distinct = [...new Map(named.map((each) => [keyText(each.key), each])).values()];
  const found = new Map<string | null, Key>();
  for (const part of inParts(distinct, table.key.length)) {
    const rows = part.map(({ key, path }) =>
      key.map((text) => ({ text, origin: { code: "INVALID_ARGUMENT" as const, path } })),
    );
    const given = { columns: table.key, rows, matched: table.key.length, nullsEqual: [] };
    for (const row of await context.run({ kind: "inspect", table, given, report })) {
      found.set(keyText((part[row.number] as Named).key), row.valuesOf(targetColumns));
    }
  }
  return named.map(({ key }) => found.get(keyText(key)));
}

async function requireRows(context: WriteContext, relation: Relation, named: Named[]): Promise<Key[]> {
  const keys = await lookUp(context, relation, named);
  const missing = named[keys.indexOf(undefined)];
  if (!missing) return keys as Key[];
  throw new EdgewiseError(
    "FORBIDDEN",
    `Argument "${missing.path}" names no ${relation.target.names.type} that you can see.`,
  );
}

/** Creates rows with all that is nested in them. `readBack` asks for their keys. */
export async function createDrafts(
  context: WriteContext,
  table: Table,
  drafts: Draft[],
  readBack: boolean,
): Promise<Key[]> {
  const inputs = drafts.map(({ input }) => input);
  const isParent = inputs.some(hasNested);
  const { rows } = await insertRows(context, table, drafts, readBack || isParent ? parentColumns(inputs) : null);
  const parents = inputs.map((input, index) => ({
    input,
    row: rows.length === inputs.length ? rows[index] : undefined,
    isNew: true,
  }));
  await writeNested(context, table, parents);
  return rows.map(({ key }) => key);
}

export async function writeNested(context: WriteContext, table: Table, parents: Parent[]): Promise<void> {
  const links = new Map<Relation, LinkChange[]>();
  const children = new Map<Relation, { key: Key; rows: RowInput[] }[]>();
  for (const { input, row, isNew } of parents) {
    if (!hasNested(input)) continue;
    if (!row) {
      const problem = `A trigger or rule has taken the ${table.names.type} in "${input.path}"`;
      throw new EdgewiseError("CONSTRAINT_VIOLATION", `${problem}, so its nested writes have no row to belong to.`);
    }
    for (const each of input.links) {
      remember(links, each.relation, () => []).push({ ...each, isNew, key: row.valuesOf(each.relation.sourceColumns) });
    }
    for (const { relation, rows } of input.children) {
      remember(children, relation, () => []).push({ rows, key: row.valuesOf(relation.sourceColumns) });
    }
  }
  for (const [relation, changes] of links) await writeLinks(context, relation, changes);
  for (const [{ target, targetColumns }, groups] of children) {
    const inputs = groups.flatMap(({ rows }) => rows);
    const drafts = await draftRows(context, target, "create", inputs);
    const { input: open } = context.rules(target, "create");
    const keys = groups.flatMap(({ key, rows }) => rows.map(() => key));
    for (const [draft, key] of zip(drafts, keys)) pointTo(draft, open, zip(targetColumns, key), draft.input.path);
    await createDrafts(context, target, drafts, false);
  }
}

/** A bulk update repeats its nested writes for each row, so the size of the request does not bound them. */
export function checkNestedRows({ model }: WriteContext, input: RowInput, parents: number): void {
  const count = ({ links, children }: RowInput): number =>
    links.reduce((sum, { add = [], remove = [], set = [] }) => sum + add.length + remove.length + set.length, 0) +
    children.flatMap(({ rows }) => rows).reduce((sum, row) => sum + 1 + count(row), 0);
  const { maxRows } = model.limits;
  if (parents <= 1 || count(input) * parents <= maxRows) return;
  throw limitExceeded(
    `"${input.path}" would write more than ${maxRows} related rows`,
    "maxRows",
    "Change fewer rows at once.",
  );
}

/** `key` holds the parent's values for the relation. */
type LinkChange = RowInput["links"][number] & { key: Key; isNew: boolean };

async function writeLinks(context: WriteContext, relation: Relation, changes: LinkChange[]): Promise<void> {
  const { table, sourceColumns: near, targetColumns: far } = relation.junction as NonNullable<Relation["junction"]>;
  const wanted = changes.flatMap((change) => (change.set ?? change.add ?? []).map((named) => ({ ...named, change })));
  const unwanted = changes.flatMap((change) => (change.remove ?? []).map((named) => ({ ...named, change })));
  const [wantedKeys, unwantedKeys] = await Promise.all([
    requireRows(context, relation, wanted),
    lookUp(context, relation, unwanted),
  ]);
  const pairText = (change: LinkChange, key: Key): string | null => keyText([...change.key, ...key]);
  const added = new Map(zip(wanted, wantedKeys).map(([each, key]) => [pairText(each.change, key), { ...each, key }]));
  const named = [
    ...zip(wanted, wantedKeys).filter(([{ change }]) => change.set),
    ...zip(unwanted, unwantedKeys),
  ].flatMap(([{ change }, key]) => (key ? [[...change.key, ...key]] : []));
  const shrinking = changes.filter(({ isNew, set, remove }) => !isNew && (set || remove?.length));
  await removeLinks(context, relation, shrinking, named);

  if (added.size === 0) return;
  const { input: open } = context.rules(table, "create");
  const drafts = [...added.values()].map(({ change, key, path }) => {
    const draft = draftOf({ ...emptyRow(path), isNested: true });
    pointTo(draft, open, [...zip(near, change.key), ...zip(far, key)], path);
    return draft;
  });
  const both = new Set([...near, ...far]);
  const by = table.uniqueKeys.find(
    ({ columns }) => columns.length === both.size && columns.every((each) => both.has(each)),
  );
  // A link that is there already is left as it is. A new row has none, unless a trigger made them.
  if (by) await upsertRows(context, table, drafts, { by, keepExisting: true, wanted: [], areLinks: true });
  else await insertRows(context, table, drafts, null);
}

/**
 * `named` holds the pairs of keys that a `set` keeps or a `remove` drops. PostgreSQL compares them, since two equal keys
 * may have different texts. Links to rows that the user cannot see are left alone.
 */
async function removeLinks(
  context: WriteContext,
  relation: Relation,
  changes: LinkChange[],
  named: Key[],
): Promise<void> {
  if (changes.length === 0) return;
  const { target, targetColumns, onlyTarget = false } = relation;
  const { table, sourceColumns: near, targetColumns: far } = relation.junction as NonNullable<Relation["junction"]>;
  const link = { target, sourceColumns: far, targetColumns, onlyTarget };
  const ofParents = amongKeys(
    near,
    changes.map(({ key }) => key),
  );
  const inSight = allOf([ofParents, { kind: "related", link, quantifier: "some", condition: null }]);
  const where = context.rules(table, "delete").where();
  const checks = checksOf(where, "is not yours to delete");
  const isNamed = amongKeys([...near, ...far], named);
  const isReplaced = amongKeys(
    near,
    changes.flatMap(({ set, key }) => (set ? [key] : [])),
  );
  const links = await context.run({
    kind: "inspect",
    table,
    rule: inSight,
    report: reportOf(table, near, [isNamed, isReplaced, ...testsOf(checks)]),
  });
  const doomed = links.filter((row) => row.passes(isNamed) !== row.passes(isReplaced));
  if (doomed.length === 0) return;
  const draftFor = (row: Reported): Draft => {
    const change =
      changes.find(({ key }) => keyText(key) === keyText(row.valuesOf(near))) ?? (changes[0] as LinkChange);
    return draftOf({ ...emptyRow(change.path), isNested: true });
  };
  const refused = doomed.find((row) => checks.some(({ test }) => !row.passes(test)));
  if (refused) demand(table, checks, refused, draftFor(refused));
  const rule = allOf([
    amongKeys(
      table.key,
      doomed.map(({ key }) => key),
    ),
    where,
  ]);
  const drafts = [draftFor(doomed[0] as Reported)];
  if ((await deleteRows(context, { table, rule, drafts })).length >= doomed.length) return;
  // Another transaction may have removed the missing ones. If they are still there, row security has kept them.
  const [kept] = await context.run({ kind: "inspect", table, rule, report: reportOf(table) });
  if (kept && context.rules(table, "delete").set().size === 0) {
    throw new EdgewiseError(
      "FORBIDDEN",
      `Argument "${drafts[0]?.input.path}" removes a link that is not yours to delete.`,
    );
  }
}
