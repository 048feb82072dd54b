import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { readCatalog, readFunctions, readTypes } from "../catalog/read.js";
import { findConfigFile } from "../config/load.js";
import type { Config } from "../config/types.js";
import { validateConfig } from "../config/validate.js";
import { connectionProblem } from "../db/connect-errors.js";
import { Database } from "../db/database.js";
import { catalogRunner, reflect } from "../engine/load-model.js";
import { hasCode, SetupError } from "../errors.js";
import { openDemoDatabase } from "./demo.js";
import { servableFunctions } from "./init/functions.js";
import { guessEntries } from "./init/guess.js";
import { type Findings, printConfig } from "./init/print-config.js";
import { configFrom, type SourceFlags } from "./open.js";
import { cannotWrite, counted } from "./words.js";

const DEFAULT_FILE = "edgewise.config.ts";

export async function init(flags: SourceFlags): Promise<void> {
  const path = flags.config ?? findConfigFile() ?? DEFAULT_FILE;
  if (!/\.(ts|mts|mjs|js|json)$/i.test(path) || (/\.json$/i.test(path) && flags.config !== undefined)) {
    throw new SetupError("init writes a config with comments: give --config a file that ends in .ts, .mjs or .js.");
  }
  if (lstatSync(path, { throwIfNoEntry: false })) {
    throw new SetupError(`${path} exists, and init never overwrites a config. Name a new file with --config.`);
  }
  const findings = await examine(await configFrom({ ...flags, config: undefined }), flags.demo ?? false);
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, printConfig(findings), { flag: "wx" });
  } catch (error) {
    throw cannotWrite(path, error);
  }

  const served = findings.entries.filter((entry) => !entry.leftOut);
  const guesses = served.flatMap((entry) => entry.guesses);
  console.log(`Wrote ${path}. It serves ${served.length} of ${counted(findings.entries.length, "table")}, read-only.`);
  if (guesses.length > 0) console.log(`It holds ${counted(guesses.length, "guess")}, each marked, for you to check.`);
  console.log(nextStep(flags));
}

/** Reads the database's structure, and none of its rows. */
async function examine({ database: url, schemas, pool }: Config, demo: boolean): Promise<Findings> {
  const embedded = demo ? await openDemoDatabase() : undefined;
  const config = validateConfig({ schemas, pool, expose: "listed" });
  const database = new Database(embedded?.pool ?? url, config, () => {});
  try {
    const run = catalogRunner(database);
    const catalog = await readCatalog(run, schemas, []);
    const types = await readTypes(
      run,
      catalog.tables.flatMap((table) => table.columns),
      [],
    );
    const entries = await guessEntries(catalog, types, async (tables) =>
      (await reflect(database, { ...config, tables })).build(),
    );
    const functions = (await readFunctions(run, schemas, [])).filter(({ schema }) => schemas.includes(schema));
    return { catalog, schemas, entries, functions: servableFunctions(functions, entries) };
  } catch (error) {
    throw hasCode(error, "UNAVAILABLE") ? connectionProblem(error.cause, database.primary) : error;
  } finally {
    await database.close();
    await embedded?.close();
  }
}

const shellWord = (text: string): string => (/^[\w@:/.=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

function nextStep({ database, demo, config }: SourceFlags): string {
  // A password stands before an @ or in a parameter. A URL that may hold one is not repeated.
  const isPrivate = database !== undefined && /\/\/.*:.*@|\?/s.test(database);
  const options = [
    ...(demo ? ["--demo"] : database === undefined || isPrivate ? [] : ["--database", database]),
    ...(demo || config !== undefined ? ["--config", config ?? DEFAULT_FILE] : []),
  ];
  const first = isPrivate ? "put the database's URL in a file named .env, as DATABASE_URL=…, and " : "";
  return `\nNext, ${first}run:\n\n  ${["npx", "edgewise", "serve", ...options].map(shellWord).join(" ")}`;
}
