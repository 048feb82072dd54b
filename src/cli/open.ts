import { namesDatabase } from "../app/create.js";
import { Instance } from "../app/instance.js";
import { type Flags, loadConfig } from "../config/load.js";
import type { Config } from "../config/types.js";
import { SetupError } from "../errors.js";
import * as edgewise from "../index.js";
import { DEMO_CONFIG, openDemoDatabase, withDemoSettings } from "./demo.js";

export interface SourceFlags extends Flags {
  demo?: boolean;
}

export interface Opened {
  instance: Instance;
  close(): Promise<void>;
}

/** The config that a command's flags, the environment and the config file make together. */
export async function configFrom(flags: SourceFlags): Promise<Config> {
  if (flags.demo && flags.database !== undefined) throw new SetupError("Give either --demo or --database, not both.");
  // A config file that happens to be in this folder was written for another database than the demo.
  const config = await loadConfig(
    flags,
    edgewise,
    flags.demo ? { findFile: false, defaults: { live: DEMO_CONFIG.live } } : {},
  );
  if (flags.demo || namesDatabase(config)) return config;
  throw new SetupError(
    "No database is given: pass --database postgres://user:password@host/name or set DATABASE_URL, or try --demo.",
  );
}

export async function open(flags: SourceFlags, overrides: Partial<Config> = {}): Promise<Opened> {
  const config = { ...(await configFrom(flags)), ...overrides };
  if (flags.demo) return openDemo(config);
  const instance = await Instance.open(config);
  return { instance, close: () => instance.close() };
}

async function openDemo(config: Config): Promise<Opened> {
  const embedded = await openDemoDatabase();
  try {
    const instance = await Instance.open(withDemoSettings(config), embedded.pool);
    return { instance, close: () => instance.close().then(embedded.close) };
  } catch (error) {
    await embedded.close();
    throw error;
  }
}
