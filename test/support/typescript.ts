import { execFile } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { folderWith } from "./cli.js";

const inRepository = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A strict TypeScript project with these files, in which "edgewise" is our source and our packages are installed. */
export function projectWith(files: Record<string, string>): string {
  const compilerOptions = {
    moduleDetection: "force",
    paths: { edgewise: [inRepository("src/index.ts")], "edgewise/client": [inRepository("src/client.ts")] },
  };
  const folder = folderWith({
    "package.json": JSON.stringify({ type: "module" }),
    "tsconfig.json": JSON.stringify({ extends: inRepository("tsconfig.json"), compilerOptions, include: ["**/*.ts"] }),
    ...files,
  });
  symlinkSync(inRepository("node_modules"), join(folder, "node_modules"), "junction");
  return folder;
}

/** What the compiler has to say of a project: nothing, if it compiles. */
export function typeErrors(folder: string): Promise<string> {
  const args = [inRepository("node_modules/typescript/bin/tsc"), "--pretty", "false"];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: folder }, (error, stdout) => resolve(error ? stdout || error.message : ""));
  });
}
