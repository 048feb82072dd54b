import type { CatalogTable } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { didYouMean } from "../errors.js";
import type { Chosen } from "./select.js";

/** The column lists that hold no value twice: the primary key first, then the shorter ones. */
export function uniqueKeysOf(table: CatalogTable): string[][] {
  const keys = table.indexes
    .filter((index) => index.unique && index.predicate === null && index.columns.every((column) => column.plain))
    .sort((a, b) => Number(b.primary) - Number(a.primary) || a.columns.length - b.columns.length)
    .map((index) => [...new Set(index.columns.map((column) => column.name as string))]);
  return keys.filter((key, place) => keys.findIndex((other) => sameNames(key, other)) === place);
}

export const sameNames = (a: string[], b: string[]): boolean =>
  a.length === b.length && a.every((name) => b.includes(name));

/** The declared key, else the primary key, else a unique key without NULLs. */
export function keyOf({ source, config }: Chosen): string[] | undefined {
  if (config.key) return [...new Set(config.key)];
  const notNull = new Set(source.columns.filter((column) => column.notNull).map((column) => column.name));
  return uniqueKeysOf(source).find((key) => key.every((name) => notNull.has(name)));
}

export const referenceColumns = (list: string): string[] => list.split(",").map((name) => name.trim());

/** Checks that every column that a table's entry names exists. */
export function checkColumnNames({ source, entry, config }: Chosen): void {
  const known = source.columns.map((column) => column.name);
  const mentions: Record<string, string[]> = {
    columns: Object.keys(config.columns ?? {}),
    key: config.key ?? [],
    readOnlyColumns: config.readOnlyColumns ?? [],
    references: Object.keys(config.references ?? {}).flatMap(referenceColumns),
  };
  for (const [key, names] of Object.entries(mentions)) {
    const unknown = names.find((name) => !known.includes(name));
    if (unknown === undefined) continue;
    throw configError(`tables.${entry}.${key}`, `there is no column "${unknown}".${didYouMean(unknown, known)}`);
  }
}
