import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { type Flags, loadConfig } from "../../src/config/load.js";
import * as edgewise from "../../src/index.js";
import { folderWith } from "../support/cli.js";

const [home, environment] = [process.cwd(), process.env];
beforeEach(() => {
  const inherited = Object.entries(environment).filter(([name]) => !/^(EDGEWISE_|DATABASE_URL$|PORT$)/.test(name));
  process.env = Object.fromEntries(inherited);
});
afterEach(() => {
  process.chdir(home);
  process.env = environment;
});

function load(files: Record<string, string | Buffer>, flags: Flags = {}, variables = {}) {
  process.chdir(folderWith(files));
  Object.assign(process.env, variables);
  return loadConfig(flags, edgewise);
}

test("with nothing given, the defaults are the safe ones", async () => {
  expect(await load({})).toEqual({
    host: "127.0.0.1",
    aggregates: true,
    functions: {},
    port: 4000,
    schemas: ["public"],
    expose: "all",
    tables: {},
    limits: {
      defaultPageSize: 20,
      maxPageSize: 1000,
      maxOffset: 10_000,
      maxDepth: 8,
      maxRows: 100_000,
      maxStatements: 100,
      maxResponseBytes: 32_000_000,
      maxSubscriptions: 10_000,
      maxSubscriptionsPerSocket: 100,
      maxFilterNodes: 200,
      maxBodyBytes: 1_000_000,
      timeoutMs: 10_000,
    },
    cors: [],
    pool: { max: 10, waitMs: 5000, prepare: true, share: true },
    replicas: [],
    graphiql: true,
    introspection: true,
    logLevel: "info",
    plugins: [],
  });
});

describe("precedence", () => {
  const settings = (name: string, port: number) => ({ database: `postgres://${name}/db`, host: name, port });
  const variables = (name: string, port: number) => ({
    DATABASE_URL: `postgres://${name}/db`,
    EDGEWISE_HOST: name,
    PORT: String(port),
  });
  const file = { "edgewise.config.json": JSON.stringify(settings("file", 1)) };
  const dotEnv = Object.entries(variables("dotenv", 2)).map((pair) => pair.join("="));
  const both = { ...file, ".env": dotEnv.join("\n") };

  test.each([
    ["the file beats the defaults", file, {}, {}, settings("file", 1)],
    [".env beats the file", both, {}, {}, settings("dotenv", 2)],
    ["the environment beats .env", both, {}, variables("shell", 3), settings("shell", 3)],
    [
      "flags beat the environment",
      both,
      { ...settings("flag", 0), port: "0" },
      variables("shell", 3),
      settings("flag", 0),
    ],
    ["an empty variable is not set", file, {}, { DATABASE_URL: "", PORT: "" }, settings("file", 1)],
  ])("%s", async (_, files, flags, variables, expected) => {
    expect(await load(files, flags, variables)).toMatchObject(expected);
  });

  test("the config file sees .env", async () => {
    const files = {
      ".env": "SITE=https://app.example",
      "edgewise.config.mjs": "export default { cors: [process.env.SITE] }",
    };
    expect((await load(files)).cors).toEqual(["https://app.example"]);
  });

  test("--config beats the default files, and paths in it start from its folder", async () => {
    const files = { "edgewise.config.json": "broken", "etc/api.json": '{ "persistedQueries": { "file": "q.json" } }' };
    const config = await load(files, { config: "etc/api.json" });
    expect(config.persistedQueries?.file).toBe(join(process.cwd(), "etc", "q.json"));
  });
});

const TYPESCRIPT = `import { defineConfig, type EdgewiseConfig } from "edgewise";
const tables: EdgewiseConfig["tables"] = { café: { sql: \`SELECT 1
AS id\` } };
export default defineConfig({ tables });
`;
const EXPECTED = { café: { sql: "SELECT 1\nAS id" } };
const JSON_TEXT = JSON.stringify({ tables: EXPECTED }, null, 2);

