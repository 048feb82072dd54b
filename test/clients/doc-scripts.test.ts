import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { demoSql } from "../support/database.js";
import { docFile } from "../support/doc-files.js";

let demo: TestServer;
beforeAll(async () => {
  demo = await serve(demoSql);
});

async function linesPrintedBy(name: string) {
  const script = docFile("docs/clients.md", name, demo.url);
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", script], {
    env: { ...process.env, FORCE_COLOR: "0" },
  });
  return stdout.trim().split("\n");
}

test("the export script prints every post once", async () => {
  const posts = (await linesPrintedBy("export.mjs")).map((line) => JSON.parse(line));
  expect(posts).toEqual(await demo.database.query('SELECT id AS "databaseId", title FROM posts ORDER BY id'));
});

test("the Apollo script merges two pages", async () => {
  expect(await linesPrintedBy("apollo.mjs")).toEqual(["40"]);
});
