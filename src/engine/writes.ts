import { EdgewiseError, invalidArgument } from "../errors.js";
import type { Column, Model, Table } from "../model/types.js";
import { type Changes, pinnedValues, type Values } from "../paging/changes.js";
import { allOf, verdictOf } from "../paging/conditions.js";
import { parseFilter } from "../paging/filter.js";
import { expectCount } from "../paging/input.js";
import type { Reference } from "../paging/keys.js";
import type { Selection } from "../paging/selection.js";
import type { Condition, Key, Origin, Row } from "../paging/types.js";
import { changeStatement, insertStatements, keysStatement } from "../sql/writes.js";
import type { Access } from "./access.js";
import { readCounts } from "./connections.js";
import { finderOf } from "./loaders.js";
import { runWrite } from "./violations.js";

// Each of these must run in a transaction that rolls back if it throws: some checks come after the write.

/** The keys of the new rows, in the order given. Without `readBack` there may be none, so the user need not see the rows. */
export async function createRows(access: Access, table: Table, given: Values[], readBack: boolean): Promise<Key[]> {
  const pinned = pinnedValues(access.scopes(table));
  const rows = pinned.size === 0 ? given : given.map((values) => new Map([...pinned, ...values]));
  const withKeys = readBack || [table, ...table.references.map((link) => link.target)].some((each) => each.scope);
  const statements = insertStatements(table, rows, access.scopes, withKeys);
  const results = await Promise.all(statements.map((each) => runWrite(access, table, each)));
  const keys = results.flatMap((result) => result.rows);
  if (keys.length !== rows.length) {
    throw new EdgewiseError(
      "CONSTRAINT_VIOLATION",
      `A trigger or rule kept the ${table.names.type} from being created.`,
    );
  }
  if (!withKeys) return [];
  await checkInScope(access, table, keys, table.columns);
  return keys;
}

/** Updates a row, or deletes it if `changes` is null. It gives the row's key, as it is afterwards. */
export async function changeRow(
  access: Access,
  { link, key, origins }: Reference,
  changes: Changes | null,
): Promise<Key> {
  const table = link.target;
  const filter = allOf(
    link.targetColumns.map((column, place) => ({
      kind: "test",
      subject: { column, type: column.type },
      operator: "eq",
      value: { text: key[place] as string, origin: origins[place] as Origin },
    })),
  ) as Condition;
  const unchanged = changes !== null && changedColumns(changes).length === 0;
  const keys = unchanged
    ? (await access.session.run(keysStatement(table, filter, access.scopes))).rows
    : await change(access, table, filter, changes);
  if (keys.length > 1)
    throw new Error(`The declared key of "${table.entry}" is not unique: one id matched ${keys.length} rows.`);
  if (keys[0]) return keys[0];
  throw new EdgewiseError("NOT_FOUND", `There is no such ${table.names.type}, or it is not yours to change.`);
}

/** The written rows as they are now, but for those that the user may not read. */
export async function readWritten(access: Access, keys: Key[], selection: Selection): Promise<Row[]> {
  const rows = await Promise.all(keys.map((key) => finderOf(access).find(selection.table.byKey, key, selection)));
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
  access: Access,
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
  checkCount((await readCounts(access, { table, filter, link: null }, null, atMost + 1))[0] as number);
  const { length } = await change(access, table, filter, changes);
  checkCount(length);
  return length;
}

const changedColumns = ({ patch, increment }: Changes): Column[] => [...patch.keys(), ...increment.keys()];

async function change(access: Access, table: Table, filter: Condition, changes: Changes | null): Promise<Key[]> {
  const keys = (await runWrite(access, table, changeStatement(table, filter, changes, access.scopes))).rows;
  if (changes) await checkInScope(access, table, keys, changedColumns(changes));
  return keys;
}

/** Reads the written rows back through the scopes, so that defaults and triggers are covered as well. */
async function checkInScope(access: Access, table: Table, keys: Key[], written: Column[]): Promise<void> {
  // A generated column changes with those that it is made from.
  const mayHaveChanged = (column: Column): boolean => column.generated || written.includes(column);
  const pointers = table.references
    .filter((link) => link.target.scope && link.sourceColumns.some(mayHaveChanged))
    .map((link): Condition => {
      const unset = link.sourceColumns.map(
        (column): Condition => ({ kind: "null", subject: { column, type: column.type }, isNull: true }),
      );
      return { kind: "or", items: [...unset, { kind: "related", link, quantifier: "some", condition: null }] };
    });
  if (keys.length === 0 || (!access.scopes(table) && pointers.length === 0)) return;
  const counts = await readCounts(access, { table, filter: allOf(pointers), link: table.byKey }, { keys });
  if (!counts.includes(0)) return;
  throw new EdgewiseError(
    "FORBIDDEN",
    `The ${table.names.type} would be outside your scope, or point to a row that is.`,
  );
}
