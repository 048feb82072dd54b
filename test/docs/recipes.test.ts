import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { folderWith, startServer } from "../support/cli.js";
import { demoSql } from "../support/database.js";
import { docFile } from "../support/doc-files.js";
import { codeBlocks } from "../support/docs.js";
import { bearer, SECRET } from "../support/tokens.js";

const PAGE = "docs/recipes.md";
const queryWith = (text: string) =>
  codeBlocks(PAGE).find(({ info, code }) => /^graphql/.test(info) && code.includes(text))?.code as string;

let demo: TestServer;
beforeAll(async () => {
  demo = await serve(demoSql);
});

const countOfPosts = async (condition: string) =>
  (await demo.database.query(`SELECT count(*)::int FROM posts WHERE ${condition}`))[0].count;

test("the fields that depend on the user differ from user to user", async () => {
  const { data } = await startServer([], {
    cwd: folderWith({ "edgewise.config.mjs": docFile(PAGE, "edgewise.config.mjs") }),
    env: { DATABASE_URL: demo.database.url, JWT_SECRET: SECRET },
  });
  for (const author of [2, 5]) {
    const commented = `id IN (SELECT post_id FROM comments WHERE author_id = ${author})`;
    const nodes = await demo.database.query(
      `SELECT title, author_id = ${author} AS "isMine" FROM posts WHERE ${commented} ORDER BY 2 DESC, id DESC LIMIT 5`,
    );
    expect(nodes[0].isMine).toBe(true);
    expect(await data(queryWith("isMine"), {}, await bearer({ sub: String(author) }))).toEqual({
      posts: { totalCount: await countOfPosts(commented), nodes },
    });
  }
  expect((await data(queryWith("isMine"), {}, await bearer({}))).posts.totalCount).toBe(0);
});

test("the optional filter filters once its variable is set", async () => {
  const { good } = await demo.data(queryWith("$tagged"), { tagged: { name: { eq: "postgres" } } });
  expect(good.totalCount).toBe(await countOfPosts("id IN (SELECT post_id FROM post_tags WHERE tag_id = 1)"));
});

test.each([
  [{}, "true"],
  [{ category: 4 }, "category_id = 4"],
  [{ unfiled: true }, "category_id IS NULL"],
  [{ unfiled: false }, "category_id IS NOT NULL"],
])("the filter on NULL with %j is %s", async (variables, condition) => {
  expect((await demo.data(queryWith("$unfiled"), variables)).posts.totalCount).toBe(await countOfPosts(condition));
});

test("the export prints each published post once", async () => {
  const cwd = folderWith({ "export.mjs": docFile(PAGE, "export.mjs") });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(fileURLToPath(new URL("../../", import.meta.url)), join(cwd, "node_modules/edgewise"), "junction");
  const env = { ...process.env, DATABASE_URL: demo.database.url };
  const { stdout } = await promisify(execFile)(process.execPath, ["export.mjs"], { cwd, env });
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toEqual(
    await demo.database.query(`SELECT id AS "databaseId", title FROM posts WHERE status = 'published' ORDER BY id`),
  );
});
