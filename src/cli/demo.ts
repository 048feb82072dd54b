import { readFileSync } from "node:fs";
import type pg from "pg";
import type { Config, TableConfig, WriteAction } from "../config/types.js";

const write: WriteAction[] = ["create", "update", "delete"];

/** A word of the title counts for more than one of the body. schema/demo.sql has an index on this expression. */
const search = "setweight(to_tsvector('english', title), 'A') || to_tsvector('english', body)";
const rank = { args: { text: "text" }, sql: `ts_rank(${search}, websearch_to_tsquery('english', args.text))` };

/** What `--demo` serves beyond the defaults. */
export const DEMO_CONFIG: { live: true; tables: Record<string, TableConfig> } = {
  live: true,
  tables: {
    authors: { write },
    categories: { write },
    comments: { write },
    post_tags: { write },
    posts: { write, computed: { search, rank } },
    tags: { write: { create: true, update: true, delete: true, upsert: true } },
  },
};

export async function openDemoDatabase(): Promise<{ pool: pg.Pool; close(): Promise<void> }> {
  console.error("Loading the demo data…");
  const { openEmbeddedDatabase } = await import("../db/embedded.js");
  return openEmbeddedDatabase(readFileSync(new URL("../../schema/demo.sql", import.meta.url), "utf8"));
}

/** Adds the demo's settings to each table that is served. Those of the user's own config win. */
export function withDemoSettings(config: Config): Config {
  const tables = { ...config.tables };
  for (const [name, demo] of config.expose === "all" ? Object.entries(DEMO_CONFIG.tables) : []) {
    const entry = `public.${name}` in tables ? `public.${name}` : name;
    const own = tables[entry];
    if (own !== false) tables[entry] = { ...demo, ...own, computed: { ...demo.computed, ...own?.computed } };
  }
  return { ...config, tables, replicas: [] };
}
