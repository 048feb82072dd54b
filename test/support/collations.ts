import { inject } from "vitest";

/** Some builds of PostgreSQL lack ICU, such as conda-forge's of version 14. */
export const hasIcu = inject("hasIcu");

// Without ICU the collation still exists, sorting by bytes, so that a schema which uses it can be loaded.
const createCollation = (name: string, options: string) =>
  `CREATE COLLATION ${name} ${hasIcu ? `(provider = icu, ${options})` : 'FROM "C"'};`;

/** Makes the collation `loose`, which ignores case and accents. */
export const LOOSE = createCollation("loose", "locale = 'und-u-ks-level1', deterministic = false");

/** Makes the collation `natural_numbers`, in which a9 comes before a10. */
export const NATURAL_NUMBERS = createCollation("natural_numbers", "locale = 'en-u-kn-true'");
