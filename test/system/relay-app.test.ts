import type { Page } from "playwright-core";
import { beforeAll, expect, test } from "vitest";
import { DEMO_CONFIG } from "../../src/cli/demo.js";
import { type GraphQLClient, graphqlClient } from "../support/api.js";
import { createDatabase, demoSql, type TestDatabase } from "../support/database.js";
import { expectTexts, newPage, PATIENCE, screenshot, scrollUntil } from "./support/browser.js";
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

async function scrollToCount(page: Page, count: number) {
  for (let shown = await titles(page).count(); shown < count; shown += 50) {
    await page.locator(".scroller").evaluate((element) => element.scrollTo(0, element.scrollHeight));
    await expectTexts(titles(page)).toHaveLength(shown + 50);
  }
}

test("the app's types hold against the schema", async () => {
  expect(await run("npm run typecheck", { cwd: `${project}/examples/relay` })).not.toContain("error");
});

test("scrolling to the end shows every post once", async () => {
  const { page, problems } = await openApp();
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual(await column("SELECT title FROM posts ORDER BY created_at DESC, id DESC"));
  await expectTexts(page.locator(".live")).toEqual(["Paused"]);
  expect(problems).toEqual([]);
});

test("search and sort give the database's rows and total", async () => {
  const { page, problems } = await openApp();
  await page.getByLabel("Search posts").fill("ABOUT");
  await page.getByLabel("Sort by").selectOption("Highest score");
  const expected = await column("SELECT title FROM posts WHERE title ILIKE '%about%' ORDER BY score DESC, id DESC");
  await expectTexts(total(page)).toEqual([`${expected.length} posts`]);
  await expectTexts(titles(page).first()).toEqual([expected[0]]);
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual(expected);

  await page.getByLabel("Search posts").fill("zz%");
  await page.getByText("No posts found").waitFor();
  await expectTexts(total(page)).toEqual(["0 posts"]);
  await screenshot(page, "relay-empty");
  expect(problems).toEqual([]);
});

test("a search puts the best match first, and pages by its rank", async () => {
  const { page, problems } = await openApp();
  await page.getByLabel("Search posts").fill("teams");
  const expected = await column(`SELECT title FROM posts,
      LATERAL (SELECT ${DEMO_CONFIG.tables.posts.computed.search} AS words) own, websearch_to_tsquery('english', 'teams') asked
    WHERE words @@ asked OR title ILIKE '%teams%' ORDER BY ts_rank(words, asked) DESC, created_at DESC, id DESC`);
  expect(expected.length).toBeGreaterThan(70);
  await expectTexts(total(page)).toEqual([`${expected.length.toLocaleString("en")} posts`]);
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual(expected);
  expect(problems).toEqual([]);
});

