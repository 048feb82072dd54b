import { quoteName } from "../identifiers.js";
import type { Column, Table } from "../model/types.js";
import { TEXT } from "../model/values/builtins.js";
import {
  type Assigned,
  type Edit,
  type Given,
  type Insert,
  type Inspect,
  isFragment,
  type Report,
  type Target,
  type WritePlan,
} from "../plan/writes.js";
import { amountType } from "../request/changes.js";
import { conjunctsOf, pinOf } from "../request/conditions.js";
import { BIGINT } from "../request/exprs.js";
import type { Cell } from "../request/types.js";
import { type Printed, type Printer, whereClause } from "./printer.js";
import { bareTable, conditionSql, equalities, type FromItem, masked, scopeSql } from "./tables.js";
import { NOTE, noteSql } from "./write-aids.js";

export const printWrite = (printer: Printer, plan: WritePlan): Printed => ({
  text: writeSql(printer, plan),
  anyValues: plan.kind === "insert" || (plan.kind !== "propose" && namesOneRow(plan)),
});

/** Such a statement finds its row by the key's index, whatever the values. */
function namesOneRow({ table, filter, rule }: Target): boolean {
  const pinned = [...conjunctsOf(filter ?? null), ...conjunctsOf(rule ?? null)].map((each) => pinOf(each)?.column);
  return !table.keyIsDeclared && table.key.every((column) => pinned.includes(column));
}

// These names stand beside the table's own columns, which SQL from the config may name without the table.
const GIVEN = "edgewise_given";
const givenName = (index: number): string => `edgewise_${index + 1}`;
const GIVEN_NUMBER = givenName(-1);

const UNTYPED = { ...TEXT, cast: "" };
const nameOf = (column: Column): string => quoteName(column.name);

function writeSql(printer: Printer, plan: WritePlan): string {
  const bare = bareTable(printer, plan.table);
  if (plan.kind === "insert") return insertSql(printer, plan, bare);
  const given = plan.given && givenSql(printer, plan.given);
  const numbers = given ? [GIVEN_NUMBER] : [];
  if (plan.kind === "propose") {
    const proposed = { ...bare, cell: (cell: Cell) => givenName(plan.given.columns.indexOf(cell as Column)) };
    return `SELECT ${reportSql(printer, plan.report, proposed, numbers)} FROM ${given}`;
  }
  const conditions = targetSql(printer, plan, bare, plan.kind === "inspect" && plan.unscoped === true);
  if (plan.kind === "inspect") return inspectSql(printer, plan, bare, given, conditions);

  const returning = plan.report ? ` RETURNING ${reportSql(printer, plan.report, bare, numbers)}` : "";
  if (plan.kind === "update") {
    const assignments = [...editSql(printer, plan, plan.edit, bare)].map(
      ([column, sql]) => `${nameOf(column)} = ${sql}`,
    );
    const from = given ? ` FROM ${given}` : "";
    return `UPDATE ${bare.sql} SET ${assignments.join(", ")}${from}${whereClause(conditions)}${returning}`;
  }
  if (plan.counted) {
    // Row security is applied before a function with side effects, and CASE puts our own conditions before it too.
    const count = noteSql(`(('0' || ${NOTE})::int8 + 1)::text`);
    conditions.push(`CASE WHEN ${conditions.join(" AND ")} THEN ${count} END`);
  }
  return `DELETE FROM ${bare.sql}${given ? ` USING ${given}` : ""}${whereClause(conditions)}${returning}`;
}

function assignedSql(printer: Printer, value: Assigned, { type }: Column): string {
  if (!isFragment(value)) return printer.stored(value, type);
  const parameters = value.parameters.map((each) => printer.value(each, UNTYPED));
  // The line end closes any comment that the SQL ends in.
  return `(${value.pieces.map((piece, index) => piece + (parameters[index] ?? "")).join("")}\n)${type.oids ? "" : type.cast}`;
}

function givenSql(printer: Printer, { columns, rows }: Given): string {
  const tuples = rows.map((row, number) =>
    [number, ...row.map((value, index) => assignedSql(printer, value, columns[index] as Column))].join(", "),
  );
  const names = [GIVEN_NUMBER, ...columns.map((_, index) => givenName(index))];
  return `(VALUES (${tuples.join("), (")})) ${GIVEN}(${names.join(", ")})`;
}

function targetSql(printer: Printer, { filter, rule, given }: Target, bare: FromItem, unscoped: boolean): string[] {
  const matches = (given?.columns.slice(0, given.matched) ?? []).map((column, index) => {
    const equal = equalities(bare, [column], [column], [givenName(index) + column.type.cast]);
    if (!given?.nullsEqual.includes(column)) return equal;
    return `(${equal} OR (${bare.cell(column)} IS NULL AND ${givenName(index)} IS NULL))`;
  });
  return [
    ...matches,
    ...(unscoped ? [] : scopeSql(printer, bare)),
    ...(rule ? [conditionSql(printer, rule, bare)] : []),
    ...(filter ? [conditionSql(printer, filter, masked(printer, bare))] : []),
  ];
}

/** The new value of each column that an update writes. */
function editSql(
  printer: Printer,
  { given }: Target,
  { values, increment }: Edit,
  bare: FromItem,
): Map<Column, string> {
  const sql = new Map<Column, string>();
  for (const [index, column] of given?.columns.entries() ?? []) {
    if (index >= (given?.matched ?? 0)) sql.set(column, givenName(index));
  }
  for (const [column, value] of values) sql.set(column, assignedSql(printer, value, column));
  for (const [column, amount] of increment) {
    sql.set(column, `(${bare.cell(column)} + ${printer.value(amount, amountType(column))})`);
  }
  return sql;
}

