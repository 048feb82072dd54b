const escaped = (character: string): string => ` u${character.codePointAt(0)?.toString(16).padStart(4, "0")} `;

/** A name as lower-case ASCII words. Accents are dropped, and other letters become their code points. */
export function wordsOf(name: string): string[] {
  // Nearly every name is in snake_case, and a large schema has tens of thousands.
  if (/^[a-z\d]+(?:_[a-z\d]+)*$/.test(name)) return name.split("_");
  const words = name
    .normalize("NFD")
    .replace(/(?<=[A-Za-z])\p{M}+/gu, "")
    .normalize("NFC")
    .replaceAll("ß", "ss")
    .replace(/([a-z\d])([A-Z])/g, (pair, before, capital) => (/[a-z]/.test(name) ? `${before} ${capital}` : pair))
    .replace(/([A-Z])([A-Z](?!s\b)[a-z])/g, "$1 $2")
    .replace(/[^\0-\x7f]/gu, (character) => (/[\p{L}\p{N}\p{M}]/u.test(character) ? escaped(character) : " "))
    .toLowerCase()
    .match(/[a-z\d]+/g);
  if (words) return words;
  return name === "" ? ["empty"] : [...name].map((character) => escaped(character).trim());
}

export const capitalize = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

const startWell = (name: string): string => (/^\d/.test(name) ? `_${name}` : name);

export const pascalCase = (words: readonly string[]): string => startWell(words.map(capitalize).join(""));

export const camelCase = ([first = "", ...rest]: readonly string[]): string =>
  startWell(first + rest.map(capitalize).join(""));

export const constantCase = (words: readonly string[]): string => startWell(words.join("_").toUpperCase());

/** Whether turning the name into words does more than change its case and separators. */
export const needsRepair = (name: string): boolean => !/^[A-Za-z][\w -]*$/.test(name);

/** Hands out each name once. A name that is taken becomes `name_2`, `name_3` and so on. */
export class Namespace {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  claim(wanted: string): string {
    let name = wanted;
    for (let number = 2; this.#taken.has(name); number++) name = `${wanted}_${number}`;
    this.#taken.add(name);
    return name;
  }

  release(name: string): void {
    this.#taken.delete(name);
  }

  /** Earlier items win a name. The losers are numbered last, so that none takes a name which a later item wants. */
  claimAll<T>(items: readonly T[], wanted: (item: T) => string): Map<T, string> {
    const names = new Map<T, string>();
    for (const item of items) if (!this.has(wanted(item))) names.set(item, this.claim(wanted(item)));
    for (const item of items) if (!names.has(item)) names.set(item, this.claim(wanted(item)));
    return names;
  }
}
