import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import * as edgewise from "../../src/index.js";
import { serve } from "../support/api.js";
import { folderWith } from "../support/cli.js";
import { createDatabase, demoSql, type TestDatabase } from "../support/database.js";
import { codeBlocks, readPage } from "../support/docs.js";
import { expectValid } from "../support/schema.js";

// Each ```js or ```ts block of a page is a config for the demo, with the page's ```sql blocks applied to it.
// A ```graphql configured block after one is a query that must run under it.
const PAGE = "docs/configuration.md";

beforeAll(() => {
  vi.stubEnv("JWT_SECRET", "a secret that is long enough to raise no notice");
});
afterAll(() => vi.unstubAllEnvs());

describe.each([PAGE, "docs/functions.md"])("%s", (page) => {
  const blocks = codeBlocks(page);
  const examples = blocks.flatMap((block, place) =>
    /^[jt]s$/.test(block.info) ? { ...block, next: blocks[place + 1] } : [],
  );

  let demo: TestDatabase;
  beforeAll(async () => {
    demo = await createDatabase(
      [demoSql, ...blocks.filter(({ info }) => info === "sql").map(({ code }) => code)].join("\n"),
    );
  });

  test.each(examples)("the config at line $line loads", async ({ info, code, next }) => {
    const path = join(folderWith({ [`config.${info}`]: code }), `config.${info}`);
    const config = await loadConfig({ config: path, database: demo.url }, edgewise);
    const server = await serve(demo, { ...config, logLevel: "silent" });
    expectValid(server.api.schema);
    if (next?.info === "graphql configured") await server.data(next.code);
    await server.close();
  });
});

test("the page has a row for every key", async () => {
  const config = await loadConfig({}, edgewise, { findFile: false });
  const keys = [...Object.keys(config), ...Object.keys(config.pool).map((key) => `pool.${key}`), "auth", "extend"];
  expect(keys.filter((key) => key !== "pool" && !readPage(PAGE).includes(`| \`${key}\``))).toEqual([]);
});