function reportSql(printer: Printer, report: Report, item: FromItem, extra: string[], tested = item): string {
  const columns = report.columns.map((column) => item.cell(column) + column.type.readCast);
  return [...columns, ...report.tests.map((test) => conditionSql(printer, test, tested)), ...extra].join(", ") || "0";
}

function insertSql(printer: Printer, { table, rows, lists, conflict, report }: Insert, bare: FromItem): string {
  const columns = table.columns.filter((column) => lists?.has(column) || rows.some((row) => row.has(column)));
  const listed = [...(lists?.keys() ?? [])];
  const tuples = rows.map((row) => {
    const values = columns.map((column) => {
      if (lists?.has(column)) return givenName(listed.indexOf(column)) + column.type.cast;
      const value = row.get(column);
      return value ? assignedSql(printer, value, column) : "DEFAULT";
    });
    return values.join(", ");
  });
  let sql = `INSERT INTO ${bare.sql} `;
  // To name a column, even for its default, takes a privilege on it.
  if (columns.length === 0) sql += `SELECT FROM generate_series(1, ${rows.length})`;
  else if (lists) {
    const arrays = [...lists.values()].map((list) => printer.array(list, TEXT));
    const from = `unnest(${arrays.join(", ")}) ${GIVEN}(${listed.map((_, index) => givenName(index)).join(", ")})`;
    sql += `(${columns.map(nameOf).join(", ")}) SELECT ${tuples[0]} FROM ${from}`;
  } else sql += `(${columns.map(nameOf).join(", ")}) VALUES (${tuples.join("), (")})`;

  if (conflict) {
    const { columns, whileNull } = conflict.key;
    const predicate = whereClause(whileNull.map((column) => `${nameOf(column)} IS NULL`));
    sql += ` ON CONFLICT (${columns.map(nameOf).join(", ")})${predicate} DO ${conflictSql(conflict.noteBy, bare)}`;
  }
  // The note's length tells how many clashes came before this row, and so which of the given rows it is.
  const clashes = conflict?.noteBy ? [`length(${NOTE}) - length(replace(${NOTE}, chr(10), ''))`] : [];
  return report ? `${sql} RETURNING ${reportSql(printer, report, bare, clashes)}` : sql;
}

/** The update never happens. Its condition adds the key of the row that is in the way to the note, as a line of JSON. */
function conflictSql(noteBy: Column | undefined, bare: FromItem): string {
  if (!noteBy) return "NOTHING";
  const key = bare.table.key.map((column) => `format('%s', ${bare.cell(column)}${column.type.readCast})`);
  const note = noteSql(`${NOTE} || json_build_array(${key.join(", ")})::text || chr(10)`);
  return `UPDATE SET ${nameOf(noteBy)} = DEFAULT WHERE NOT (${note})`;
}

function inspectSql(
  printer: Printer,
  plan: Inspect,
  bare: FromItem,
  given: string | undefined,
  conditions: string[],
): string {
  const { table, edit, lock, newest, beyond } = plan;
  // Each parameter that is printed must be used, so an edited value is printed only where a test asks for it.
  const editedCell = (cell: Cell): string => {
    const only = <T>(all: Map<Column, T>): Map<Column, T> => new Map([...all].filter(([column]) => column === cell));
    const sql = edit && editSql(printer, plan, { values: only(edit.values), increment: only(edit.increment) }, bare);
    return sql?.get(cell as Column) ?? bare.cell(cell);
  };
  const outputs = reportSql(printer, plan.report, bare, given ? [GIVEN_NUMBER] : [], { ...bare, cell: editedCell });
  const select = `SELECT ${outputs} FROM ${bare.sql}${given ? `, ${given}` : ""}`;
  if (newest) {
    const where = whereClause([...conditions, writtenHereSql(table)]);
    return `${select}${where} ORDER BY ${recencySql(bare)} DESC LIMIT ${printer.value(newest, BIGINT)}`;
  }
  if (beyond) return `${select}${whereClause(conditions)} LIMIT 1 OFFSET ${printer.value(beyond, BIGINT)}`;
  // Writes that lock their rows in one order cannot deadlock.
  const locking = ` ORDER BY ${table.key.map(bare.cell).join(", ")} FOR NO KEY UPDATE OF ${quoteName(table.name)}`;
  return select + whereClause(conditions) + (lock ? locking : "");
}

/**
 * A row that we can see, though its transaction is still running, is our own. A trigger's EXCEPTION block writes under a
 * later transaction id, so ours is only the lower bound. The upper one keeps out ids from before a wraparound.
 */
function writtenHereSql({ name }: Table): string {
  const later = `age(pg_current_xact_id()::xid) - age(${quoteName(name)}.xmin)`;
  const status = `pg_xact_status((pg_current_xact_id()::text::int8 + ${later})::text::xid8)`;
  return `CASE WHEN ${later} BETWEEN 0 AND 1000000 THEN ${status} = 'in progress' END`;
}

/** A key from a sequence lets an index find the newest rows. Otherwise the number of the command that wrote them tells. */
function recencySql(bare: FromItem): string {
  const counter = bare.table.key.find(isCounter);
  return counter ? bare.cell(counter) : `${quoteName(bare.table.name)}.cmin::text::int8`;
}

/** Its default is the next number of a sequence. An identity column has a default, but no SQL for it. */
export const isCounter = ({ hasDefault, defaultSql }: Column): boolean =>
  hasDefault && (!defaultSql || defaultSql.includes("nextval("));
