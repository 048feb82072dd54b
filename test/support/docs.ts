import { existsSync, readdirSync, readFileSync } from "node:fs";

const ROOT = new URL("../../", import.meta.url);

export const DOC_PAGES = ["README.md", ...readdirSync(new URL("docs", ROOT)).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith(".md") && existsSync(new URL(page, ROOT)),
);

export const readPage = (page: string): string => readFileSync(new URL(page, ROOT), "utf8");

export interface CodeBlock {
  /** What follows the opening fence: "graphql", "json result". */
  info: string;
  code: string;
  line: number;
}

export function codeBlocks(page: string): CodeBlock[] {
  const text = readPage(page);
  return [...text.matchAll(/^ *```(.*)\n([\s\S]*?)^ *```$/gm)].map((match) => ({
    info: match[1].trim(),
    code: match[2],
    line: text.slice(0, match.index).split("\n").length,
  }));
}
