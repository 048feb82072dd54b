import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { startServer } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { newPage, PATIENCE, screenshot } from "./support/browser.js";

async function runQuery(page: Page, expected: string) {
  await page.locator(".graphiql-query-editor .view-line").first().waitFor();
  await page.locator(".graphiql-execute-button").click();
  await expect.poll(() => page.locator(".result-window").innerText(), PATIENCE).toContain(expected);
}

const serveTable = async (name: string, args: string[] = []) => {
  const { url } = await createDatabase(
    `CREATE TABLE ${name} (id int PRIMARY KEY, label text); INSERT INTO ${name} VALUES (1, 'first-of-${name}')`,
  );
  return startServer(["--database", url, ...args]);
};

test("/ leads to GraphiQL, which runs its opening query and shows the docs without calling another host", async () => {
  const { origin } = new URL((await startServer(["--demo"])).url);
  const { page, problems } = await newPage();
  const origins = new Set<string>();
  page.context().on("request", (request) => {
    if (!request.url().startsWith("data:")) origins.add(new URL(request.url()).origin);
  });

  await page.goto(`${origin}/`);
  await runQuery(page, '"cursor"');
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await page.locator(".graphiql-doc-explorer").getByRole("link", { name: "Post", exact: true }).click();
  await page.getByText("Upvotes less downvotes.").waitFor();
  await screenshot(page, "graphiql");

  expect([...origins]).toEqual([origin]);
  // A request that the page's policy had blocked would be reported here.
  expect(problems).toEqual([]);
});

test("after another database on the same port, GraphiQL opens on the new tables and keeps the old tab", async () => {
  const { page } = await newPage();
  const before = await serveTable("apples");
  await page.goto(before.url);
  await runQuery(page, "first-of-apples");
  await page.locator(".graphiql-query-editor .view-line").first().click();
  await page.keyboard.type(" mine");
  await page.waitForFunction(() => localStorage.getItem("graphiql:tabState")?.includes("mine"));
  before.process.kill();
  await before.exited;

  const after = await serveTable("pears", ["--port", new URL(before.url).port]);
  await page.goto(after.url);
  await runQuery(page, "first-of-pears");
  expect(await page.locator(".graphiql-tab-button").count()).toBe(2);
});
