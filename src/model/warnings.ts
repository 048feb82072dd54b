import type { CatalogTable } from "../catalog/types.js";
import type { Config } from "../config/types.js";
import { remember } from "../values.js";
import { wordsOf } from "./names/words.js";
import { firstFew, type Notice, quoted } from "./notices.js";
import { kindOf, wordsIn } from "./select.js";
import type { Draft } from "./table.js";

const entriesOf = (drafts: Draft[]): string => quoted(drafts.map(({ table }) => table.entry));

const foreignKeyColumns = ({ constraints }: CatalogTable): string[] =>
  constraints.flatMap(({ targetOid, columns }) => (targetOid === 0 ? [] : columns));

/** Where the set-up shows rows that the operator probably means to hide, or may page them wrongly. */
export function warningsAbout(drafts: Draft[], config: Config): Notice[] {
  const inherited = drafts
    .filter(({ chosen }) => chosen.source.inherited && !chosen.config.key)
    .map(
      ({ table }) =>
        `Other tables inherit from "${table.entry}": it pages right only while its key is unique across them.`,
    );
  const security = [...unguardedRows(drafts, config), ...bypassingRoles(drafts), ...servedSecrets(drafts)];
  if (config.auth?.secret && config.auth.secret.length < 32) {
    security.push("auth.secret is shorter than 32 characters, so it can be guessed from a token. Use a longer one.");
  }
  return [
    ...inherited.map((text): Notice => ({ kind: "order", text })),
    ...missingForeignKeys(drafts).map((text): Notice => ({ kind: "hint", text })),
    ...security.map((text): Notice => ({ kind: "security", text })),
  ];
}

/** Rows that reach a user past the row security, scopes or masks that are meant to hide them. */
function unguardedRows(drafts: Draft[], config: Config): string[] {
  const scoped = drafts.filter(({ table }) => table.scope);
  const scopedByOid = new Map(scoped.map((draft) => [draft.chosen.source.oid, draft]));
  const warnings: string[] = [];
  const open: string[] = [];
  for (const { chosen, table } of drafts) {
    const subject = `The ${kindOf(table)} "${table.entry}"`;
    const { reads, rowSecurity } = chosen.source;
    const bypassed = new Set(reads.filter((source) => source.bypassed).map((source) => source.name));
    if (bypassed.size > 0) {
      const remedy = table.kind === "view" ? "Set security_invoker on it, or give it a scope" : "Give it a scope";
      warnings.push(`${subject} bypasses the row security of ${quoted(bypassed)}. ${remedy}.`);
    }
    if (table.scope) continue;

    const words = table.sql && wordsIn(table.sql.text);
    const inside = words
      ? scoped.filter((other) => words.has(other.table.name.toLowerCase()))
      : [...new Set(reads.flatMap((source) => scopedByOid.get(source.oid) ?? []))];
    if (inside.length > 0) {
      warnings.push(
        `${subject} has no scope, but ${words ? "names" : "reads"} ${entriesOf(inside)}, whose scope does not hold inside it. Give it a scope of its own.`,
      );
    } else if (!rowSecurity && !reads.some((source) => source.rowSecurity)) {
      // A hidden junction shows only as links between rows that the user may see.
      if (chosen.config.junction !== "hidden") open.push(table.entry);
    }
  }
  if (config.auth && scoped.length > 0 && open.length > 0) {
    warnings.push(
      `Every user sees all rows of ${quoted(open)}, where there is neither a scope nor row security. If that is meant, say so with scope: () => true.`,
    );
  }
  return warnings;
}

function bypassingRoles(drafts: Draft[]): string[] {
  const byRole = new Map<string, Draft[]>();
  for (const draft of drafts) {
    for (const role of draft.chosen.source.bypassingRoles) remember(byRole, role, () => []).push(draft);
  }
  return [...byRole].map(
    ([role, bypassed]) =>
      `Role "${role}" bypasses the row security of ${entriesOf(bypassed)}, as their owner, a superuser or with BYPASSRLS. Serve them as another role, through auth.roles.`,
  );
}

function servedSecrets(drafts: Draft[]): string[] {
  return drafts.flatMap(({ chosen: { config, source }, table: { entry, columns } }) => {
    if (config.junction === "hidden") return [];
    // A foreign key is judged at the column that it points to. A column that the config names has been thought about.
    const linking = foreignKeyColumns(source);
    const names = columns
      .filter(({ name, secret, hidden, expression }) => secret && !hidden && !expression && !config.columns?.[name])
      .map(({ name }) => name)
      .filter((name) => !linking.includes(name));
    if (names.length === 0) return [];
    return `Table "${entry}" serves ${quoted(names)}, which ${names.length > 1 ? "look" : "looks"} secret. In tables.${entry}.columns, false hides a column, and true says that it is meant to be seen.`;
  });
}

/** Some frameworks keep their foreign keys out of the database, which then has few relations or none. */
function missingForeignKeys(drafts: Draft[]): string[] {
  const singulars = new Set(drafts.map(({ table }) => table.names.singular.toLowerCase()));
  const loose = drafts.flatMap(({ table, chosen }) => {
    if (table.kind !== "table") return [];
    const declared = table.references.flatMap((link) => link.sourceColumns.map(({ name }) => name));
    const linked = [...declared, ...foreignKeyColumns(chosen.source)];
    return table.columns.flatMap(({ name, hidden }) => {
      if (hidden || !/.id$/i.test(name) || linked.includes(name)) return [];
      const words = wordsOf(name);
      const target = words.slice(0, -1).join("");
      const points = words.at(-1) === "id" && singulars.has(target) && target !== table.names.singular.toLowerCase();
      return points ? `${table.entry}.${name}` : [];
    });
  });
  if (loose.length <= drafts.reduce((sum, { table }) => sum + table.references.length, 0)) return [];
  return [
    `No foreign key backs ${firstFew(loose)}, so no relations come of them. Declare them under "references" in the config; \`edgewise init\` suggests them.`,
  ];
}
