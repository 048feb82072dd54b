import pluralize from "pluralize";

// Generated names are contract. The inflector's version is pinned, and its mistakes are corrected here and not through
// its own rules, which are shared with any other user of it in the process.

/** The plural is the word and an s. */
const REGULAR = new Set(
  `avalanche brownie cache calorie cookie cpu excuse fuse genie german goalie gpu guru headache hoodie moustache niche
   quiche refuse rookie schema selfie sku smoothie specimen tranche uri veggie`.split(/\s+/),
);

/** The plural is the word and es. */
const ENDS_IN_S = new Set("bias canvas focus lens virus".split(" "));

const UNCOUNTABLE = new Set(
  "as aws cms data dns feedback gps https info ios is metadata ms os s sms tls us".split(" "),
);

export function singularOf(word: string): string {
  if (UNCOUNTABLE.has(word) || REGULAR.has(word) || ENDS_IN_S.has(word) || /\d$/.test(word)) return word;
  if (word.endsWith("s") && REGULAR.has(word.slice(0, -1))) return word.slice(0, -1);
  if (word.endsWith("es") && ENDS_IN_S.has(word.slice(0, -2))) return word.slice(0, -2);
  return pluralize.singular(word);
}

export function pluralOf(singular: string): string {
  if (UNCOUNTABLE.has(singular)) return singular;
  if (REGULAR.has(singular)) return `${singular}s`;
  if (ENDS_IN_S.has(singular)) return `${singular}es`;
  return pluralize.plural(singular);
}
