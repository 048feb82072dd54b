import type { Catalog } from "../../catalog/types.js";
import { isPlainObject, remember } from "../../values.js";
import { configOf, type Entry, type Guess } from "./entries.js";
import type { FunctionEntry } from "./functions.js";

export interface Findings {
  catalog: Catalog;
  schemas: string[];
  entries: Entry[];
  functions: FunctionEntry[];
}

/** With more tables than this, the schema is large enough that its size slows clients' tools. */
const MANY_TABLES = 100;

/**
 * A name from the database may hold anything. Escaping line breaks and invisible characters keeps it inside its string,
 * and inside its line where that line is a comment.
 */
const quoted = (text: string): string =>
  JSON.stringify(text).replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );

/** A plain `__proto__: …` would set the object's prototype. */
const propertyName = (name: string): string =>
  name === "__proto__" ? `[${quoted(name)}]` : /^[A-Za-z_]\w*$/.test(name) ? name : quoted(name);

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  if (!isPlainObject(value)) return typeof value === "string" ? quoted(value) : String(value);
  const members = Object.entries(value).map(([name, member]) => property(name, member));
  return `{ ${members.join(", ")} }`;
}

const property = (name: string, value: unknown): string => `${propertyName(name)}: ${literal(value)}`;
const indented = (lines: string[]): string[] => lines.map((line) => line && `  ${line}`);
const object = (name: string, lines: string[]): string[] => [`${propertyName(name)}: {`, ...indented(lines), "},"];

function settingLines(guesses: Guess[]): string[] {
  const lines = new Map<string, string[]>();
  for (const { setting, member, value, reason } of guesses) {
    remember(lines, setting, () => []).push(`${property(member ?? setting, value)}, // Guess: ${reason}.`);
  }
  const isNested = (setting: string) =>
    guesses.some((guess) => guess.setting === setting && guess.member !== undefined);
  return [...lines].flatMap(([setting, own]) => (isNested(setting) ? object(setting, own) : own));
}

function tableLines(entries: Entry[]): string[] {
  const served: string[] = [];
  const leftOut = new Map<string, string[]>();
  for (const { name, guesses, leftOut: reason } of entries) {
    if (reason) {
      const settings = guesses.length > 0 ? configOf(guesses) : true;
      remember(leftOut, reason, () => []).push(`// ${property(name, settings)},`);
    } else served.push(...(guesses.length > 0 ? object(name, settingLines(guesses)) : [`${property(name, true)},`]));
  }
  return [...served, ...[...leftOut].flatMap(([reason, lines]) => ["", `// Not served. ${reason}`, ...lines])];
}

function functionLine({ name, source }: FunctionEntry): string {
  const form = source.volatile ? "A mutation" : source.parentOid === 0 ? "A query" : "A field of its table";
  const warning = source.securityDefiner ? " It is SECURITY DEFINER, so it runs with its owner's rights." : "";
  return `// ${property(name, true)}, // ${form}.${warning}`;
}

function accessLines({ hasRowSecurity }: Catalog): string[] {
  return hasRowSecurity
    ? [
        "// This database uses row security. Without `auth`, every request runs as the role that logs in,",
        "// and that role may bypass it. Name the roles that your policies are written for:",
        '// auth: { secret: process.env.JWT_SECRET, roles: ["authenticated"], anonymousRole: "anon" },',
      ]
    : [
        "// Without `auth`, everyone who can reach the server reads every table that is listed here.",
        "// auth: { secret: process.env.JWT_SECRET },",
      ];
}

export function printConfig({ catalog, schemas, entries, functions }: Findings): string {
  const others = catalog.schemas.filter((name) => !schemas.includes(name));
  const sections = [
    [
      ...(others.length > 0 ? [`// The database also has ${literal(others)}.`] : []),
      `${property("schemas", schemas)},`,
    ],
    [
      "// Only the tables below are served, so a table that a migration adds stays private until you list it.",
      '// All are read-only. To let clients change one, give it `write: ["create", "update", "delete"]`.',
      'expose: "listed",',
      ...object("tables", tableLines(entries)),
    ],
    functions.length > 0 && [
      "// Uncomment a function to serve it.",
      ...object("functions", functions.map(functionLine)),
    ],
    accessLines(catalog),
    entries.length > MANY_TABLES && ["// Without aggregates, the schema has far fewer types.", "// aggregates: false,"],
    ["// Adds subscriptions, for lists that stay up to date.", "// live: true,"],
  ];
  return [
    "// Written by `edgewise init`, and yours to edit. Check each line that is marked as a guess.",
    "// The database comes from DATABASE_URL, which may be in a .env file, or from --database.",
    'import { defineConfig } from "edgewise";',
    "",
    "export default defineConfig({",
    ...indented(sections.flatMap((lines) => (lines ? ["", ...lines] : [])).slice(1)),
    "});\n",
  ].join("\n");
}
