import { expect, test } from "vitest";
import { createDatabase, serverVersion } from "../support/database.js";
import { modelOf, tableOf } from "../support/model.js";
import { fieldNames, rootFields, serveInTurn } from "../support/schema.js";

const version = await serverVersion();

const USERS = `
  CREATE EXTENSION citext; CREATE DOMAIN loose AS citext;
  CREATE TABLE users (id int PRIMARY KEY, handle text, code varchar(5), email citext, alias loose, gone bool);
  INSERT INTO users VALUES (1, 'a', 'a', 'a', 'a');`;

test.each([
  ["(handle text_pattern_ops)", "handle"],
  ["(code varchar_pattern_ops)", "code"],
  ['(handle COLLATE "C")', "handle"],
  ["(handle DESC) INCLUDE (code)", "handle"],
  ["(email citext_pattern_ops)", "email"],
  ["(handle) WHERE handle IS NOT NULL", "handle"],
])("a unique index on %s gives a look-up", async (index, field) => {
  const server = await serveInTurn(`${USERS} CREATE UNIQUE INDEX ON users ${index}`);
  const lookup = rootFields(server)[2];
  expect(await server.data(`{ found: ${lookup}(${field}: "a") { databaseId } }`)).toEqual({ found: { databaseId: 1 } });
});

test.each([
  "(handle) WHERE NOT gone",
  "(handle) WHERE code IS NOT NULL",
  "(handle) WHERE handle IS NOT NULL AND gone",
  "(nullif(handle, ''))",
  "(handle, lower(code))",
  // These let in "a" and "A", which the columns take as equal.
  "(email text_pattern_ops)",
  "(alias text_pattern_ops)",
])("a unique index on %s gives none, since the column may repeat", async (index) => {
  expect(rootFields(await serveInTurn(`${USERS} CREATE UNIQUE INDEX ON users ${index}`))).toEqual(["users", "user"]);
});

test("such an index serves as a key, but takes no name and reshapes no relation", async () => {
  const server = await serveInTurn(`
    CREATE TABLE tags (name text NOT NULL); CREATE UNIQUE INDEX ON tags (name text_pattern_ops);
    CREATE TABLE tag (id int PRIMARY KEY);
    CREATE TABLE notes (id int PRIMARY KEY, tag_id int REFERENCES tag);
    CREATE UNIQUE INDEX ON notes (tag_id) WHERE tag_id IS NOT NULL`);
  expect(fieldNames(server, "Tag")).toEqual(["id", "databaseId", "notes"]);
  expect(rootFields(server)).toEqual(expect.arrayContaining(["noteByTagId", "tags_2"]));
});

test("the notice about a missing key suggests only one that an index backs", async () => {
  const { api } = await serveInTurn(`
    CREATE TABLE posts (id int PRIMARY KEY);
    CREATE TABLE replies (id int, post_id int, place int, UNIQUE (post_id, place));
    CREATE TABLE visits (id int)`);
  expect(api.notices).toEqual([
    expect.stringContaining('key: ["post_id", "place"]'),
    expect.stringContaining("key: […]"),
  ]);
});

test.runIf(version >= 18)("a temporal key is a key, and a temporal foreign key is no relation", async () => {
  const server = await serveInTurn(`
    CREATE EXTENSION btree_gist;
    CREATE TABLE prices (item int, valid daterange, PRIMARY KEY (item, valid WITHOUT OVERLAPS));
    CREATE TABLE offers (id int PRIMARY KEY, item int, valid daterange, FOREIGN KEY (item, PERIOD valid) REFERENCES prices);
    INSERT INTO prices VALUES (1, '[2021-01-01,2022-01-01)'), (1, '[2020-01-01,2021-01-01)')`);
  const page = "query ($after: String) { prices(first: 1, after: $after) { edges { cursor node { valid } } } }";
  const [first] = (await server.data(page)).prices.edges;
  const [second] = (await server.data(page, { after: first.cursor })).prices.edges;
  expect([first.node.valid, second.node.valid]).toEqual(["[2020-01-01,2021-01-01)", "[2021-01-01,2022-01-01)"]);
  expect(fieldNames(server, "Offer")).toEqual(["id", "databaseId", "item", "valid"]);
  expect(server.api.notices).toEqual([expect.stringContaining("it has a PERIOD")]);
});

test("the model knows which keys are enforced, and which can decide an upsert", async () => {
  const database = await createDatabase(`
    CREATE TABLE seats (id int PRIMARY KEY, code text UNIQUE, place int UNIQUE DEFERRABLE, label text);
    CREATE UNIQUE INDEX ON seats (label) WHERE label IS NOT NULL;
    CREATE UNLOGGED TABLE visits (id int PRIMARY KEY);
    CREATE VIEW recent AS SELECT * FROM visits;
    CREATE TABLE workers (id int PRIMARY KEY); CREATE UNLOGGED TABLE temps () INHERITS (workers)`);
  const model = await modelOf(database, {
    tables: { recent: { key: ["id"] }, counted: { sql: "SELECT count(*) FROM visits", key: ["count"] } },
  });
  const arbiters = tableOf(model, "seats").uniqueKeys.map(({ columns, arbiter }) => [columns[0]?.name, arbiter]);
  expect(Object.fromEntries(arbiters)).toEqual({ id: true, code: true, place: false, label: false });
  const having = (fact: "keyIsDeclared" | "unlogged") => model.tables.filter((t) => t[fact]).map((t) => t.name);
  expect(having("keyIsDeclared")).toEqual(["recent", "workers", "counted"]);
  expect(having("unlogged")).toEqual(["recent", "visits", "workers", "counted"]);
});
