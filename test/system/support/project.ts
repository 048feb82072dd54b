import { execFileSync } from "node:child_process";
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { folderWith } from "../../support/cli.js";
import { run } from "./commands.js";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

/** The files that a commit of everything would hold. */
export const projectFiles = (): string[] =>
  execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT, encoding: "utf8" })
    .split("\0")
    .filter((file) => file && existsSync(join(ROOT, file)));

/** The working tree in a temporary folder, so that building and packing leave the real one alone. */
export function copyProject(): string {
  const copy = folderWith();
  for (const file of projectFiles()) cpSync(join(ROOT, file), join(copy, file));
  return copy;
}

/** A copy with the dependencies that `npm ci` has already installed here. */
export function installedProject(): string {
  const copy = copyProject();
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  return copy;
}

export async function pack(project = installedProject()): Promise<string> {
  return join(project, (await run("npm pack --silent", { cwd: project })).trim());
}
