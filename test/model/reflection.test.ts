import { randomBytes } from "node:crypto";
import type { GraphQLObjectType } from "graphql";
import { describe, expect, onTestFinished, test } from "vitest";
import { serve } from "../support/api.js";
import { createDatabase } from "../support/database.js";
import { expectValid, fieldNames, fieldTypes, rootFields, serveInTurn } from "../support/schema.js";

test("a partitioned table is served once, as its parent, and so is a key to it", async () => {
  const server = await serveInTurn(`
    CREATE TABLE events (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE events_low PARTITION OF events FOR VALUES FROM (0) TO (10);
    CREATE TABLE events_high PARTITION OF events DEFAULT PARTITION BY HASH (id);
    CREATE TABLE events_rest PARTITION OF events_high FOR VALUES WITH (MODULUS 1, REMAINDER 0);
    CREATE TABLE notes (id int PRIMARY KEY, event_id int REFERENCES events);
    INSERT INTO events VALUES (20), (1); INSERT INTO notes VALUES (1, 20)`);
  expect(rootFields(server)).toEqual(["events", "event", "notes", "note"]);
  expect(fieldNames(server, "Note")).toEqual(["id", "databaseId", "eventId", "event"]);
  expect((await server.data("{ events { nodes { databaseId notes { totalCount } } } }")).events.nodes).toEqual([
    { databaseId: 1, notes: { totalCount: 0 } },
    { databaseId: 20, notes: { totalCount: 1 } },
  ]);
  expect(server.api.notices).toEqual([]);
});

test("a composite key orders and finds rows in its own column order", async () => {
  const { data } = await serveInTurn(`
    CREATE TABLE seats (aisle int, hall text, PRIMARY KEY (hall, aisle));
    INSERT INTO seats VALUES (1, 'b'), (2, 'a')`);
  const { seats, seat } = await data('{ seats { nodes { hall } } seat(hall: "b", aisle: 1) { id } }');
  expect(seats.nodes).toEqual([{ hall: "a" }, { hall: "b" }]);
  expect(await data("query ($id: ID!) { node(id: $id) { ... on Seat { hall aisle } } }", seat)).toEqual({
    node: { hall: "b", aisle: 1 },
  });
});

test("each unique constraint or plain unique index gives one look-up", async () => {
  const server = await serveInTurn(`
    CREATE TABLE users (id int PRIMARY KEY, email text UNIQUE, team int, nick text, phone text, code text,
                        UNIQUE (team, nick), UNIQUE (nick, team));
    CREATE UNIQUE INDEX ON users (id);
    CREATE UNIQUE INDEX ON users (code DESC) INCLUDE (phone);
    CREATE UNIQUE INDEX ON users (phone) WHERE team = 1;
    CREATE UNIQUE INDEX ON users (lower(nick));
    INSERT INTO users VALUES (1, 'a@example.com', 2, 'al')`);
  expect(rootFields(server)).toEqual(["users", "user", "userByCode", "userByEmail", "userByNickAndTeam"]);
  expect(
    await server.data('{ a: userByNickAndTeam(team: 2, nick: "al") { email } b: userByEmail(email: "b") { email } }'),
  ).toEqual({ a: { email: "a@example.com" }, b: null });
});

test.each([
  ["bytea", "\\x00ff", '"AP8="'],
  ["timestamptz", "2024-03-31 03:00:00.0003+02", '"2024-03-31T01:00:00.0003Z"'],
  ["numeric", "1.50", '"1.5"'],
  ["money", "1.50", '"1.5"'],
  ["float8", "0.1", "0.1"],
  ["boolean", "t", "true"],
  ["char(3)", "a", '"a"'],
  ["interval", "1 day", '"P1D"'],
  ["jsonb", '{"a": 1}', "{ a: 1 }"],
  ["int[]", "{1,2}", "[1, 2]"],
  ["inet", "10.0.0.1", '"10.0.0.1"'],
  ["size", "big", "BIG"],
  ["pair", "(1,)", '"(1,)"'],
])("a key of type %s serves look-ups, ids and relations", async (type, stored, argument) => {
  const { data } = await serveInTurn(`
    CREATE TYPE size AS ENUM ('big'); CREATE TYPE pair AS (a int, b int);
    CREATE TABLE parents (code ${type} PRIMARY KEY);
    CREATE TABLE children (id int PRIMARY KEY, code ${type} REFERENCES parents);
    INSERT INTO parents VALUES ('${stored}'); INSERT INTO children VALUES (1, '${stored}')`);
  const { parent } = await data(`{ parent(code: ${argument}) { id children { nodes { parent { id } } } } }`);
  expect(parent.children.nodes).toEqual([{ parent: { id: parent.id } }]);
  expect(await data("query ($id: ID!) { node(id: $id) { id } }", { id: parent.id })).toEqual({
    node: { id: parent.id },
  });
});

