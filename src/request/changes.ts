import type { Limits } from "../config/types.js";
import { invalidArgument, show } from "../errors.js";
import type { Column, Relation, Table, UniqueKey } from "../model/types.js";
import { INT } from "../model/values/builtins.js";
import { asList, type PlainObject, remember } from "../values.js";
import { verdictOf } from "./conditions.js";
import { parseFilter } from "./filter.js";
import { splitGlobalId } from "./global-id.js";
import { globalIdHint } from "./global-id-hint.js";
import { checkDepth, expectCount, expectFields, expectObject, unknownName, writeValue } from "./input.js";
import { parseGlobalId } from "./keys.js";
import type { Condition, Key, Parameter, Value } from "./types.js";
import {
  canIncrement,
  type InputField,
  inputFields,
  type LinkOperation,
  namedColumns,
  upsertKeys,
  type Writer,
} from "./write-inputs.js";

/** A row that the input names by its global id. */
export interface Named {
  key: Key;
  path: string;
}

/** The values of a new row, or a patch, checked. */
export interface RowInput {
  path: string;
  /** It stands inside another row, so an error has to say where. */
  isNested?: boolean;
  /** A column that is not here keeps its value, or takes its default. */
  values: Map<Column, Parameter>;
  /** A null key unlinks. */
  references: { relation: Relation; key: Key | null; path: string }[];
  links: ({ relation: Relation; path: string } & Partial<Record<LinkOperation, Named[]>>)[];
  children: { relation: Relation; rows: RowInput[] }[];
}

export interface Changes {
  patch: RowInput;
  increment: Map<Column, Parameter>;
}

export interface BulkTarget {
  filter: Condition;
  atMost: number;
  /** Empty, or the path of the object that holds `where` and `atMost`, with its dot. */
  prefix: string;
}

export const emptyRow = (path: string): RowInput => ({
  path,
  values: new Map(),
  references: [],
  links: [],
  children: [],
});

export const hasNested = ({ links, children }: RowInput): boolean => links.length + children.length > 0;

type Action = "create" | "update";

/** Checks the input of one write. A `prefix` is empty, or the path of the object that holds the fields, with its dot. */
export class InputParser {
  /** The distinct places in the input that write to another table. Each takes a few statements, whatever its rows. */
  readonly nestedWrites = new Set<string>();
  readonly #fields = { create: new Map<Table, InputField[]>(), update: new Map<Table, InputField[]>() };

  constructor(
    private readonly writer: Writer,
    private readonly limits: Limits,
  ) {}

  newRow(table: Table, given: unknown, path: string): RowInput {
    return this.#row(table, "create", given, path, 0);
  }

  newRows(table: Table, given: readonly unknown[], path: string, depth = 0): RowInput[] {
    return Array.from(given, (each, index) => this.#row(table, "create", each, `${path}[${index}]`, depth));
  }

  changes(table: Table, given: { patch?: unknown; increment?: unknown }, prefix: string): Changes {
    const patch = this.#row(table, "update", given.patch ?? {}, `${prefix}patch`, 0);
    const increment = new Map<Column, Parameter>();
    for (const [field, amount, path] of this.#entries(table, "update", given.increment ?? {}, `${prefix}increment`)) {
      if (field.kind !== "column" || !canIncrement(field.column)) {
        throw invalidArgument(path, "is not a number or a duration.");
      }
      if (amount === null) continue;
      const { column } = field;
      if (
        patch.values.has(column) ||
        patch.references.some(({ relation }) => relation.sourceColumns.includes(column))
      ) {
        throw invalidArgument(path, "is also in the patch. Keep one of the two.");
      }
      increment.set(column, writeValue(amountType(column), amount, path));
    }
    return { patch, increment };
  }

  /** The `if` of an update or a delete. */
  condition(table: Table, given: unknown, prefix: string): Condition | null {
    return given === undefined ? null : parseFilter(table, given, `${prefix}if`, "write", this.limits);
  }

  bulkTarget(table: Table, given: { where?: unknown; atMost?: unknown }, prefix: string): BulkTarget {
    const filter = parseFilter(table, given.where, `${prefix}where`, "write", this.limits);
    if (!filter || verdictOf(filter) === true) {
      throw invalidArgument(`${prefix}where`, "holds for every row. A bulk write needs a condition that narrows.");
    }
    return { filter, atMost: expectCount(given.atMost, `${prefix}atMost`), prefix };
  }

  *#entries(table: Table, action: Action, given: unknown, path: string): Generator<[InputField, unknown, string]> {
    const fields = remember(this.#fields[action], table, () => inputFields(table, action, this.writer));
    for (const [name, value] of Object.entries(expectObject(given, path))) {
      const field = fields.find((each) => each.name === name);
      if (!field && !table.fields.has(name)) {
        const known = fields.map((each) => each.name);
        throw unknownName(path, name, known);
      }
      if (value === undefined) continue;
      if (!field || (field.kind === "column" && field.column.updatable === false)) {
        throw invalidArgument(`${path}.${name}`, "is read-only. Leave it out.");
      }
      yield [field, value, `${path}.${name}`];
    }
  }

  #row(table: Table, action: Action, given: unknown, path: string, depth: number): RowInput {
    const row = { ...emptyRow(path), isNested: depth > 0 };
    for (const [field, value, at] of this.#entries(table, action, given, path)) {
      if (field.kind === "column") {
        row.values.set(field.column, value === null ? { text: null } : columnValue(table, field.column, value, at));
        continue;
      }
      const { relation } = field;
      if (field.kind === "reference") {
        const id = value === null ? null : parseGlobalId(relation.target, expectObject(value, at).id, `${at}.id`);
        row.references.push({ relation, key: id?.key ?? null, path: at });
      } else if (value !== null) {
        this.nestedWrites.add(at.replace(/\[\d+\]/g, ""));
        if (field.kind === "links") row.links.push(...parseLinks(relation, field.operations, value, at));
        else row.children.push(...this.#children(relation, value, at, depth + 1));
      }
    }
    for (const { relation, path: at } of row.references) checkNotGiven(row, relation.sourceColumns, `"${at}"`);
    return row;
  }

  #children(relation: Relation, given: unknown, path: string, depth: number): RowInput["children"] {
    checkDepth(depth, this.limits.maxDepth, `Argument "${path}"`);
    const { create } = expectFields(given, ["create"], path);
    const rows = this.newRows(relation.target, asList(create ?? []), `${path}.create`, depth);
    const { targetColumns } = relation;
    for (const row of rows) {
      checkNotGiven(row, targetColumns, "the row that it is created in");
      const twin = row.references.find((each) =>
        each.relation.sourceColumns.every((one) => targetColumns.includes(one)),
      );
      if (twin) throw invalidArgument(twin.path, "is set by the row that it is created in. Leave it out.");
    }
    return rows.length > 0 ? [{ relation, rows }] : [];
  }
}

