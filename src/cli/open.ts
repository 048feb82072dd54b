import { readFileSync } from "node:fs";
import { namesDatabase } from "../app/create.js";
import { Instance } from "../app/instance.js";
import { type Flags, loadConfig } from "../config/load.js";
import type { Config, WriteAction } from "../config/types.js";
import { SetupError } from "../errors.js";
import * as edgewise from "../index.js";

export interface SourceFlags extends Flags {
  demo?: boolean;
}

export interface Opened {
  instance: Instance;
  close(): Promise<void>;
}

/** The instance that a command's flags, the environment and the config file describe. */
export async function open(flags: SourceFlags, overrides: Partial<Config> = {}): Promise<Opened> {
  if (flags.demo && flags.database !== undefined) throw new SetupError("Give either --demo or --database, not both.");
  // A config file that happens to lie here describes another database than the demo.
  const config = { ...(await loadConfig(flags, edgewise, { findFile: !flags.demo })), ...overrides };
  if (flags.demo) return openDemo(config);
  if (!namesDatabase(config)) {
    throw new SetupError(
      "No database is given: pass --database postgres://user:password@host/name or set DATABASE_URL, or try --demo.",
    );
  }
  const instance = await Instance.open(config);
  return { instance, close: () => instance.close() };
}

const DEMO_TABLES = ["authors", "categories", "comments", "post_tags", "posts", "tags"];
const ALL_WRITES: WriteAction[] = ["create", "update", "delete"];

async function openDemo(config: Config): Promise<Opened> {
  console.error("Loading the demo data…");
  const { openEmbeddedDatabase } = await import("../db/embedded.js");
  const embedded = await openEmbeddedDatabase(readFileSync(new URL("../../schema/demo.sql", import.meta.url), "utf8"));
  const tables = { ...config.tables };
  for (const name of config.expose === "all" ? DEMO_TABLES : []) {
    const entry = `public.${name}` in tables ? `public.${name}` : name;
    if (tables[entry] !== false) tables[entry] = { write: ALL_WRITES, ...tables[entry] };
  }
  try {
    const instance = await Instance.open({ ...config, tables, replicas: [] }, embedded.pool);
    return { instance, close: () => instance.close().then(embedded.close) };
  } catch (error) {
    await embedded.close();
    throw error;
  }
}

export function printNotices({ served }: Instance): void {
  // A name from the database may hold anything, even a terminal's escape codes.
  for (const notice of served.model.notices) console.error(`Notice: ${notice.replace(/\p{Cc}/gu, " ")}`);
}
