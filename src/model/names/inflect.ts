import pluralize from "pluralize";

// Generated names are contract. The inflector's version is pinned, and its mistakes are corrected here and not through
// its own rules, which are shared with any other user of it in the process.

const words = (text: string): string[] => text.split(/\s+/);

/** Plurals, by their singulars. */
const PLURALS = new Map<string, string>([
  ...words(
    `abdomen avalanche brownie cache calorie cookie cpu die ecu excuse fuse genie german goalie gpu guru headache hoodie
     leave lumen misuse moustache niche omen poi quiche refuse regimen reuse roi rookie schema selfie sku smoothie
     specimen talisman tranche uri veggie`,
  ).map((word) => [word, `${word}s`] as const),
  ...words("bias canvas focus index lens syllabus virus").map((word) => [word, `${word}es`] as const),
  ["axis", "axes"],
]);
const SINGULARS = new Map([...PLURALS].map(([singular, plural]) => [plural, singular]));

/** Words without a plural. The inflector would make "remember_me" into "rememberUs". */
const UNCOUNTABLE = new Set(
  words(
    `are as aws basis chaos cms data dns feedback gis gps has have he https i info ios is kubernetes me metadata money
     ms os pos postgres redis s saas she sms that these they this those tls us was we were`,
  ),
);

export function singularOf(word: string): string {
  if (UNCOUNTABLE.has(word) || PLURALS.has(word) || /\d$/.test(word)) return word;
  return SINGULARS.get(word) ?? pluralize.singular(word);
}

export function pluralOf(singular: string): string {
  if (UNCOUNTABLE.has(singular)) return singular;
  return PLURALS.get(singular) ?? pluralize.plural(singular);
}
