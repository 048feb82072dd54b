import { lstatSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { buildSchema } from "graphql";
import { beforeAll, expect, test } from "vitest";
import { schema as schemaCommand } from "../../src/cli/schema.js";
import { folderWith, runCli } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { inProcess } from "./in-process.js";

let database: TestDatabase;
let printed: Awaited<ReturnType<typeof runCli>>;
const schema = (args: string[], cwd?: string) => runCli(["schema", "--database", database.url, ...args], { cwd });
const schemaHere = (flags: object, cwd = folderWith()) =>
  inProcess(cwd, () => schemaCommand({ database: database.url, ...flags }));

beforeAll(async () => {
  database = await createDatabase("CREATE TABLE notes (id int PRIMARY KEY); CREATE TABLE logs (line text)");
  printed = await schema([]);
});

test("standard output holds the schema and nothing else", () => {
  expect(printed).toMatchObject({ code: 0, stderr: expect.stringContaining('Notice: The table "logs"') });
  expect(buildSchema(printed.stdout).getType("NoteConnection")).toBeDefined();
});

test("--out writes it, folders included, before the persisted queries exist", async () => {
  const cwd = folderWith({ "edgewise.config.json": '{ "persistedQueries": { "file": "queries.json" } }' });
  expect(await schema(["--out", "api/schema.graphql"], cwd)).toMatchObject({ code: 0, stdout: "" });
  expect(readdirSync(join(cwd, "api"))).toEqual(["schema.graphql"]);
  expect(readFileSync(join(cwd, "api/schema.graphql"), "utf8")).toBe(printed.stdout);
});

test("--out writes through a link", async () => {
  const cwd = folderWith({ "real.graphql": "old" });
  symlinkSync("real.graphql", join(cwd, "link.graphql"));
  await schemaHere({ out: "link.graphql" }, cwd);
  expect(lstatSync(join(cwd, "link.graphql")).isSymbolicLink()).toBe(true);
  expect(readFileSync(join(cwd, "real.graphql"), "utf8")).toBe(printed.stdout);
});

test("--out names a file that it cannot write", async () => {
  expect(await schemaHere({ out: "." })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Cannot write . (EISDIR)"),
  });
});

test("--check accepts schema.graphql as Git on Windows checks it out", async () => {
  const cwd = folderWith({ "schema.graphql": printed.stdout.replaceAll("\n", "\r\n") });
  expect(await schemaHere({ check: true }, cwd)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("is up to date"),
  });
});

test("--check fails on a file that is out of date or missing, and writes nothing", async () => {
  const cwd = folderWith({ "old.graphql": "old" });
  const failure = (problem: string) => ({ code: 1, stderr: expect.stringContaining(problem) });
  expect(await schema(["--check", "--out", "old.graphql"], cwd)).toMatchObject(failure("old.graphql is out of date"));
  expect(await schemaHere({ check: true }, cwd)).toMatchObject(failure("schema.graphql is missing"));
  expect([readdirSync(cwd), readFileSync(join(cwd, "old.graphql"), "utf8")]).toEqual([["old.graphql"], "old"]);
});
