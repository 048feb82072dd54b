import { EdgewiseError, invalidArgument } from "../../errors.js";
import type { Column, Table, UniqueKey } from "../../model/types.js";
import { type Assigned, type Assignments, type Target, textOf } from "../../plan/writes.js";
import { hasNested } from "../../request/changes.js";
import { allOf, conjunctsOf } from "../../request/conditions.js";
import type { Condition } from "../../request/types.js";
import { turnStatement } from "../../sql/write-aids.js";
import { isCounter } from "../../sql/writes.js";
import { remember, zip } from "../../values.js";
import { keyText } from "../finder.js";
import { concerning, locatedIn } from "../violations.js";
import { type Changed, lockRows, NO_EDIT, updateRows } from "./change.js";
import { demand, RowChecks, testsOf } from "./checks.js";
import { type Draft, inParts, type Reported, reportOf, type WriteContext } from "./context.js";
import { foreseen, hiddenKeyParts, insertRows, serverValues } from "./insert.js";

// An upsert looks for its rows first, so that a row which exists meets only the rules, policies and triggers of an
// update. It inserts the others with ON CONFLICT, which waits for a concurrent insert. Then it looks again for any
// that clashed.

export interface UpsertOptions {
  by: UniqueKey;
  keepExisting: boolean;
  /** The columns to report beside the key. */
  wanted: Column[];
  /** The rows are links, which a role may add with no privilege to update them. */
  areLinks?: boolean;
}

/** One row of an upsert. */
export interface Upserted {
  draft: Draft;
  created: boolean;
  /** Undefined where a trigger or a rule has dropped the row, or put it out of reach. */
  row: Changed | undefined;
}

interface Item extends Upserted {
  /** Its values in the unique key. Undefined where they cannot match a row, or only the database knows them. */
  identity: Assigned[] | undefined;
  /** Its identity as one text. */
  text: string;
  /** The part of its values that an existing row gets. */
  patch: Draft;
  existing?: Reported | undefined;
}

export const upsertRows = (
  context: WriteContext,
  table: Table,
  drafts: Draft[],
  options: UpsertOptions,
): Promise<Upserted[]> => new Upsert(context, table, options).run(drafts);

class Upsert {
  readonly #rowChecks: RowChecks;

  constructor(
    private readonly context: WriteContext,
    private readonly table: Table,
    private readonly options: UpsertOptions,
  ) {
    this.#rowChecks = new RowChecks(context, table);
  }

  async run(drafts: Draft[]): Promise<Upserted[]> {
    const { context, table } = this;
    const { create, update } = table.interception;
    context.checkWritable(table, "create");
    if (!this.options.keepExisting) context.checkWritable(table, "update");
    const items = this.#itemsOf(drafts);
    const hasArbiter = this.options.by.arbiter && !create.rule && !update.rule && !table.inherited;
    if (!hasArbiter) await context.request.run(turnStatement(table, "upsert"));
    await this.#find(items, this.options.by.columns, (item) => item.identity);

    const fresh = items.filter((item) => !item.existing);
    // Upserts that insert their rows in one order cannot deadlock. Links keep theirs, since their parent is locked.
    if (!this.options.areLinks) fresh.sort((a, b) => Number(a.text > b.text) - Number(a.text < b.text));
    await this.#insert(fresh, hasArbiter);

    const existing = items.filter((item) => item.existing);
    checkDistinct(existing, (item) => keyText((item.existing as Reported).key));
    for (const item of existing) item.row = item.existing;
    if (existing.length > 0 && !this.options.keepExisting) await this.#update(existing);
    return items;
  }

