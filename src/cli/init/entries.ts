import type { Catalog, CatalogTable, CatalogType } from "../../catalog/types.js";
import type { TableConfig } from "../../config/types.js";
import { naturalKeyOf, sameNames, uniqueKeysOf } from "../../model/keys.js";
import { singularOf } from "../../model/names/inflect.js";
import { wordsOf } from "../../model/names/words.js";
import { looksSecret } from "../../model/secrets.js";
import { frameworkOf } from "./frameworks.js";

/** One line of a table's entry, such as `junction: false`, or `password: false` under `columns`. */
export interface Guess {
  setting: "name" | "key" | "junction" | "columns" | "references" | "relations";
  /** The column or relation, under the settings that hold several. */
  member?: string;
  value: unknown;
  reason: string;
}

/** What `init` writes about one table. */
export interface Entry {
  source: CatalogTable;
  /** Its key in the config's `tables`. */
  name: string;
  key: string[];
  guesses: Guess[];
  /** Why the table is not served. Its entry is then written as a comment. */
  leftOut?: string;
}

/** A name as words, each in the singular, so that `blog_posts` and `BlogPost` compare as equal. */
export const stemsOf = (name: string): string[] => wordsOf(name).map(singularOf);

/** Decides for each table whether it is served, by which key, and without which columns. */
export function entriesOf({ tables }: Catalog, types: Map<number, CatalogType>): Entry[] {
  const names = tables.map((table) => table.name);
  return tables.map((source) => {
    const isAmbiguous = source.name.includes(".") || names.indexOf(source.name) !== names.lastIndexOf(source.name);
    return {
      source,
      name: isAmbiguous ? `${source.schema}.${source.name}` : source.name,
      ...judge(source, names, types),
    };
  });
}

function judge(
  source: CatalogTable,
  tableNames: string[],
  types: Map<number, CatalogType>,
): Pick<Entry, "key" | "guesses" | "leftOut"> {
  const secrets = source.columns
    .filter(({ name, typeOid }) => looksSecret(name, baseTypeName(typeOid, types), source.name))
    .map((column) => column.name);
  const required = source.columns.filter((column) => column.notNull).map((column) => column.name);
  const readable = source.columns.filter((column) => column.readable).map((column) => column.name);
  const isWithin = (names: string[]) => (key: string[]) => key.every((name) => names.includes(name));

  const uniqueKeys = uniqueKeysOf(source).flatMap(({ names, index }) => (index.predicate === null ? [names] : []));
  // Cursors and ids hold the key, so a secret cannot be part of it.
  const openKeys = uniqueKeys.filter((key) => !key.some((name) => secrets.includes(name)));
  const ownKey = naturalKeyOf(source)?.names;
  const backedKey = openKeys.find(isWithin(required)) ?? openKeys[0];
  // A guessed key that is not unique would lose rows between pages, so without an index the key is left to the user.
  const key = backedKey ?? ownKey ?? [];

  const guesses: Guess[] = [];
  if (!ownKey || !sameNames(key, ownKey)) {
    const reason = ownKey ? "the table's own key looks secret" : "a unique index backs it. It must never be NULL";
    guesses.push({ setting: "key", value: key, reason });
  }
  for (const member of secrets.filter((name) => !key.includes(name))) {
    guesses.push({ setting: "columns", member, value: false, reason: "it looks secret" });
  }

  const framework = frameworkOf(source.name, tableNames);
  const leaveOut = (leftOut: string) => ({ key, guesses, leftOut });
  if (framework) return leaveOut(`Guess: these belong to ${framework}, not to your application.`);
  if (!backedKey && uniqueKeys.length > 0)
    return leaveOut("Guess: the key of these is a secret, which ids would show.");
  if (!backedKey) return leaveOut("These have no key. Name columns that are never NULL and together unique.");
  if (!isWithin(readable)(key)) return leaveOut("The role that ran init may not read these. GRANT SELECT first.");
  return { key, guesses };
}

function baseTypeName(oid: number, types: Map<number, CatalogType>): string | undefined {
  const type = types.get(oid);
  return type?.kind === "domain" ? baseTypeName(type.baseOid, types) : type?.name;
}

export function configOf(guesses: Guess[]): TableConfig {
  const config: Record<string, unknown> = {};
  for (const { setting, member, value } of guesses) {
    config[setting] = member === undefined ? value : { ...(config[setting] as object), [member]: value };
  }
  return config;
}
