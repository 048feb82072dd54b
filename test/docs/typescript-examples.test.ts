import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { DEMO_CONFIG } from "../../src/cli/demo.js";
import { serve } from "../support/api.js";
import { folderWith, runCli } from "../support/cli.js";
import { createDatabase, demoSql } from "../support/database.js";
import { codeBlocks, DOC_PAGES, readPage } from "../support/docs.js";
import { projectWith, typeErrors } from "../support/typescript.js";

// Each ```ts block is compiled as a module of its own, in which `api` is an instance unless the block says otherwise.
// Any other word after "ts" marks a block that cannot be. Its file is named after its page and its line there.

const FUNCTIONS = `
  CREATE FUNCTION close_month(month date) RETURNS int LANGUAGE sql AS 'SELECT 1';
  CREATE FUNCTION search_posts(query text) RETURNS SETOF posts STABLE LANGUAGE sql AS 'SELECT * FROM posts';`;

const CONFIG = { ...DEMO_CONFIG, functions: { close_month: true, search_posts: true } };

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
  writeFileSync(join(cwd, "edgewise.config.json"), JSON.stringify(CONFIG));
  expect(await runCli(["schema", "--database", url, "--types", "types.ts"], { cwd })).toMatchObject({ code: 0 });
  expect(await typeErrors(cwd)).toBe("");
}, 90_000);

test("the library's page runs on the demo, but for the examples that start a server", async () => {
  const { api, database } = await serve(demoSql + FUNCTIONS, CONFIG);
  const source = JSON.stringify(fileURLToPath(new URL("../../src/index.ts", import.meta.url)));
  const examples = blocksOf(["docs/library.md"])
    .filter(([, code]) => !/createServer|createHandler|createEdgewise/.test(code))
    .map(([name, code]) => [name, `${code.replace('"edgewise"', source)}export {};`]);
  const folder = folderWith(Object.fromEntries(examples));
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  vi.stubGlobal("api", api);
  for (const [name] of examples) await import(join(folder, name));

  expect(log.mock.calls.flat()).toEqual([500, 500, 200, expect.any(Number), ["name"]]);
  expect(await database.query("SELECT title, status, score FROM posts WHERE id > 1200 ORDER BY id")).toEqual([
    { title: "Paging without offsets", status: "published", score: 1 },
    { title: "All or nothing", status: "draft", score: 0 },
  ]);
});