  #itemsOf(drafts: Draft[]): Item[] {
    const { by, keepExisting } = this.options;
    const { pinned, set } = serverValues(this.context, this.table);
    const changeable = this.context.rules(this.table, "update").input;
    const items = drafts.map((draft): Item => {
      const values: Assignments = new Map([...hiddenKeyParts(draft), ...pinned, ...draft.values, ...set]);
      const identity = by.columns.map((column) => foreseen(values, column));
      const canMatch =
        identity.every((value) => value && (by.nullsEqual || textOf(value) !== null)) &&
        by.whileNull.every((column) => textOf(foreseen(values, column)) === null);
      const changes = keepExisting
        ? []
        : changeable.filter((each) => draft.values.has(each) && !by.columns.includes(each));
      const patch = {
        ...draft,
        values: new Map(changes.map((column) => [column, draft.values.get(column) as Assigned])),
      };
      const text = JSON.stringify(identity.map(textOf));
      return {
        draft,
        patch,
        text,
        identity: canMatch ? (identity as Assigned[]) : undefined,
        created: false,
        row: undefined,
      };
    });
    const plain = items.filter(({ identity }) => identity?.every((value) => textOf(value) !== undefined));
    checkDistinct(plain, ({ text }) => text);
    return items;
  }

  /** Finds the rows that the user can see, and locks them if they are to change. */
  async #find(all: Item[], columns: Column[], valuesOf: (item: Item) => Assigned[] | undefined): Promise<void> {
    const { context, table } = this;
    const rule = allOf(this.options.by.whileNull.map((subject) => ({ kind: "null", subject, isNull: true })));
    for (const items of inParts(all.filter(valuesOf), columns.length)) {
      const rows = items.map((item) => valuesOf(item) as Assigned[]);
      const nullsEqual = columns.filter((_, index) => rows.some((row) => textOf(row[index]) === null));
      const target: Target = { table, rule, given: { columns, rows, matched: columns.length, nullsEqual } };
      const masks = items.flatMap(({ patch }) => this.#rowChecks.masks(patch.values.keys()));
      const report = reportOf(table, this.options.wanted, [...testsOf(masks), ...conjunctsOf(this.#where())]);
      const drafts = items.map(({ draft }) => draft);
      const found = await (this.#changedColumn(items)
        ? lockRows(context, { ...target, drafts }, report)
        : context.run({ ...target, kind: "inspect", report }, drafts));
      for (const row of found) (items[row.number] as Item).existing = row;
    }
  }

  #where(): Condition | null {
    return this.options.keepExisting ? null : this.context.rules(this.table, "update").where();
  }

  /** Some column that an update of these rows would write. */
  #changedColumn(items: Item[]): Column | undefined {
    if (this.options.keepExisting) return undefined;
    const patch = items.find((item) => item.patch.values.size > 0)?.patch.values;
    return [...(patch ?? this.context.rules(this.table, "update").set()).keys()][0];
  }

  async #insert(items: Item[], hasArbiter: boolean): Promise<void> {
    const { context, table } = this;
    const { by, wanted, areLinks } = this.options;
    const { before } = table.interception.create;
    // To note a clash takes the privilege to update. Without a note, the given values must lead to the row.
    const mayDiffer = !areLinks && (before || by.columns.some((column) => column.generated && !isCounter(column)));
    const updatable = context.rules(table, "update").input[0] ?? by.columns[0];
    const noteBy = this.#changedColumn(items) ?? (mayDiffer ? updatable : undefined);
    const drafts = items.map(({ draft }) => draft);
    const conflict = hasArbiter ? { key: by, noteBy } : undefined;
    const { rows, clashes } = await insertRows(context, table, drafts, wanted, conflict);

    let unexplained: Item[];
    if (rows.length + clashes.length === items.length) {
      for (const [index, row] of rows.entries())
        Object.assign(items[index + row.number] as Item, { row, created: true });
      const clashed = items.filter(({ created }) => !created);
      const keys = new Map(zip(clashed, clashes).map(([item, key]) => [item, key.map((text) => ({ text }))]));
      await this.#find(clashed, table.key, (item) => keys.get(item));
      unexplained = clashed.filter(({ existing }) => !existing);
    } else {
      await this.#find(items, by.columns, (item) => item.identity);
      const created = new Map(rows.map((row) => [keyText(row.key), row]));
      for (const item of items) {
        if (item.existing && created.delete(keyText(item.existing.key)))
          Object.assign(item, { row: item.existing, created: true, existing: undefined });
      }
      // The new rows that no values lead to are those whose key the database filled in.
      const others = [...created.values()];
      for (const [item, row] of zip(items.filter(({ identity }) => !identity).slice(0, others.length), others)) {
        Object.assign(item, { row, created: true });
      }
      const mayBeDropped = !hasArbiter || (before && clashes.length === 0);
      unexplained = mayBeDropped ? [] : items.filter((item) => !item.existing && !item.created);
    }
    if (unexplained[0]) throw this.#taken(unexplained[0]);
  }

  /** Rows that change in the same columns share a statement. */
  async #update(items: Item[]): Promise<void> {
    const { context, table } = this;
    const rule = this.#where();
    const groups = new Map<string | null, Item[]>();
    for (const item of items) {
      const { existing, patch } = item;
      if (!conjunctsOf(rule).every((test) => existing?.passes(test))) throw this.#taken(item);
      demand(table, this.#rowChecks.masks(patch.values.keys()), existing, patch);
      if (!this.#changedColumn([item]) && !hasNested(patch.input)) continue;
      remember(groups, keyText([...patch.values.keys()].map(({ name }) => name)), () => []).push(item);
    }
    for (const group of groups.values()) {
      const columns = [...table.key, ...(group[0] as Item).patch.values.keys()];
      for (const part of inParts(group, columns.length)) {
        const rows = part.map(({ existing, patch }) => [
          ...(existing as Reported).key.map((text) => ({ text })),
          ...patch.values.values(),
        ]);
        const given = { columns, rows, matched: table.key.length, nullsEqual: [] };
        const change = { table, rule, given, drafts: part.map(({ patch }) => patch) };
        const changed = await updateRows(context, "update", change, NO_EDIT, this.options.wanted);
        const byNumber = new Map(changed.map((row) => [row.number, row]));
        for (const [number, item] of part.entries()) {
          item.row = byNumber.get(number);
          if (!item.row) throw this.#taken(item);
        }
      }
    }
  }

  /** The error that a create would give, and no more: it tells nothing else of the row that is in the way. */
  #taken({ draft }: Item): EdgewiseError {
    const { columns } = this.options.by;
    const names = columns.map(({ name }) => name);
    const isKey = (covered: string[]): boolean =>
      covered.length === names.length && names.every((name) => covered.includes(name));
    const constraint = this.table.indexes?.find(
      (index) => index.unique && isKey(this.table.constraints.get(index.name) ?? []),
    )?.name;
    const { fields, sentence } = concerning(this.table, columns);
    const message = `Another row has the same value${constraint ? ` (constraint "${constraint}")` : ""}.${sentence}`;
    return new EdgewiseError("CONSTRAINT_VIOLATION", message + locatedIn([draft], []), {
      ...(constraint && { constraint }),
      fields,
    });
  }
}

function checkDistinct(items: Item[], identityOf: (item: Item) => string | null): void {
  const seen = new Map<string | null, Item>();
  for (const item of items) {
    const first = remember(seen, identityOf(item), () => item);
    if (first === item) continue;
    throw invalidArgument(item.draft.input.path, `is the same row as "${first.draft.input.path}". Give each row once.`);
  }
}