test.each([
  { "edgewise.config.ts": TYPESCRIPT, "edgewise.config.json": "{}" },
  { "edgewise.config.ts": 'export { default } from "./shared/base.js";', "shared/base.ts": TYPESCRIPT },
  { "edgewise.config.mjs": `export default await Promise.resolve(${JSON_TEXT})` },
  { "edgewise.config.js": `export default ${JSON_TEXT}` },
  { "edgewise.config.js": `module.exports = ${JSON_TEXT}` },
  { "edgewise.config.json": JSON_TEXT, ".env/pyvenv.cfg": "" },
])("config %# loads", async (files) => {
  expect((await load(files)).tables).toEqual(EXPECTED);
});

test("the case of an extension and of a log level does not matter", async () => {
  const config = await load({ "API.TS": TYPESCRIPT }, { config: "API.TS" }, { EDGEWISE_LOG_LEVEL: "WARN" });
  expect(config).toMatchObject({ tables: EXPECTED, logLevel: "warn" });
});

test.each<[string, (text: string) => Buffer]>([
  ["CRLF", (text) => Buffer.from(text)],
  ["a byte-order mark", (text) => Buffer.from(`\ufeff${text}`)],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["big-endian UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ["UTF-16 and no mark", (text) => Buffer.from(text, "utf16le")],
])("files saved with %s load as clean ones do", async (_, encode) => {
  const saved = (text: string) => encode(text.replaceAll("\n", "\r\n"));
  const dotEnv = saved('DATABASE_URL=postgres://me@host/café\nPORT="4100"\n');
  for (const file of [{ "edgewise.config.ts": saved(TYPESCRIPT) }, { "edgewise.config.json": saved(JSON_TEXT) }]) {
    const { tables, database, port } = await load({ ...file, ".env": dotEnv });
    expect({ tables, database, port }).toEqual({ tables: EXPECTED, database: "postgres://me@host/café", port: 4100 });
  }
});

test.each<[Record<string, string | Buffer>, Flags, string | RegExp]>([
  [{}, { config: "api.json" }, "Cannot read api.json: it does not exist."],
  [{}, { database: "" }, "--database is empty"],
  [{ ".env": "PORT=http" }, {}, 'not "http": check --port or PORT.'],
  [{ ".env": "EDGEWISE_LOG_LEVEL=loud" }, {}, "EDGEWISE_LOG_LEVEL must be one of"],
  [{ "edgewise.config.json": '{\n  "port": 1,\n}' }, {}, "JSON allows no comments and no trailing commas."],
  [{ "edgewise.config.json": '{ "database": hunter2 }' }, {}, "edgewise.config.json is not valid JSON"],
  [{ "edgewise.config.json": "[]" }, {}, "must hold one object"],
  [{ "edgewise.config.json": Buffer.from(JSON_TEXT, "latin1") }, {}, "line 3 is neither UTF-8 nor UTF-16"],
  [
    { "edgewise.config.ts": 'export default { database: "hunter2" port: 1 }' },
    {},
    /^Cannot load edgewise.config.ts: .*:1:\d+/,
  ],
  [{ "edgewise.config.js": 'throw new Error("No vault")' }, {}, "Cannot load edgewise.config.js: No vault"],
  [{ "edgewise.config.js": "" }, {}, "export default"],
  [{ "edgewise.config.js": "export const tables = {}" }, {}, "export default"],
  [{ "edgewise.config.yaml": "tables:" }, {}, "edgewise.config.yaml is not read"],
  [{ "edgewise.config.json.txt": "{}" }, {}, "edgewise.config.json.txt is not read"],
])("bad input %# is refused in one line that quotes no value of the file", async (files, flags, problem) => {
  const loading = load(files, flags);
  await expect(loading).rejects.toThrow(problem);
  await expect(loading).rejects.toMatchObject({ name: "SetupError", message: expect.not.stringMatching(/hunter2|\n/) });
});
