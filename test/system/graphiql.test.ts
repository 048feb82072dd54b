import { SignJWT } from "jose";
import type { Page } from "playwright-core";
import { expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { newPage, PATIENCE, screenshot } from "./support/browser.js";

async function runQuery(page: Page, expected: string) {
  await page.locator(".graphiql-query-editor .view-line").first().waitFor();
  await page.locator(".graphiql-execute-button").click();
  await expect.poll(() => page.locator(".result-window").innerText(), PATIENCE).toContain(expected);
}

/** Adds to the query's first comment, and waits until GraphiQL has stored its tabs. */
async function editAndSave(page: Page) {
  await page.locator(".graphiql-query-editor .view-line").first().click();
  await page.keyboard.press("End");
  await page.keyboard.type(" mine");
  await page.waitForFunction(() => localStorage.getItem("graphiql:tabState")?.includes("mine"));
}

const serveTable = async (name: string, args: string[] = [], config = {}) => {
  const { url } = await createDatabase(
    `CREATE TABLE ${name} (id int PRIMARY KEY, label text); INSERT INTO ${name} VALUES (1, 'first-of-${name}')`,
  );
  return startServer(["--database", url, ...args], {
    cwd: folderWith({ "edgewise.config.json": JSON.stringify(config) }),
  });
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
  await editAndSave(page);
  before.process.kill();
  await before.exited;

  const after = await serveTable("pears", ["--port", new URL(before.url).port]);
  await page.goto(after.url);
  await runQuery(page, "first-of-pears");
  expect(await page.locator(".graphiql-tab-button").count()).toBe(2);
});

test("a token under Headers opens a guarded API, and stays out of the browser's storage", async () => {
  const secret = "a secret that is long enough to sign with";
  const token = await new SignJWT({})
    .setProtectedHeader({ alg: "HS256" })
    .setExpirationTime("1h")
    .sign(Buffer.from(secret));
  const { page } = await newPage();
  await page.goto((await serveTable("plums", [], { auth: { secret } })).url);
  await runQuery(page, "UNAUTHENTICATED");

  await page.getByRole("button", { name: "Headers" }).click();
  await page.locator(".graphiql-editor-tool .view-line:visible").click();
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.evaluate((text) => navigator.clipboard.writeText(text), `{ "Authorization": "Bearer ${token}" }`);
  await page.keyboard.press("ControlOrMeta+V");
  await page.locator(".graphiql-editor-tool").getByText("Authorization").waitFor();
  await runQuery(page, '"Query"');

  await page.getByRole("button", { name: "Re-fetch GraphQL schema" }).click();
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await page.locator(".graphiql-doc-explorer").getByRole("link", { name: "Plum", exact: true }).waitFor();
  await editAndSave(page);
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain(token);
});
