import { RESERVED_ROW_FIELDS } from "../../model/columns.js";
import { pluralOf, singularOf } from "../../model/names/inflect.js";
import { camelCase, needsRepair, wordsOf } from "../../model/names/words.js";
import type { Column, Relation, Table } from "../../model/types.js";
import { columnWords, keyWords } from "./column-words.js";
import { type Guess, stemsOf } from "./entries.js";
import { relationsOf } from "./junctions.js";
import { DEED_OF_LINK, DEED_OF_PERSON, isPersonTable } from "./vocabulary.js";

/** Endings that mark a column as holding a key, as in `author_id` and `country_code`. */
const KEY_ENDING = /^(id|uuid|guid|key|fk|code|slug|ref|no|number)$/;
const JUNCTION_FILLER = /^(to|and|on|has|x|link|map|mapping|join|rel|relation|relationship)$/;

const typeWords = (table: Table): string[] => wordsOf(table.names.singular);
const plural = (words: string[]): string[] => words.with(-1, pluralOf(singularOf(words.at(-1) as string)));
const isParent = (relation: Relation): boolean => relation.direction === "parent";

/**
 * What a foreign key's columns call the row that they point to: "assignee" for `assignee_id`. It is empty where they
 * say no more than the name of that row's table.
 */
function labelOf(child: Table, columns: Column[], parent: Table, parentColumns: Column[]): string[] {
  // In `(org_id, assignee_id)`, the column that both tables share tells nothing.
  const telling = columns.filter((column, index) => column.name !== parentColumns[index]?.name);
  const [column] = telling;
  if (!column || telling.length > 1 || needsRepair(column.name) || column.name.length === 1) return [];
  const words = wordsFor(column, child, parent);
  const label = endsAsKey(words, parentColumns[columns.indexOf(column)] as Column) ? words.slice(0, -1) : words;
  const spelling = label.map(singularOf).join("").replace(/id$/, "");
  const names = [parent.name, parent.names.singular].map((name) => stemsOf(name).join("").replace(/id$/, ""));
  return names.includes(spelling) ? [] : label;
}

/** In `best_hybrid`, which points to `hybrids`, the `id` is no word of its own. */
function wordsFor({ name }: Column, child: Table, parent: Table): string[] {
  return wordsOf(name).at(-1) === stemsOf(parent.name).at(-1) && /.id$/.test(name)
    ? wordsOf(name)
    : columnWords(name, child);
}

function endsAsKey(words: string[], parentColumn: Column): boolean {
  const last = words.at(-1) as string;
  return last === "id" || (words.length > 1 && (KEY_ENDING.test(last) || last === parentColumn.name));
}

function parentName(child: Table, { sourceColumns, target, targetColumns }: Relation): string {
  const words = sourceColumns.length === 1 ? wordsFor(sourceColumns[0] as Column, child, target) : [];
  const label =
    words.length > 1 && words.at(-1) === "id"
      ? words.slice(0, -1)
      : labelOf(child, sourceColumns, target, targetColumns);
  const { singular } = target.names;
  return label.length === 0 || label.join("") === singular.toLowerCase() ? singular : camelCase(label);
}

/** A column such as `area` or `created_by` holds the name that its relation should have, so it becomes `areaId`. */
export function guessKeyColumnNames(table: Table): Guess[] {
  const taken = new Set(table.fields.keys());
  return relationsOf(table)
    .filter(isParent)
    .flatMap((relation): Guess[] => {
      const index = relation.sourceColumns.findIndex(
        ({ field, hidden }) => field === parentName(table, relation) && !hidden,
      );
      const [column, parentColumn] = [relation.sourceColumns[index], relation.targetColumns[index]];
      if (!column || !parentColumn) return [];
      const name = camelCase([column.field, keyWords(parentColumn.name).at(-1) as string]);
      if (taken.has(name)) return [];
      taken.add(name);
      return [{ setting: "columns", member: column.name, value: { name }, reason: "its relation takes its name" }];
    });
}