test("a link to a comment opens in the middle of its thread, which scrolls both ways", async () => {
  const { posts } = await api.data(`{ posts(first: 1, orderBy: [{ comments: { count: DESC } }]) {
    nodes { comments(first: 1000, orderBy: [{ createdAt: ASC }]) { nodes { id body } } } } }`);
  const comments = posts.nodes[0].comments.nodes;
  const bodies = comments.map(({ body }) => body);
  const middle = Math.floor(comments.length / 2);
  expect(middle).toBeGreaterThan(7);

  const { page, problems } = await newPage();
  await page.setViewportSize({ width: 1200, height: 480 });
  await page.goto(`${app}#${new URLSearchParams({ comment: comments[middle].id })}`);
  const shown = page.locator(".thread li > p:last-child");
  await expectTexts(shown).toEqual(bodies.slice(middle - 4, middle + 5));
  await expectTexts(page.locator(".thread [aria-current=true] > p:last-child")).toEqual([bodies[middle]]);
  await screenshot(page, "relay-permalink");

  const thread = page.locator(".thread");
  const scrollUp = () => thread.evaluate((element) => element.scrollTo(0, 0)).then(() => shown.allTextContents());
  await expect.poll(scrollUp, PATIENCE).toEqual(bodies.slice(0, middle + 5));
  await scrollUntil(thread, async () => (await shown.count()) >= bodies.length);
  await expectTexts(shown).toEqual(bodies);

  await page.goto(`${app}#comment=wrong`);
  await page.getByText("This comment is gone").waitFor();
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

test("a new post shows once, in its right place, and leaves when deleted", async () => {
  const { page, problems } = await openApp();
  const title = "What about <b>this</b>?";
  const listed = (more = "") =>
    column(`SELECT title FROM (SELECT id, title, score FROM posts ${more}) posts
      WHERE title ILIKE '%about%' ORDER BY score DESC, id DESC`);
  const others = await listed();
  await page.getByLabel("Search posts").fill("about");
  await page.getByLabel("Sort by").selectOption("Highest score");
  await expectTexts(titles(page).first()).toEqual([others[0]]);

  await publish(page, title);
  await expectTexts(total(page)).toEqual([`${others.length + 1} posts`]);
  await scrollToEnd(page);
  await expectTexts(titles(page)).toEqual(await listed(`UNION ALL SELECT 9999, '${title}', 0`));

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

test("two windows with three pages each follow one another, and plain SQL", async () => {
  const database = await createDatabase(demoSql);
  const env = { DEMO_DATABASE_URL: database.url };
  const own = await start("npm start", { cwd: `${project}/examples/relay`, env });
  const windows = [await newPage(), await newPage()];
  const [first, second] = windows.map(({ page }) => page);
  const byScore = async (limit: number | "ALL") =>
    (await database.query(`SELECT title FROM posts ORDER BY score DESC, id DESC LIMIT ${limit}`)).map(
      (row) => row.title,
    );
  const scoreAt = async (place: number) =>
    (await database.query(`SELECT score FROM posts ORDER BY score DESC OFFSET ${place} LIMIT 1`))[0].score;
  async function expectBoth(count: number) {
    for (const page of [first, second]) await expectTexts(titles(page)).toEqual(await byScore(count));
  }
  async function edit(title: string, score: number) {
    await first.getByRole("button", { name: "Edit", exact: true }).click();
    await first.getByLabel("New title").fill(title);
    await first.getByLabel("New score").fill(String(score));
    await first.getByRole("button", { name: "Save" }).click();
    await first.getByLabel("New title").waitFor({ state: "detached" });
  }

  // A new post has a score of 0, which this puts in the second page.
  await database.query(`UPDATE posts SET score = score - ${await scoreAt(50)}`);
  for (const page of [first, second]) {
    await page.goto(own.url);
    await page.getByLabel("Sort by").selectOption("Highest score");
    await expectTexts(titles(page)).toEqual(await byScore(20));
    await scrollToCount(page, 120);
    await page.locator(".scroller").evaluate((element) => element.scrollTo(0, 0));
  }
  await expectBoth(120);

  await publish(first, "From the first window");
  await expectTexts(total(second)).toEqual(["1,201 posts"]);
  await expectBoth(121);
  await first.getByRole("button", { name: "From the first window", exact: true }).click();
  await edit("Edited", 0);
  await expectBoth(121);
  await edit("Moved", await scoreAt(2));
  await expectBoth(121);
  await first.getByRole("button", { name: "Delete Moved" }).click();
  await expectTexts(total(second)).toEqual(["1,200 posts"]);
  await expectBoth(120);

  for (const [change, count] of [
    [`INSERT INTO posts (author_id, title, score) VALUES (1, 'By SQL', ${await scoreAt(100)})`, 121],
    ["UPDATE posts SET title = 'Edited by SQL' WHERE title = 'By SQL'", 121],
    [`UPDATE posts SET score = ${await scoreAt(5)} WHERE title = 'Edited by SQL'`, 121],
    // The next two leave the loaded pages, and join them from below.
    [`UPDATE posts SET score = ${await scoreAt(150)} WHERE title = 'Edited by SQL'`, 120],
    ["UPDATE posts SET score = 99999 WHERE id = (SELECT id FROM posts ORDER BY score DESC OFFSET 170 LIMIT 1)", 121],
    ["DELETE FROM posts WHERE id = (SELECT id FROM posts ORDER BY score DESC, id DESC OFFSET 120 LIMIT 1)", 120],
  ] as const) {
    await database.query(change);
    await expectBoth(count);
  }

  await scrollToEnd(second);
  await expectTexts(titles(second)).toEqual(await byScore("ALL"));
  expect(windows.flatMap(({ problems }) => problems)).toEqual([]);
  await Promise.all([first.close(), second.close()]);
  await own.stop();
});
