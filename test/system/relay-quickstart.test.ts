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

test("the steps in the docs lead from a database URL to a list that scrolls to its end, and then to a live one", async () => {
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
  await Promise.all([app.stop(), api.stop()]);

  // The docs give these changes in words.
  const write = (name: string, text: string) => writeFileSync(join(place.cwd, name), text);
  write("edgewise.config.mjs", "export default { live: true };");
  await run("npx edgewise schema --out schema.graphql && npm install graphql-ws", place);
  const liveApi = await start("npx edgewise serve --port 0", place);
  write(
    "vite.config.mjs",
    docFile(PAGE, "vite.config.mjs", liveApi.url).replace(/"http:.*?"/, "{ target: $&, ws: true }"),
  );
  write("src/live.js", docFile(PAGE, "src/live.js"));
  const main = docFile(PAGE, "src/main.jsx")
    .replace("return response.json();\n}", "$&, subscribe")
    .replace("edges { node", "__id pageInfo { hasNextPage endCursor } $&")
    .replace("const onScroll", "useLive(data.list);\n$&");
  write("src/main.jsx", `import { subscribe, useLive } from "./live";\n${main}`);

  await page.goto((await start("npx relay-compiler && npx vite", place)).url);
  await expectTexts(page.locator("li")).toHaveLength(100);
  await page.locator("ul").evaluate((element) => element.scrollTo(0, element.scrollHeight));
  await expectTexts(page.locator("li")).toHaveLength(200);
  await database.query("DELETE FROM posts WHERE id IN (SELECT id FROM posts ORDER BY title, id OFFSET 99 LIMIT 2)");
  const titles = posts.slice(0, 200).map(({ title }) => title);
  await expectTexts(page.locator("li")).toEqual(titles.toSpliced(99, 2));
});
