import { EdgewiseError } from "../../errors.js";
import type { Column, Link, Table } from "../../model/types.js";
import type { Assignments } from "../../plan/writes.js";
import { amongKeys, conjunctsOf } from "../../request/conditions.js";
import type { Condition, Key } from "../../request/types.js";
import { cellsOfCondition } from "../../sql/cells.js";
import { remember } from "../../values.js";
import { keyText } from "../finder.js";
import { concerning, locatedIn } from "../violations.js";
import { type Draft, type Reported, reportOf, type WriteContext } from "./context.js";

/** A condition that a written row must meet. */
export interface Check {
  test: Condition;
  /** It follows the name of the row's type in the error. */
  problem: string;
  /** The columns to name in the error, where they are not those of the test. */
  columns?: Column[];
  /** Set where it checks this foreign key. */
  link?: Link;
}

/** A row that was written, or that a trigger was asked to write. */
export interface Written {
  key: Key;
  draft: Draft | undefined;
  checks: Check[];
  /** What the write's own statement reported of it. */
  returned: Reported | undefined;
}

/** Whether a trigger or a rule has a say in the action. */
export function hasHooks({ interception }: Table, action: "create" | "update"): boolean {
  const { before, after, instead, rule } = interception[action];
  return before || after || instead || rule;
}

export const testsOf = (checks: Check[]): Condition[] => checks.map(({ test }) => test);

/** Each of a rule's conditions is a check of its own, so that an error can name its fields. */
export const checksOf = (rule: Condition | null, problem: string): Check[] =>
  conjunctsOf(rule).map((test) => ({ test, problem }));

export const scopeChecks = (context: WriteContext, table: Table): Check[] =>
  checksOf(context.request.scopes.ofTable(table), "would be outside your scope");

export const ruleChecks = (check: Condition | null): Check[] => checksOf(check, "would not be one that you may write");

/** Makes the checks that depend on what a row is given. Rows that need the same check get one and the same. */
export class RowChecks {
  readonly #made = new Map<unknown, Check>();

  constructor(
    private readonly context: WriteContext,
    private readonly table: Table,
  ) {}

  /** The foreign keys that may have changed must lead to rows in the user's sight. */
  pointers(
    { input, expected }: Draft,
    action: "create" | "update",
    mayChange: (column: Column) => boolean,
    isNull: (column: Column) => boolean,
  ): Check[] {
    // A key that is sure to be NULL takes no look at the other table, and so no privilege on it.
    const isSure = this.table.kind === "table" && !hasHooks(this.table, action);
    const mayPoint = ({ sourceColumns }: Link): boolean =>
      sourceColumns.some(mayChange) && !(isSure && sourceColumns.some(isNull));
    const isNamed = (link: Link): boolean =>
      input.references.some(({ relation }) =>
        relation.sourceColumns.every((each) => link.sourceColumns.includes(each)),
      );
    const links = this.table.references.filter(
      (link) => (link.target.scope || (link.target.guarded && isNamed(link))) && mayPoint(link),
    );
    const problem = "would point to a row that is outside your scope";
    const pointer = (link: Link): Check => {
      const unset = link.sourceColumns.map((subject): Condition => ({ kind: "null", subject, isNull: true }));
      const related: Condition = {
        kind: "related",
        link: { ...link, onlySource: false },
        quantifier: "some",
        condition: null,
      };
      return { test: { kind: "or", items: [...unset, related] }, problem, link };
    };
    return [
      ...links.map((link) => remember(this.#made, link, () => pointer(link))),
      ...[...expected].map(([column, text]) =>
        remember(this.#made, `${column.name}\0${text}`, () => ({ test: amongKeys([column], [[text]]), problem })),
      ),
    ];
  }

  /** A column can be written only where it can be seen. */
  masks(columns: Iterable<Column>): Check[] {
    return [...columns].flatMap((column) => {
      const test = column.visible && this.context.request.scopes.ofColumn(this.table, column);
      const problem = "has a field that you may not see in this row, and so may not write";
      return test ? remember(this.#made, column, () => ({ test, problem, columns: [column] })) : [];
    });
  }
}

/** Of the columns that the check tests, it names only those that the caller gave. Others would tell of the rule. */
export function refusal(table: Table, { test, problem, columns }: Check, draft: Draft | undefined): EdgewiseError {
  const tested = cellsOfCondition(test);
  const named = columns ?? [...(draft?.values.keys() ?? [])].filter((column) => tested.includes(column));
  const { fields, sentence } = concerning(table, named);
  const message = `The ${table.names.type} ${problem}.${sentence}${draft ? locatedIn([draft], named) : ""}`;
  return new EdgewiseError("FORBIDDEN", message, fields.length > 0 ? { fields } : {});
}

export function demand(table: Table, checks: Check[], row: Reported | undefined, draft: Draft | undefined): void {
  const failed = checks.find(({ test }) => !row?.passes(test));
  if (failed) throw refusal(table, failed, draft);
}

/** A function in `set` may fill a column for some users only, so the schema cannot always leave it out. */
export function checkNotSet(table: Table, { input }: Draft, columns: Iterable<Column>, set: Assignments): void {
  const column = [...columns].find((each) => set.has(each));
  if (!column) return;
  const { fields, sentence } = concerning(table, [column]);
  throw new EdgewiseError("FORBIDDEN", `"${input.path}" has a value that the server sets.${sentence}`, { fields });
}

/** Whether a row's values can be told without storing it. The database works out the others as it stores the row. */
export const isForeseeable = ({ test }: Check, isKnown: (column: Column) => boolean): boolean =>
  cellsOfCondition(test).every(
    (cell) => cell.kind === "column" && !cell.generated && !cell.expression && isKnown(cell),
  );

/**
 * Checks the written rows as they are stored in the end, which covers defaults and triggers. A row that a trigger has
 * taken away again is judged as it was written. Unless `scope` is empty, the rows must also be within it.
 */
export function verifyLater(context: WriteContext, table: Table, scope: Check[], rows: Written[]): void {
  const all = [...new Set(rows.flatMap(({ checks }) => checks))];
  if (rows.length === 0 || all.length + scope.length === 0) return;
  const byKey = new Map(rows.map((row) => [keyText(row.key), row]));
  const inspect = (some: Written[], checks: Check[], unscoped: boolean): Promise<Reported[]> => {
    const keys = some.map(({ key }) => key);
    const report = reportOf(table, [], testsOf(checks));
    return context.run({ kind: "inspect", table, rule: amongKeys(table.key, keys), report, unscoped });
  };

  context.finalChecks.push(async () => {
    const found = new Set<Written | undefined>();
    for (const stored of await inspect(rows, all, scope.length === 0)) {
      const row = byKey.get(keyText(stored.key));
      found.add(row);
      demand(table, row?.checks ?? all, stored, row?.draft);
    }
    // Where a key can repeat, the row that was found need not be the one that was written.
    const doubtful = rows.filter(
      (row) => !found.has(row) || scope.some(({ test }) => row.returned?.passes(test) === false),
    );
    if (doubtful.length > 0 && scope.length > 0) {
      for (const stored of await inspect(doubtful, scope, true)) {
        demand(table, scope, stored, byKey.get(keyText(stored.key))?.draft);
      }
    }
    for (const row of doubtful) {
      if (!found.has(row) && row.returned) demand(table, [...scope, ...row.checks], row.returned, row.draft);
    }
  });
}
