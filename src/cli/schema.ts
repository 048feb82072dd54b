import { existsSync, lstatSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { printSchema } from "graphql";
import { readCatalog } from "../catalog/read.js";
import { readTextFile } from "../config/text-file.js";
import { catalogRunner } from "../engine/load-model.js";
import { SetupError } from "../errors.js";
import { printNotices } from "./notices.js";
import { open, type SourceFlags } from "./open.js";
import { printTypes } from "./types/print.js";
import { cannotWrite } from "./words.js";

interface SchemaFlags extends SourceFlags {
  out?: string;
  types?: string;
  check?: boolean;
}

const DEFAULT_CHECKED_FILE = "schema.graphql";

export async function schema(flags: SchemaFlags): Promise<void> {
  // relay-compiler writes the persisted queries from this schema, so their file may not exist yet.
  const { instance, close } = await open(flags, { persistedQueries: undefined });
  const { database, config } = instance.runtime;
  // The config may name tables that are not served, so the types need those too.
  const catalog = await readCatalog(catalogRunner(database), config.schemas, []).finally(close);
  printNotices(instance.served.model.noticeLog, "all");
  const sdl = `${printSchema(instance.served.schema)}\n`;
  const out = flags.out ?? (flags.check && flags.types === undefined ? DEFAULT_CHECKED_FILE : undefined);
  const files = new Map<string, string>();
  if (out !== undefined) files.set(out, sdl);
  if (flags.types !== undefined) files.set(flags.types, printTypes(instance.served.model, catalog.tables));
  if (files.size === 0) process.stdout.write(sdl);
  for (const [path, text] of files) (flags.check ? check : write)(path, text);
}

function check(path: string, text: string): void {
  if (!existsSync(path) || readTextFile(path) !== text.replace(/\r\n?/g, "\n")) {
    throw new SetupError(
      `${path} is ${existsSync(path) ? "out of date" : "missing"}: write it with edgewise schema, without --check.`,
    );
  }
  console.error(`${path} is up to date.`);
}

/** Replaces the file in one step, so that a compiler that watches it never reads half of it. */
function write(path: string, text: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    // Renaming over a link or a device would replace it.
    const inPlace = lstatSync(path, { throwIfNoEntry: false })?.isFile() === false;
    writeFileSync(inPlace ? path : draft, text);
    if (!inPlace) renameSync(draft, path);
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw cannotWrite(path, error);
  }
  console.error(`Wrote ${path}.`);
}
