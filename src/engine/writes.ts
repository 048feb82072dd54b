import { EdgewiseError, invalidArgument } from "../errors.js";
import type { Column, Model, Table } from "../model/types.js";
import { KEY } from "../plan/layout.js";
import { emptySelection, type Selection } from "../plan/selection.js";
import { type Changes, pinnedValues, type Values } from "../request/changes.js";
import { allOf, verdictOf } from "../request/conditions.js";
import { parseFilter } from "../request/filter.js";
import { expectCount } from "../request/input.js";
import type { Reference } from "../request/keys.js";
import type { Condition, Key, Origin, Row } from "../request/types.js";
import { readCounts } from "./connections.js";
import type { RequestState } from "./request-state.js";
import { runWrite } from "./violations.js";

/** The protocol counts a statement's parameters in 16 bits. */
const MAX_PARAMETERS = 65_535;

// Each of these must run in a transaction that rolls back if it throws: some checks come after the write.

/** The keys of the new rows, in the order given. Without `readBack` there may be none, so the user need not see the rows. */
export async function createRows(
  request: RequestState,
  table: Table,
  given: Values[],
  readBack: boolean,
): Promise<Key[]> {
  const pinned = pinnedValues(request.scopes.ofTable(table));
  const rows = pinned.size === 0 ? given : given.map((values) => new Map([...pinned, ...values]));
  const withKeys = readBack || [table, ...table.references.map((link) => link.target)].some((each) => each.scope);
  const perStatement = Math.floor(MAX_PARAMETERS / Math.max(1, new Set(rows.flatMap((row) => [...row.keys()])).size));
  const results = await Promise.all(
    Array.from({ length: Math.ceil(rows.length / perStatement) }, (_, part) => {
      const some = rows.slice(part * perStatement, (part + 1) * perStatement);
      return runWrite(request, { kind: "insert", table, rows: some, returnsKeys: withKeys });
    }),
  );
  const keys = results.flatMap((result) => result.rows);
  if (keys.length !== rows.length) {
    throw new EdgewiseError(
      "CONSTRAINT_VIOLATION",
      `A trigger or rule kept the ${table.names.type} from being created.`,
    );
  }
  if (!withKeys) return [];
  await checkInScope(request, table, keys, table.columns);
  return keys;
}

/** Updates a row, or deletes it if `changes` is null. It gives the row's key, as it is afterwards. */
export async function changeRow(
  request: RequestState,
  { link, key, origins }: Reference,
  changes: Changes | null,
): Promise<Key> {
  const table = link.target;
  const filter = allOf(
    link.targetColumns.map((column, index) => ({
      kind: "test",
      subject: column,
      operator: "eq",
      value: { text: key[index] as string, origin: origins[index] as Origin },
    })),
  ) as Condition;
  const unchanged = changes !== null && changedColumns(changes).length === 0;
  const keys = unchanged
    ? [await request.finder.find(link, key, { ...emptySelection(table), key: true }, origins)].flatMap((row) =>
        row ? [row[KEY] as Key] : [],
      )
    : await change(request, table, filter, changes);
  if (keys.length > 1)
    throw new Error(`The declared key of "${table.entry}" is not unique: one id matched ${keys.length} rows.`);
  if (keys[0]) return keys[0];
  throw new EdgewiseError("NOT_FOUND", `There is no such ${table.names.type}, or it is not yours to change.`);
}

/** The written rows as they are now, but for those that the user may not read. */
export async function readWritten(request: RequestState, keys: Key[], selection: Selection): Promise<Row[]> {
  const rows = await Promise.all(keys.map((key) => request.finder.find(selection.table.byKey, key, selection)));
  return rows.filter((row) => row !== null);
}

export interface BulkTarget {
  filter: Condition;
  atMost: number;
  /** Empty, or the path of the object that holds `where` and `atMost`, with its dot. */
  prefix: string;
}

export function parseBulkTarget(
  model: Model,
  table: Table,
  given: { where?: unknown; atMost?: unknown },
  prefix: string,
): BulkTarget {
  const filter = parseFilter(table, given.where, `${prefix}where`, "write", model.limits);
  if (!filter || verdictOf(filter) === true) {
    throw invalidArgument(`${prefix}where`, "holds for every row. A bulk write needs a condition that narrows.");
  }
  return { filter, atMost: expectCount(given.atMost, `${prefix}atMost`), prefix };
}

/** Updates the matching rows, or deletes them if `changes` is null. It gives their number. */
export async function changeRows(
  request: RequestState,
  table: Table,
  { filter, atMost, prefix }: BulkTarget,
  changes: Changes | null,
): Promise<number> {
  if (changes && changedColumns(changes).length === 0)
    throw invalidArgument(`${prefix}patch`, "changes nothing. Name a field.");
  const checkCount = (count: number): void => {
    if (count <= atMost) return;
    throw invalidArgument(
      `${prefix}atMost`,
      `is ${atMost}, but more rows match, so nothing was changed. Narrow the filter, or raise it.`,
    );
  };
  // Counted first, so that a filter far too wide locks nothing; and again after, as rows may have come in between.
  checkCount((await readCounts(request, { table, filter, link: null }, null, atMost + 1))[0] as number);
  const { length } = await change(request, table, filter, changes);
  checkCount(length);
  return length;
}

const changedColumns = ({ patch, increment }: Changes): Column[] => [...patch.keys(), ...increment.keys()];

async function change(request: RequestState, table: Table, filter: Condition, changes: Changes | null): Promise<Key[]> {
  const keys = (await runWrite(request, { kind: "change", table, filter, changes })).rows;
  if (changes) await checkInScope(request, table, keys, changedColumns(changes));
  return keys;
}

/** Reads the written rows back through the scopes, so that defaults and triggers are covered as well. */
async function checkInScope(request: RequestState, table: Table, keys: Key[], written: Column[]): Promise<void> {
  // A generated column changes with those that it is made from.
  const mayHaveChanged = (column: Column): boolean => column.generated || written.includes(column);
  const pointers = table.references
    .filter((link) => link.target.scope && link.sourceColumns.some(mayHaveChanged))
    .map((link): Condition => {
      const unset = link.sourceColumns.map((column): Condition => ({ kind: "null", subject: column, isNull: true }));
      return { kind: "or", items: [...unset, { kind: "related", link, quantifier: "some", condition: null }] };
    });
  if (keys.length === 0 || (!request.scopes.ofTable(table) && pointers.length === 0)) return;
  const counts = await readCounts(request, { table, filter: allOf(pointers), link: table.byKey }, { keys });
  if (!counts.includes(0)) return;
  throw new EdgewiseError(
    "FORBIDDEN",
    `The ${table.names.type} would be outside your scope, or point to a row that is.`,
  );
}