test("without a primary key, a unique key that has no NULLs serves", async () => {
  const server = await serveInTurn(`
    CREATE TABLE codes (loose text UNIQUE, code text NOT NULL UNIQUE);
    CREATE TABLE logs (line text UNIQUE);
    CREATE TABLE nothing ();
    CREATE VIEW recent AS SELECT 1 AS one, 2 AS id`);
  expect(rootFields(server)).toEqual(["codes", "code", "codeByLoose"]);
  expect(server.api.notices).toEqual([
    'The table "logs" is left out: it has no key. If "line" can never be NULL, declare that in the config: tables: { "logs": { key: ["line"] } }.',
    expect.stringContaining('The table "nothing" is left out: it has no key.'),
    'The view "recent" is left out: it has no key. Name the columns that are never NULL and together unique in the config: tables: { "recent": { key: […] } }.',
  ]);
});

test("NOT NULL is non-null, a dropped column is gone, and an enum without labels is text", async () => {
  const server = await serveInTurn(`
    CREATE TYPE void_kind AS ENUM ();
    CREATE TABLE t (id int PRIMARY KEY, a text NOT NULL, gone int, b text, c void_kind,
                    d int GENERATED ALWAYS AS (id * 2) STORED);
    ALTER TABLE t DROP gone`);
  expectValid(server.api.schema);
  expect(fieldTypes(server, "T")).toEqual({
    id: "ID!",
    databaseId: "Int!",
    a: "String!",
    b: "String",
    c: "String",
    d: "Int",
  });
});

test("comments become descriptions, whatever they hold", async () => {
  const comment = 'Says """hi"""\n  and \\ more. ';
  const { api } = await serveInTurn(`
    CREATE TYPE mood AS ENUM ('calm'); CREATE TABLE notes (id int PRIMARY KEY, mood mood);
    COMMENT ON TYPE mood IS 'A feeling.'; COMMENT ON TABLE notes IS 'A note.';
    COMMENT ON COLUMN notes.mood IS '${comment}'`);
  expectValid(api.schema);
  const note = api.schema.getType("Note") as GraphQLObjectType;
  expect([note.description, note.getFields().mood.description, api.schema.getType("Mood")?.description]).toEqual([
    "A note.",
    comment,
    "A feeling.",
  ]);
});

test("a table that others inherit from comes with a warning", async () => {
  const { api } = await serveInTurn(`
    CREATE TABLE places (id int PRIMARY KEY); CREATE TABLE cities (PRIMARY KEY (id)) INHERITS (places)`);
  expect(api.notices).toEqual([expect.stringContaining('Other tables inherit from "places"')]);
});

test("an extension's own tables and views are not served", async () => {
  const server = await serveInTurn("CREATE EXTENSION pg_buffercache; CREATE TABLE notes (id int PRIMARY KEY)");
  expect([rootFields(server), server.api.notices]).toEqual([["notes", "note"], []]);
});

describe("what the serving role may not read", () => {
  async function databaseWithReader() {
    const role = `reader_${randomBytes(6).toString("hex")}`;
    const database = await createDatabase(`
      CREATE ROLE ${role} LOGIN PASSWORD 'reader';
      CREATE TABLE vaults (id int PRIMARY KEY);
      CREATE TABLE keyless (id int PRIMARY KEY, name text);
      CREATE TABLE users (id int PRIMARY KEY, name text, hash text UNIQUE, vault_id int REFERENCES vaults);
      INSERT INTO users VALUES (1, 'Al', 'x');
      GRANT SELECT (id, name, vault_id) ON users TO ${role}; GRANT SELECT (name) ON keyless TO ${role}`);
    onTestFinished(async () => {
      await database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
    });
    return { database, role };
  }

  test.each(["the login role", "auth.anonymousRole"])("is left out with a notice, for %s", async (way) => {
    const { database, role } = await databaseWithReader();
    const url = Object.assign(new URL(database.url), { username: role, password: "reader" }).href;
    const server = await serve(
      database,
      way === "the login role" ? { database: url } : { auth: { anonymousRole: role } },
    );
    expect(rootFields(server)).toEqual(["users", "user"]);
    expect(fieldNames(server, "User")).toEqual(["id", "databaseId", "name", "vaultId"]);
    expect(await server.data("{ users { nodes { name } } }")).toEqual({ users: { nodes: [{ name: "Al" }] } });
    expect(server.api.notices).toEqual([
      'The table "keyless" is left out: no serving role may read its key. GRANT SELECT on it to serve it.',
      'The table "vaults" is left out: no serving role may read it. GRANT SELECT on it to serve it.',
      'Table "users" is served without "hash", which no serving role may read.',
    ]);
    await server.close();
  });
});
