import { existsSync, statSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import { parse } from "dotenv";
import { messageOf, SetupError } from "../errors.js";
import { asList, isPlainObject, type PlainObject } from "../values.js";
import { readJsonFile, readTextFile } from "./text-file.js";
import type { Config, LogLevel } from "./types.js";
import { LOG_LEVELS, validateConfig } from "./validate.js";

export interface Flags {
  database?: string;
  config?: string;
  host?: string;
  port?: string;
  schema?: string[];
}

const fileNamed = (extension: string): string => `edgewise.config.${extension}`;
const DEFAULT_FILES = ["ts", "mjs", "js", "json"].map(fileNamed);
const STRAY_FILES = [
  ...["cjs", "cts", "mts", "jsonc", "json5", "yaml", "yml", "toml"].map(fileNamed),
  // Notepad adds .txt when it saves a file.
  ...DEFAULT_FILES.map((name) => `${name}.txt`),
];

/**
 * Flags win over the environment, `.env` included, and the environment wins over the config file.
 * `exports` is what that file gets when it imports "edgewise".
 */
export async function loadConfig(
  flags: Flags,
  exports: object,
  { findFile = true, defaults = {} as PlainObject } = {},
): Promise<Config> {
  for (const flag of ["database", "config", "host", "schema"] as const) {
    if (asList(flags[flag]).includes(""))
      throw new SetupError(`--${flag} is empty: if it comes from a variable, that one is not set.`);
  }
  loadDotEnv();
  const { env } = process;
  const path = flags.config ?? (findFile ? findConfigFile() : undefined);
  const file = { ...defaults, ...(path !== undefined && (await readConfigFile(path, exports))) };
  const port = flags.port ?? (env.PORT || undefined);
  const config = validateConfig({
    ...file,
    database: flags.database ?? (env.DATABASE_URL || file.database),
    host: flags.host ?? (env.EDGEWISE_HOST || file.host),
    port: port === undefined ? file.port : parsePort(port),
    schemas: flags.schema?.length ? [...new Set(flags.schema)] : file.schemas,
    logLevel: env.EDGEWISE_LOG_LEVEL ? parseLogLevel(env.EDGEWISE_LOG_LEVEL) : file.logLevel,
  });
  if (path !== undefined && config.persistedQueries) {
    config.persistedQueries.file = resolve(dirname(path), config.persistedQueries.file);
  }
  return config;
}

export function findConfigFile(): string | undefined {
  const path = DEFAULT_FILES.find((name) => existsSync(name));
  // If a file that was meant as the config were ignored, everything that it hides would be served.
  const stray = path ? undefined : STRAY_FILES.find((name) => existsSync(name));
  if (stray) throw new SetupError(`${stray} is not read: write the config as edgewise.config.ts, .mjs, .js or .json.`);
  return path;
}

function loadDotEnv(): void {
  // A folder of this name is a Python virtual environment.
  if (statSync(".env", { throwIfNoEntry: false })?.isDirectory() !== false) return;
  for (const [name, value] of Object.entries(parse(readTextFile(".env")))) process.env[name] ??= value;
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text.trim()) && Number(text) <= 65_535) return Number(text);
  throw new SetupError(`The port must be a number from 0 to 65535, not ${JSON.stringify(text)}: check --port or PORT.`);
}

function parseLogLevel(text: string): LogLevel {
  const level = LOG_LEVELS.find((each) => each === text.trim().toLowerCase());
  if (level) return level;
  throw new SetupError(`EDGEWISE_LOG_LEVEL must be one of ${LOG_LEVELS.join(", ")}, not ${JSON.stringify(text)}.`);
}

async function readConfigFile(path: string, exports: object): Promise<PlainObject> {
  const value = extname(path).toLowerCase() === ".json" ? readJsonFile(path) : await evaluate(path, exports);
  if (isPlainObject(value)) return value;
  throw new SetupError(`${path} must hold one object; in JavaScript or TypeScript, write "export default { … }".`);
}

async function evaluate(path: string, exports: object): Promise<unknown> {
  const source = readTextFile(path);
  // The loader knows TypeScript by a lower-case extension only.
  const filename = resolve(path).replace(/\.\w+$/, (extension) => extension.toLowerCase());
  const { createJiti } = await import("jiti");
  const jiti = createJiti(filename, {
    fsCache: false,
    moduleCache: false,
    interopDefault: false,
    // Under npx the project has no copy of edgewise to import, so the file gets this one.
    virtualModules: { edgewise: exports },
  });
  try {
    const module = await jiti.evalModule(source, { filename, async: true, forceTranspile: true });
    const exported = module as { default?: unknown; __esModule?: boolean };
    // A file that was emptied by accident must not count as an empty config, which would serve every table.
    return exported.__esModule || Object.keys(exported).length === 0 ? await exported.default : exported;
  } catch (error) {
    throw new SetupError(`Cannot load ${path}: ${messageOf(error).replace(/\s*\n\s*/g, " ")}`);
  }
}
