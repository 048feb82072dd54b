import type { CatalogIndex, CatalogTable } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { didYouMean } from "../errors.js";
import { quoteName } from "../identifiers.js";
import type { Chosen } from "./select.js";

/** Columns in which no two rows hold the same values, NULLs aside. */
export interface UniqueColumns {
  names: string[];
  index: CatalogIndex;
  /**
   * The index is a whole b-tree with default options. Only such keys decide the names and shapes of relations, so that
   * an index made for some other purpose does not change the schema. The others add look-ups.
   */
  ordinary: boolean;
}

/** The ordinary keys come first; among them the primary key, then the shorter ones. */
export function uniqueKeysOf(table: CatalogTable): UniqueColumns[] {
  const keys = table.indexes
    .filter((index) => index.unique && coversAllValues(index))
    .filter((index) => index.columns.every((column) => column.plain || column.sameEquality))
    .map((index) => ({
      names: [...new Set(index.columns.map((column) => column.name as string))],
      index,
      ordinary: index.predicate === null && !index.temporal && index.columns.every((column) => column.plain),
    }))
    .sort(
      (a, b) =>
        Number(b.ordinary) - Number(a.ordinary) ||
        Number(b.index.primary) - Number(a.index.primary) ||
        a.index.columns.length - b.index.columns.length,
    );
  return keys.filter((key) => keys.find((other) => sameNames(key.names, other.names)) === key);
}

/** Whether an index leaves out no rows, or only those with a NULL in it, which are never duplicates anyway. */
function coversAllValues({ predicate, columns }: CatalogIndex): boolean {
  const names = columns.flatMap(({ name }) => name ?? []);
  return predicate === null || columnsTested(predicate, "IS NOT NULL", names) !== undefined;
}

/** A unique key that holds only while some other columns are NULL, as `WHERE deleted_at IS NULL` makes it. */
interface PartialKey {
  names: string[];
  whileNull: string[];
  index: CatalogIndex;
}

export function partialKeysOf({ indexes, columns }: CatalogTable): PartialKey[] {
  const all = columns.map(({ name }) => name);
  return indexes.flatMap((index) => {
    const { unique, predicate, columns: indexed } = index;
    if (!unique || predicate === null || !indexed.every((column) => column.plain)) return [];
    const whileNull = columnsTested(predicate, "IS NULL", all);
    return whileNull ? { names: [...new Set(indexed.map(({ name }) => name as string))], whileNull, index } : [];
  });
}

/** The columns that an index's predicate applies the test to. It is undefined if the predicate says anything else. */
function columnsTested(predicate: string, test: string, names: string[]): string[] | undefined {
  const termsOf = (name: string): string[] => [`(${name} ${test})`, `(${quoteName(name)} ${test})`];
  const tested = names.filter((name) => termsOf(name).some((term) => predicate.includes(term)));
  const rest = tested.flatMap(termsOf).reduce((text, term) => text.replaceAll(term, ""), predicate);
  return /^(?:[() ]|AND)*$/.test(rest) ? tested : undefined;
}

export const sameNames = (a: string[], b: string[]): boolean =>
  a.length === b.length && a.every((name) => b.includes(name));

/** The primary key, else a unique key without NULLs. */
export function naturalKeyOf(source: CatalogTable): UniqueColumns | undefined {
  const notNull = new Set(source.columns.filter((column) => column.notNull).map((column) => column.name));
  return uniqueKeysOf(source).find((key) => key.names.every((name) => notNull.has(name)));
}

export const referenceColumns = (list: string): string[] => list.split(",").map((name) => name.trim());

/** Checks that every column that a table's entry names exists. */
export function checkColumnNames({ source, entry, config }: Chosen): void {
  const mentions: Record<string, string[]> = {
    columns: Object.keys(config.columns ?? {}),
    key: config.key ?? [],
    readOnlyColumns: config.readOnlyColumns ?? [],
    references: Object.keys(config.references ?? {}).flatMap(referenceColumns),
  };
  for (const [key, names] of Object.entries(mentions)) expectColumns(`tables.${entry}.${key}`, names, source.columns);
}

export function expectColumns(entry: string, names: string[], columns: { name: string }[]): void {
  const known = columns.map((column) => column.name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw configError(entry, `there is no column "${unknown}".${didYouMean(unknown, known)}`);
}
