import type { Catalog } from "../catalog/types.js";
import type { Config } from "../config/types.js";
import { remember } from "../values.js";
import type { Draft } from "./table.js";

const quoted = (names: Iterable<string>): string => [...names].map((name) => `"${name}"`).join(", ");

/** Where the set-up shows rows that the operator probably means to hide, or may page them wrongly. */
export function warningsAbout(drafts: Draft[], catalog: Catalog, config: Config): string[] {
  const warnings: string[] = [];
  const bypassed = new Map<string, string[]>();
  const scoped = drafts.filter(({ table }) => table.scope);

  for (const { chosen, table } of drafts) {
    for (const role of chosen.source.bypassingRoles) remember(bypassed, role, () => []).push(table.entry);
    if (chosen.source.inherited && !chosen.config.key) {
      warnings.push(
        `Other tables inherit from "${table.entry}": it pages right only while its key is unique across them.`,
      );
    }

    const sources = catalog.viewSources.filter((source) => source.viewOid === chosen.source.oid);
    const unguarded = new Set(sources.filter((source) => source.bypassed).map((source) => source.tableName));
    if (unguarded.size > 0) {
      const remedy = table.kind === "view" ? "Set security_invoker on it, or give it a scope" : "Give it a scope";
      warnings.push(`The ${table.kind} "${table.entry}" bypasses the row security of ${quoted(unguarded)}. ${remedy}.`);
    }
    const overScoped = scoped.filter((other) => sources.some((source) => source.tableOid === other.chosen.source.oid));
    if (overScoped.length > 0 && !table.scope) {
      warnings.push(
        `The ${table.kind} "${table.entry}" has no scope, but reads ${quoted(overScoped.map((other) => other.table.entry))}, whose scope does not hold inside it. Give it a scope of its own.`,
      );
    } else if (table.kind === "query" && !table.scope) {
      const words = new Set(table.sql?.text.toLowerCase().split(/[^\p{L}\p{N}_$]+/u));
      const mentioned = scoped.filter((other) => words.has(other.table.name.toLowerCase()));
      if (mentioned.length === 0) continue;
      warnings.push(
        `The sql source "${table.entry}" has no scope, but names ${quoted(mentioned.map((other) => other.table.entry))}, whose scope does not hold inside it. Give it a scope of its own.`,
      );
    }
  }

  for (const [role, tables] of bypassed) {
    warnings.push(
      `Role "${role}" bypasses the row security of ${quoted(tables)}, as their owner, a superuser or with BYPASSRLS. Serve them as another role, through auth.roles.`,
    );
  }
  if (config.auth?.secret && config.auth.secret.length < 32) {
    warnings.push("auth.secret is shorter than 32 characters, so it can be guessed from a token. Use a longer one.");
  }
  return warnings;
}