/** Part of a foreign key may be given beside its relation, since another key may share it. The two must then agree. */
function checkNotGiven(row: RowInput, foreignKey: Column[], setter: string): void {
  const open = foreignKey.filter((column) => column.writable);
  const last = open.at(-1);
  if (!last || !open.every((column) => row.values.has(column))) return;
  throw invalidArgument(`${row.path}.${last.field}`, `is also set by ${setter}. Keep one of the two.`);
}

function parseLinks(relation: Relation, operations: LinkOperation[], given: unknown, path: string): RowInput["links"] {
  const lists = expectFields(given, operations, path);
  const links: RowInput["links"][number] = { relation, path };
  for (const operation of operations) {
    if (lists[operation] === undefined || lists[operation] === null) continue;
    links[operation] = Array.from(asList(lists[operation]), (item, index) => {
      const at = `${path}.${operation}[${index}]`;
      const id = typeof item === "object" && item !== null ? (item as PlainObject).id : item;
      return { key: parseGlobalId(relation.target, id, at).key, path: at };
    });
  }
  const { add = [], remove = [], set } = links;
  if (set && add.length + remove.length > 0) {
    throw invalidArgument(`${path}.set`, "replaces all links, so it cannot stand beside add or remove.");
  }
  const added = new Set(add.map(({ key }) => key.join("\0")));
  const both = remove.find(({ key }) => added.has(key.join("\0")));
  if (both) throw invalidArgument(both.path, "is also in add. Keep one of the two.");
  return set || add.length + remove.length > 0 ? [links] : [];
}

/** An amount need not fit its column, so long as the sum does. */
export const amountType = ({ type }: Column): Column["type"] => (type.scalar === "Int" ? INT : type);

function columnValue(table: Table, column: Column, given: unknown, path: string): Value {
  const value = writeValue(column.type, given, path);
  const { maxLength, maxWholeDigits } = column;
  const { text } = value;
  // A key of text takes any string, so its type does not catch this mistake.
  const named = column.type.scalar === "String" && splitGlobalId(given)?.identity;
  if (named && table.references.some((link) => link.target.identity === named && link.sourceColumns.includes(column))) {
    throw invalidArgument(path, `is ${show(given)}.${globalIdHint(given, path)}`);
  }
  // PostgreSQL would refuse these two as well, but without naming the column.
  if (maxLength !== undefined && text.length > maxLength && [...text.trimEnd()].length > maxLength) {
    throw invalidArgument(path, `is longer than its column's ${maxLength} characters.`);
  }
  const wholeDigits = maxWholeDigits !== undefined && /^[+-]?0*(\d*)(?:\.\d*)?$/.exec(text)?.[1]?.length;
  if (wholeDigits && wholeDigits > maxWholeDigits) {
    throw invalidArgument(path, `is ${show(text)}, but its column holds only numbers below 10^${maxWholeDigits}.`);
  }
  return value;
}

/** The unique key that the library's `by` names by its fields. */
export function parseUpsertKey(table: Table, by: unknown, path: string): UniqueKey | undefined {
  if (by === undefined || by === null) return undefined;
  const fieldsOf = (key: UniqueKey): string[] => namedColumns(key).map(({ field }) => field);
  const [given, keys] = [asList(by), upsertKeys(table)];
  const key = keys.find(
    (each) => fieldsOf(each).length === given.length && fieldsOf(each).every((one) => given.includes(one)),
  );
  if (key) return key;
  const choices = keys.map((each) => JSON.stringify(fieldsOf(each)));
  throw invalidArgument(path, `names no unique key of ${table.names.type}. Give ${choices.join(" or ")}.`);
}
