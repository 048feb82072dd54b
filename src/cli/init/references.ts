import type { CatalogColumn } from "../../catalog/types.js";
import { singularOf } from "../../model/names/inflect.js";
import { remember } from "../../values.js";
import { columnWords } from "./column-words.js";
import { type Entry, stemsOf } from "./entries.js";
import { namesPerson } from "./vocabulary.js";

/** Type oids that compare with each other: the integers, and text with varchar. */
const COMPARABLE_TYPES = [
  [20, 21, 23],
  [25, 1043],
];
/** `stripe_customer_id` names a customer of another system, not a row of `customers`. */
const OTHER_SYSTEMS =
  /^(external|remote|legacy|old|import(ed)?|provider|stripe|paypal|github|gitlab|google|apple|facebook|twitter|slack|discord)$/;

/** Declares the foreign keys that columns' names and types suggest, where the database has none. */
export function guessReferences(served: Entry[]): void {
  const byName = new Map<string, Entry[]>();
  for (const entry of served.filter(({ key }) => key.length === 1)) {
    remember(byName, stemsOf(entry.source.name).join(" "), () => []).push(entry);
  }
  for (const entry of served) {
    const { schema, columns, constraints } = entry.source;
    const linked = constraints.flatMap((constraint) => (constraint.targetOid === 0 ? [] : constraint.columns));
    for (const column of columns.filter(({ name, readable }) => readable && !linked.includes(name))) {
      const [target] = targetNames(column.name, entry).flatMap((name) => {
        const namesakes = byName.get(name.join(" ")) ?? [];
        return namesakes.length > 1 ? namesakes.filter(({ source }) => source.schema === schema) : namesakes;
      });
      if (!target || !canHoldKey(column, target)) continue;
      const reason = "its name and type suggest it";
      entry.guesses.push({ setting: "references", member: column.name, value: target.name, reason });
    }
  }
}

/** The names of the tables that a column may point to, the likeliest first. */
function targetNames(column: string, { source, key }: Entry): string[][] {
  const words = columnWords(column, source);
  const stems = words.slice(0, -1).map(singularOf);
  if (words.at(-1) !== "id" || stems.length === 0 || /[,\s]/.test(column)) return [];
  // Beside `owner_type`, `owner_id` points to a different table from row to row.
  const isPolymorphic = source.columns.some(
    ({ name }) => columnWords(name, source).map(singularOf).join("") === [...stems, "type"].join(""),
  );
  if (isPolymorphic || stems.some((stem) => OTHER_SYSTEMS.test(stem))) return [];
  // As its table's own key, `maintenance_period_id` is unlikely to mean `periods`.
  if (key.join() === column) return [stems];
  const own = stemsOf(source.name);
  return [
    stems,
    // `channel_id` in `chat_messages` may mean `chat_channels`.
    [...own.slice(0, 1), ...stems],
    // `last_post_id` may mean `posts`.
    ...stems.map((_, start) => stems.slice(start + 1)),
    ...(stems.join() === "parent" ? [own] : []),
    ...(namesPerson(stems) ? [["user"]] : []),
  ];
}

function canHoldKey(column: CatalogColumn, target: Entry): boolean {
  const key = target.source.columns.find(({ name }) => name === target.key[0]) as CatalogColumn;
  if (key === column) return false;
  const oids = [column.typeOid, key.typeOid];
  return oids[0] === oids[1] || COMPARABLE_TYPES.some((family) => oids.every((oid) => family.includes(oid)));
}
