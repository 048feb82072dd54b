import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DEMO_CONFIG } from "../../src/cli/demo.js";
import { runCli } from "../support/cli.js";
import { createDatabase, demoSql } from "../support/database.js";
import { codeBlocks, DOC_PAGES, readPage } from "../support/docs.js";
import { projectWith, typeErrors } from "../support/typescript.js";

// Each ```ts block is compiled as a module of its own, in which `api` is an instance unless the block says otherwise.
// Any other word after "ts" marks a block that cannot be. Its file is named after its page and its line there.

const FUNCTIONS = `
  CREATE FUNCTION close_month(month date) RETURNS int LANGUAGE sql AS 'SELECT 1';
  CREATE FUNCTION search_posts(query text) RETURNS SETOF posts STABLE LANGUAGE sql AS 'SELECT * FROM posts';`;

const blocksOf = (pages: string[]) =>
  pages.flatMap((page) =>
    codeBlocks(page)
      .filter(({ info }) => info === "ts" || info === "typescript")
      .map(({ code, line }) => [`${page}.line-${line}.ts`, code]),
  );

const project = (pages: string[]) =>
  projectWith({
    ...Object.fromEntries(blocksOf(pages)),
    "globals.d.ts": 'declare const api: import("edgewise").Edgewise;',
    "examples/library/server.ts": readPage("examples/library/server.ts"),
  });

test("the TypeScript of the docs and of the example compiles", async () => {
  expect(blocksOf(DOC_PAGES)).not.toEqual([]);
  expect(await typeErrors(project(DOC_PAGES))).toBe("");
}, 90_000);

test("the library's page and the example compile with the demo's own types too", async () => {
  const cwd = project(["docs/library.md"]);
  const { url } = await createDatabase(demoSql + FUNCTIONS);
  const functions = { close_month: true, search_posts: true };
  writeFileSync(join(cwd, "edgewise.config.json"), JSON.stringify({ ...DEMO_CONFIG, functions }));
  expect(await runCli(["schema", "--database", url, "--types", "types.ts"], { cwd })).toMatchObject({ code: 0 });
  expect(await typeErrors(cwd)).toBe("");
}, 90_000);
