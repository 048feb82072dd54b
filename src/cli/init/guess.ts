import type { Catalog, CatalogType } from "../../catalog/types.js";
import type { TableConfig } from "../../config/types.js";
import { SetupError } from "../../errors.js";
import type { Model, Table } from "../../model/types.js";
import { configOf, type Entry, entriesOf } from "./entries.js";
import { guessJunctions } from "./junctions.js";
import { guessReferences } from "./references.js";
import { guessKeyColumnNames, guessRelationNames } from "./relation-names.js";
import { guessDjangoTypeNames } from "./type-names.js";

/**
 * Each round of guesses builds on the model that the earlier ones give. The config names a relation by what it would
 * otherwise be called, so relations are named last, once nothing else can change those names.
 */
export async function guessEntries(
  catalog: Catalog,
  types: Map<number, CatalogType>,
  modelWith: (tables: Record<string, TableConfig>) => Promise<Model>,
): Promise<Entry[]> {
  const entries = entriesOf(catalog, types);
  const served = new Map(entries.filter((entry) => !entry.leftOut).map((entry) => [entry.name, entry]));
  if (served.size === 0 && entries.length > 0) {
    throw new SetupError(
      "No table can be served as it is: each belongs to a framework, lacks a key or may not be read. Create your tables first, connect as a role that may read them, or name another schema with --schema.",
    );
  }
  const entryOf = (table: Table): Entry => served.get(table.entry) as Entry;
  const currentModel = (): Promise<Model> =>
    modelWith(Object.fromEntries([...served].map(([name, { guesses }]) => [name, configOf(guesses)])));

  guessDjangoTypeNames(entries);
  guessReferences([...served.values()]);
  guessJunctions(await currentModel(), entryOf);
  for (const guess of [guessKeyColumnNames, guessRelationNames]) {
    for (const table of (await currentModel()).tables) entryOf(table).guesses.push(...guess(table));
  }
  // A config that would not start is never written.
  await currentModel();
  return entries;
}