function childrenName(owner: Table, relation: Relation, hasRivals: boolean): string {
  const { target, kind } = relation;
  const plain = kind === "one" ? target.names.singular : target.names.plural;
  const label = labelOf(target, relation.targetColumns, owner, relation.sourceColumns);
  if (label.length === 0 || camelCase(label) === target.names.singular) return plain;
  if (target === owner && label[0] === "parent") return kind === "one" ? "child" : "children";
  if (target === owner && /^(manager|reports to)$/.test(label.join(" "))) return "reports";

  // A user's posts are those that they wrote. A team's users are not those whose `default_team_id` it is.
  const mayMislead = label.length > 1 && label.join(" ") !== "created by";
  if (!hasRivals && !mayMislead && target !== owner) return plain;
  const deed = /^\w+ed (by|to)$/.test(label.join(" ")) ? label[0] : DEED_OF_PERSON.get(label.join(" "));
  if (deed) return camelCase([deed, plain]);
  const brief = label.filter((word) => !typeWords(target).includes(word));
  return camelCase([plain, "by", ...(brief.length > 0 && target !== owner ? brief : label)]);
}

function manyToManyName(owner: Table, relation: Relation): string {
  const { target, field } = relation;
  const junction = relation.junction as NonNullable<Relation["junction"]>;
  const ends = [owner, target].flatMap((table) => [...stemsOf(table.name), ...typeWords(table)]);
  const label = wordsOf(junction.table.name).filter(
    (word) => !ends.includes(singularOf(word)) && !JUNCTION_FILLER.test(word),
  );
  const topic = label.map(singularOf).join(" ");
  const far = labelOf(junction.table, junction.targetColumns, target, relation.targetColumns);
  const deed = DEED_OF_LINK.get(topic);

  if (far.length > 0 && !/^(from|to)$/.test(far[0] as string)) {
    const isAdjective = /(ed|ing)$/.test(far.at(-1) as string);
    return camelCase(isAdjective ? [...far, target.names.plural] : plural(far));
  }
  if (owner === target) {
    // Django calls the two ends from_user_id and to_user_id, and Prisma calls them A and B.
    const isForward = junction.targetColumns.some(({ name }) => /^(B$|to_)/.test(name));
    if (label.length === 0) return field;
    return camelCase(isForward ? label : deed ? [deed, "by"] : [...label.map(singularOf), "of"]);
  }
  if (isPersonTable(typeWords(target))) {
    if (/^member(ship)?$/.test(topic)) return "members";
    if (/(er|or|ee|ant)$/.test(topic)) return camelCase(plural(label));
    if (deed) return camelCase([deed, "by"]);
  }
  return deed && isPersonTable(typeWords(owner)) ? camelCase([deed, target.names.plural]) : target.names.plural;
}

/** Gives a table's relations the names that a developer would. Where two want one name, both keep their own. */
export function guessRelationNames(table: Table): Guess[] {
  const relations = relationsOf(table);
  function wishOf(relation: Relation): string {
    if (isParent(relation)) return parentName(table, relation);
    if (relation.junction) return manyToManyName(table, relation);
    const hasRivals = relations.some((other) => other !== relation && other.target === relation.target);
    return childrenName(table, relation, hasRivals);
  }
  const names = new Map(relations.map((relation) => [relation.field, wishOf(relation)]));
  const columns = [...RESERVED_ROW_FIELDS, "and", "or", "not", ...table.fields.keys()].filter(
    (name) => !names.has(name),
  );

  // A relation that falls back to its own name may take that name from another, so this repeats until none does.
  for (let isSettled = false; !isSettled; ) {
    const all = [...columns, ...names.values()];
    const clashing = [...names].filter(
      ([field, name]) => field !== name && all.indexOf(name) !== all.lastIndexOf(name),
    );
    for (const [field] of clashing) names.set(field, field);
    isSettled = clashing.length === 0;
  }
  return [...names]
    .filter(([field, name]) => field !== name)
    .map(([member, name]) => ({ setting: "relations", member, value: { name }, reason: "a clearer name" }));
}
