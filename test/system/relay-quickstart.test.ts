import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "vitest";
import { folderWith } from "../support/cli.js";
import { createDatabase, demoSql } from "../support/database.js";
import { docFile } from "../support/doc-files.js";
import { codeBlocks } from "../support/docs.js";
import { expectTexts, newPage, scrollUntil } from "./support/browser.js";
import { run, start } from "./support/commands.js";
import { pack } from "./support/project.js";

const PAGE = "docs/clients.md";

test("the steps in the docs lead from a database URL to a list that scrolls to its end", async () => {
  const database = await createDatabase(demoSql);
  const [setup] = codeBlocks(PAGE).filter(({ code }) => code.startsWith("npm init"));
  const place = { cwd: folderWith() };
  await run(setup.code.replace(/\/path\/to\/\S+/, await pack()).replace(/postgres:[^"]+/, database.url), place);

  const api = await start("npx edgewise serve --port 0", place);
  for (const name of ["vite.config.mjs", "index.html", "src/main.jsx"]) {
    mkdirSync(dirname(join(place.cwd, name)), { recursive: true });
    writeFileSync(join(place.cwd, name), docFile(PAGE, name, api.url));
  }
  const app = await start("npx relay-compiler && npx vite", place);

  const { page } = await newPage();
  await page.goto(app.url);
  const posts = await database.query("SELECT title FROM posts ORDER BY title, id");
  await scrollUntil(page.locator("ul"), async () => (await page.locator("li").count()) >= posts.length);
  await expectTexts(page.locator("li")).toEqual(posts.map(({ title }) => title));
});
