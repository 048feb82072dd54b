import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { open } from "../../src/cli/open.js";
import { folderWith, runCli, startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";

let database: TestDatabase;
let empty: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE notes (id int PRIMARY KEY); CREATE TABLE secrets (id int PRIMARY KEY); CREATE TABLE "logs\u001b[2J" (line text)`);
  empty = await createDatabase();
});

test("start-up prints the address and the number of tables, and the notices apart from them", async () => {
  const cwd = folderWith({
    ".env": `DATABASE_URL=${database.url}`,
    "edgewise.config.ts": `import { defineConfig } from "edgewise";
      const hidden: boolean = false;
      export default defineConfig({ tables: { secrets: hidden } });`,
  });
  const { url, output, data } = await startServer([], { cwd });
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/graphql$/);
  expect(await data("{ notes { totalCount } }")).toEqual({ notes: { totalCount: 0 } });
  expect(output.stdout).toBe(`edgewise serves 1 table at ${url}\nOpen that address in a browser for GraphiQL.\n`);
  expect(output.stderr).toMatch(/^Notice: The table "logs \[2J" is left out: it has no key\./);
});

test("the PG* variables name a database", async () => {
  const { hostname, port, username, password } = new URL(database.url);
  const env = {
    PGHOST: hostname,
    PGPORT: port,
    PGUSER: decodeURIComponent(username),
    PGPASSWORD: decodeURIComponent(password),
    PGDATABASE: database.name,
  };
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const [name, value] of Object.entries({ ...env, DATABASE_URL: "" })) vi.stubEnv(name, value);
  const { instance, close } = await open({});
  await close();
  expect(instance.served.model.tables.map(({ name }) => name)).toEqual(["notes", "secrets"]);
});

test("--demo serves the demo with writes, whatever database and config lie around", async () => {
  const cwd = folderWith({ "edgewise.config.json": '{ "tables": { "secrets": false } }' });
  const { output, data } = await startServer(["--demo"], { cwd, env: { DATABASE_URL: database.url } });
  expect(output.stdout).toContain("serves 6 tables");
  expect(await data('mutation { createTag(input: { tag: { name: "new" } }) { tag { name } } }')).toEqual({
    createTag: { tag: { name: "new" } },
  });
}, 120_000);

test("--demo and --database exclude each other", async () => {
  await expect(open({ demo: true, database: database.url })).rejects.toThrow("Give either --demo or --database");
});

test("an unknown database is named", async () => {
  const url = Object.assign(new URL(database.url), { pathname: "/no_such" }).href;
  await expect(open({ database: url })).rejects.toThrow(/^There is no database "no_such" at .*create it\.$/);
});

describe("a start that fails says why in one sentence, and never shows the password", () => {
  const urlWith = (parts: Partial<URL>) => Object.assign(new URL(database.url), parts).href;

  async function expectFailure(args: string[], sentence: RegExp) {
    const { code, stdout, stderr } = await runCli(["serve", ...args]);
    expect({ code, stdout, stderr }).toEqual({ code: 1, stdout: "", stderr: expect.stringMatching(/^[^\n]+\.\n$/) });
    expect(stderr).toMatch(sentence);
    for (const secret of ["hunter", new URL(database.url).password].filter(Boolean))
      expect(stderr).not.toContain(secret);
  }

  async function listening() {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    return { server, port: String((server.address() as AddressInfo).port) };
  }

  test.each<[string, () => string[], RegExp]>([
    [
      "no database",
      () => [],
      /pass --database postgres:\/\/user:password@host\/name or set DATABASE_URL, or try --demo/,
    ],
    ["a malformed URL", () => ["--database", "postgres://me:1/hunter#2@127.0.0.1/shop"], /not valid.*percent-encode/],
    ["a wrong password", () => ["--database", urlWith({ password: "hunter2" })], /refused the password.*check/],
    ["no password", () => ["--database", urlWith({ password: "" })], /wants a password.*PGPASSWORD/],
    ["an empty schema", () => ["--database", empty.url], /no tables in schema "public".*create some/],
  ])("%s", (_, args, sentence) => expectFailure(args(), sentence));

  test("a database that is down", async () => {
    const { server, port } = await listening();
    await once(server.close(), "close");
    await expectFailure(
      ["--database", `postgres://me:hunter2@127.0.0.1:${port}/shop`],
      /Nothing answers at.*start PostgreSQL/,
    );
  });

  test("a busy port", async () => {
    const { server, port } = await listening();
    await expectFailure(["--database", database.url, "--port", port], /is in use.*--port/).finally(() =>
      server.close(),
    );
  });
});

test("a start prints a few notices of each kind, the important ones last, and `schema` prints all", async () => {
  const tables = [1, 2, 3, 4, 5, 6].map(
    (n) => `CREATE TABLE album${n} (id int PRIMARY KEY, area int REFERENCES area); CREATE TABLE log${n} (line text);`,
  );
  const { url } = await createDatabase(`CREATE TABLE area (id int PRIMARY KEY, password text); ${tables.join("")}`);
  const { output } = await startServer(["--database", url]);
  expect(output.stderr.trim().split("\n")).toEqual([
    ...Array(3).fill(expect.stringMatching(/^Notice: The relation .* areaByArea/)),
    "  Renamed relations: 3 more. `edgewise schema` prints them all.",
    ...Array(3).fill(expect.stringMatching(/^Notice: The table "log\d" is left out/)),
    "  Left out: 3 more. `edgewise schema` prints them all.",
    expect.stringMatching(/^Notice: .*password/),
  ]);
  expect((await runCli(["schema", "--database", url])).stderr.match(/^Notice: /gm)).toHaveLength(13);
});

test("--schema chooses the schemas, and wins over the config", async () => {
  const { url } = await createDatabase(
    ["public", "shop", "blog"]
      .map((name) => `CREATE SCHEMA IF NOT EXISTS ${name}; CREATE TABLE ${name}.${name}_notes (id int PRIMARY KEY);`)
      .join(""),
  );
  const cwd = folderWith({ "edgewise.config.json": '{ "schemas": ["public"] }' });
  const { stdout } = await runCli(["schema", "--database", url, "--schema", "shop", "--schema", "blog"], { cwd });
  expect(stdout.match(/(?<=^type )\w+Note(?= )/gm)?.sort()).toEqual(["BlogNote", "ShopNote"]);
});
