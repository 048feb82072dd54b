import { codeBlocks } from "./docs.js";

/** The file that a page shows under a first-line comment with its name, pointed at the server at `url`. */
export function docFile(page: string, name: string, url?: string): string {
  const block = codeBlocks(page).find(({ code }) => code.split("\n")[0].split(" ").includes(name));
  if (!block) throw new Error(`${page} shows no file named ${name}.`);
  return url ? block.code.replaceAll("http://127.0.0.1:4000", new URL(url).origin) : block.code;
}
