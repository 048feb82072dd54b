import { wordsOf } from "../../model/names/words.js";
import type { Model, Relation, Table } from "../../model/types.js";
import { type Entry, stemsOf } from "./entries.js";

const BOOKKEEPING = /^(id|(created|updated|inserted|modified)( (at|on))?)$/;
/** A row with one of these is a thing of its own, such as a review, and not only a link between two others. */
const CONTENT = /^(title|name|subject|body|text|content|comment|description|message|amount|total)$/;

export const relationsOf = (table: Table): Relation[] =>
  [...table.fields.values()].filter((field): field is Relation => field.kind === "one" || field.kind === "many");

/** Hides the junctions that hold nothing but their links, and marks the tables that only look like junctions. */
export function guessJunctions({ tables }: Model, entryOf: (table: Table) => Entry): void {
  const referenced = new Set(tables.flatMap((table) => table.references.map((link) => link.target)));
  const seen = new Set<Table>();
  for (const near of tables) {
    for (const { junction, target: far } of relationsOf(near)) {
      if (!junction || seen.has(junction.table)) continue;
      const { table } = junction;
      seen.add(table);
      const links = [...junction.sourceColumns, ...junction.targetColumns];
      const own = table.columns
        .filter((column) => !links.includes(column))
        .map((column) => wordsOf(column.name).join(" "))
        .filter((name) => !BOOKKEEPING.test(name));
      const stems = stemsOf(table.name);
      const isNamedAsJunction =
        /^member(ship)?$/.test(stems.at(-1) as string) ||
        (near !== far && [near, far].every(({ name }) => stems.includes(stemsOf(name).at(-1) as string)));
      const { guesses } = entryOf(table);
      if (
        table.uniqueKeys.some(
          ({ columns }) => columns.length < links.length && columns.every((each) => links.includes(each)),
        )
      ) {
        guesses.push({
          setting: "junction",
          value: false,
          reason: "one of its two ends is unique, so it is no many-to-many",
        });
      } else if (own.length === 0 && !referenced.has(table)) {
        guesses.push({ setting: "junction", value: "hidden", reason: "it only links two tables" });
      } else if (!isNamedAsJunction && (own.length > 2 || own.some((name) => CONTENT.test(name)))) {
        guesses.push({ setting: "junction", value: false, reason: "its rows are things of their own, not links" });
      }
    }
  }
}
