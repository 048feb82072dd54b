import type { Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { type GraphQLClient, graphqlClient } from "../support/api.js";
import { createDatabase, demoSql, type TestDatabase } from "../support/database.js";
import { expectTexts, newPage, screenshot, scrollUntil } from "./support/browser.js";
import { run, start } from "./support/commands.js";
import { installedProject } from "./support/project.js";

let project: string;
let app: string;
let api: GraphQLClient;
/** The demo's rows on a real PostgreSQL, which says what the app should show. */
let reference: TestDatabase;

beforeAll(async () => {
  project = installedProject();
  await run("npm run build", { cwd: project });
  app = (await start("npm run example", { cwd: project })).url;
  api = graphqlClient(`${app}graphql`);
  reference = await createDatabase(demoSql);
});

const column = async (sql: string) => (await reference.query(sql)).map((row) => Object.values(row)[0]);
const titles = (page: Page) => page.locator(".card h3");
const total = (page: Page) => page.locator(".feed h2");
const scrollToEnd = (page: Page) => scrollUntil(page.locator(".scroller"), () => page.locator(".end").isVisible());

async function openApp() {
  const opened = await newPage();
  await opened.page.goto(app);
  await expectTexts(total(opened.page)).toEqual(["1,200 posts"]);
  return opened;
}

async function publish(page: Page, title: string) {
  await page.getByRole("button", { name: "New post" }).click();
  await page.getByLabel("Title", { exact: true }).fill(title);
  await page.getByRole("button", { name: "Publish" }).click();
}

test("the app's types hold against the schema", async () => {
  expect(await run("npm run typecheck", { cwd: `${project}/examples/relay` })).not.toContain("error");
});

test("scrolling to the end shows every post once", async () => {
  const { page, problems } = await openApp();
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual(await column("SELECT title FROM posts ORDER BY created_at DESC, id DESC"));
  expect(problems).toEqual([]);
});

test("search and sort give the database's rows and total", async () => {
  const { page, problems } = await openApp();
  await page.getByLabel("Search titles").fill("ABOUT");
  await page.getByLabel("Sort by").selectOption("Highest score");
  const expected = await column("SELECT title FROM posts WHERE title ILIKE '%about%' ORDER BY score DESC, id DESC");
  await expectTexts(total(page)).toEqual([`${expected.length} posts`]);
  await expectTexts(titles(page).first()).toEqual([expected[0]]);
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual(expected);

  await page.getByLabel("Search titles").fill("100%");
  await page.getByText("No posts found").waitFor();
  await expectTexts(total(page)).toEqual(["0 posts"]);
  await screenshot(page, "relay-empty");
  expect(problems).toEqual([]);
});

test("a post opens through node, pages its comments backward and refetches", async () => {
  const { page, problems } = await openApp();
  const [top] = await reference.query("SELECT id, title, views FROM posts ORDER BY score DESC, id DESC LIMIT 1");
  const comments = await column(`SELECT body FROM comments WHERE post_id = ${top.id} ORDER BY created_at, id`);
  const shown = page.locator(".comments li > p:last-child");
  await page.getByLabel("Sort by").selectOption("Highest score");
  await page.getByRole("button", { name: top.title, exact: true }).click();
  await expectTexts(shown).toEqual(comments.slice(-3));
  await screenshot(page, "relay-app");
  for (let count = 3; count < comments.length; count += 5) {
    await page.getByRole("button", { name: "Show earlier" }).click();
    await expectTexts(shown).toEqual(comments.slice(-count - 5));
  }
  expect(await page.getByRole("button", { name: "Show earlier" }).count()).toBe(0);

  const { post } = await api.data(`{ post(databaseId: ${top.id}) { id } }`);
  const input = { id: post.id, patch: { views: "9007199254740993" } };
  await api.data("mutation ($input: UpdatePostInput!) { updatePost(input: $input) { post { id } } }", { input });
  await page.getByRole("button", { name: "Refresh" }).click();
  await page.getByText("9,007,199,254,740,993").waitFor();
  expect(problems).toEqual([]);
});

test("a new post joins the top of the list, shows once to the end, and leaves when deleted", async () => {
  const { page, problems } = await openApp();
  const title = "What about <b>this</b>?";
  const others = await column("SELECT title FROM posts WHERE title ILIKE '%about%' ORDER BY score DESC, id DESC");
  await page.getByLabel("Search titles").fill("about");
  await page.getByLabel("Sort by").selectOption("Highest score");
  await expectTexts(titles(page).first()).toEqual([others[0]]);

  // With its score of 0, a later page brings it again.
  await publish(page, title);
  await expectTexts(total(page)).toEqual([`${others.length + 1} posts`]);
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual([title, ...others]);

  await page.getByRole("button", { name: `Delete ${title}` }).click();
  await expectTexts(titles(page)).toEqual(others);
  await expectTexts(total(page)).toEqual([`${others.length} posts`]);
  expect(problems).toEqual([]);
});

test("a post that was deleted elsewhere says so", async () => {
  const { page } = await openApp();
  await publish(page, "Short-lived");
  await page.getByRole("button", { name: "Short-lived", exact: true }).click();
  await page.getByText("No comments yet").waitFor();
  await api.data('mutation { deletePosts(input: { where: { title: { eq: "Short-lived" } }, atMost: 1 }) { count } }');
  await page.getByRole("button", { name: "Refresh" }).click();
  await page.getByText("This post is gone").waitFor();
});

test("a refused write shows the server's reason", async () => {
  const { page } = await openApp();
  await publish(page, " ");
  await expectTexts(page.getByRole("alert")).toEqual([expect.stringContaining("posts_title_not_blank")]);
  await screenshot(page, "relay-refused");
});

test("the list shows that it is loading, that it failed, and recovers", async () => {
  const { page } = await newPage();
  let answer = () => {};
  const held = new Promise<void>((resolve) => {
    answer = resolve;
  });
  await page.route("**/graphql", (route) => held.then(() => route.abort()));
  await page.goto(app);
  await page.getByRole("status", { name: "Loading" }).waitFor();
  await screenshot(page, "relay-loading");
  answer();
  await page.getByText("The server cannot be reached.").waitFor();
  await screenshot(page, "relay-error");
  await page.unroute("**/graphql");
  await page.getByRole("button", { name: "Try again" }).click();
  await expectTexts(titles(page)).toHaveLength(20);

  await page.route("**/graphql", (route) => route.fulfill({ status: 502 }));
  await scrollUntil(page.locator(".scroller"), () => page.getByText("status 502").isVisible());
  await page.unroute("**/graphql");
  await page.getByRole("button", { name: "Try again" }).click();
  await expectTexts(titles(page)).toHaveLength(70);
});
