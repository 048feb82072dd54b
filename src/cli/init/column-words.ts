import { wordsOf } from "../../model/names/words.js";

/** Three letters must come before the `id`, which spares `uuid`, `paid` and `grid`. */
const RUN_TOGETHER_ID = /^([a-z]{3,})id$/;
/** With fewer columns than this, a first word that they share may be chance. */
const MIN_PREFIXED_COLUMNS = 3;

/** Splits the `id` off a name's last word, since PostgreSQL folds an unquoted `UserId` to `userid`. */
export function keyWords(name: string): string[] {
  const words = wordsOf(name);
  const [, stem] = RUN_TOGETHER_ID.exec(words.at(-1) as string) ?? [];
  return stem ? [...words.slice(0, -1), stem, "id"] : words;
}

/** The words that tell what a column holds. They lack a prefix that all of its table's columns have, such as `rev_`. */
export function columnWords(name: string, { columns }: { columns: { name: string }[] }): string[] {
  const words = keyWords(name);
  const isPrefixed =
    columns.length >= MIN_PREFIXED_COLUMNS && columns.every((each) => wordsOf(each.name)[0] === words[0]);
  return isPrefixed && words.length > 1 && words[1] !== "id" ? words.slice(1) : words;
}
