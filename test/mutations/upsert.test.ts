import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { roleName, SECRET } from "../support/tokens.js";
import { globalId, linesOf, trigger, writerFor } from "./support.js";

const role = roleName("upserter");
const ALL = { create: true, update: true, delete: true, upsert: true };
const SUB = "current_setting('request.jwt.claims')::json ->> 'sub'";
let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE ROLE ${role};
     CREATE TABLE tags (
       id serial PRIMARY KEY, org int NOT NULL, name text NOT NULL, code text UNIQUE, colour text DEFAULT 'grey',
       size int DEFAULT 1, origin text, owner text, editor text, UNIQUE (org, name));
     CREATE TABLE aliases (id serial PRIMARY KEY, tag_id int NOT NULL REFERENCES tags, word text);
     CREATE TABLE prefs (owner text DEFAULT ${SUB}, name text, value text, code text UNIQUE, PRIMARY KEY (owner, name));
     ALTER TABLE prefs ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON prefs USING (owner = ${SUB});
     CREATE TABLE people (id serial PRIMARY KEY, email text UNIQUE, name text, handle text GENERATED ALWAYS AS (lower(name)) STORED UNIQUE);
     ${trigger("BEFORE INSERT", "people", "NEW.email = lower(NEW.email); RETURN CASE WHEN NEW.name IS DISTINCT FROM 'drop' THEN NEW END;")}
     CREATE TABLE slots (id serial PRIMARY KEY, place int UNIQUE DEFERRABLE, note text);
     CREATE TABLE events (year int, n int, note text, PRIMARY KEY (year, n)) PARTITION BY LIST (year);
     CREATE TABLE events_1 PARTITION OF events DEFAULT;
     GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role};`,
    {
      auth: { secret: SECRET, roles: [role] },
      tables: {
        tags: {
          scope: ({ claims }) => ({ org: { eq: claims.org } }),
          columns: { org: false },
          write: {
            create: { check: { size: { lt: 10 } }, set: ({ claims }) => ({ owner: claims.sub }) },
            update: {
              where: ({ claims }) => ({ owner: { eq: claims.sub } }),
              check: { size: { lt: 100 } },
              columns: ["colour", "size"],
              set: ({ claims }) => ({ editor: claims.sub }),
            },
            upsert: true,
          },
        },
        aliases: { write: ["create"] },
        ...Object.fromEntries(["prefs", "people", "slots", "events"].map((name) => [name, { write: ALL }])),
      },
    },
  );
});
afterAll(() => server.database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
beforeEach(() =>
  server.database.query(`TRUNCATE tags, prefs, people, slots, events RESTART IDENTITY CASCADE;
    INSERT INTO tags (org, name, code, colour, origin, owner)
    VALUES (1, 'a', 'A', 'red', 'old', 'ann'), (1, 'b', 'B', 'red', 'old', 'bo'), (2, 'c', 'C', 'red', 'old', 'ann');`),
);

const ANN = { role, sub: "ann", org: 1 };
const [ann, bo] = [ANN, { ...ANN, sub: "bo" }].map((claims) => writerFor(() => server, claims));
const lines = (query: string) => linesOf(server, query);
const TAG = "created tag { databaseId colour size origin owner editor }";

test("an existing row changes only in the given fields that `update` allows, under each branch's `set`", async () => {
  const values = { size: 2, origin: "new" };
  expect(await ann.ok("upsertTag", { tag: { name: "a", ...values }, by: "NAME" }, TAG)).toEqual({
    created: false,
    tag: { databaseId: 1, colour: "red", size: 2, origin: "old", owner: "ann", editor: "ann" },
  });
  expect(await ann.ok("upsertTag", { tag: { name: "c", ...values }, by: "NAME" }, TAG)).toEqual({
    created: true,
    tag: { databaseId: 4, colour: "grey", size: 2, origin: "new", owner: "ann", editor: null },
  });
});

test("without `by` it goes by the table's key, and creates a row that has none", async () => {
  expect(
    await ann.ok("upsertTag", { tag: { databaseId: 1, name: "x" } }, "created tag { name } tagEdge { node { id } }"),
  ).toEqual({
    created: false,
    tag: { name: "a" },
    tagEdge: { node: { id: globalId("tags", 1) } },
  });
  expect(await ann.ok("upsertTag", { tag: { name: "x" } }, "created")).toEqual({ created: true });
  expect(await ann.ok("upsertTag", { tag: { name: "y", code: null }, by: "CODE" }, "created")).toEqual({
    created: true,
  });
});

test("each branch has its own `check`", async () => {
  await ann.ok("upsertTag", { tag: { name: "a", size: 50 }, by: "NAME" });
  for (const tag of [
    { name: "x", size: 50 },
    { name: "a", size: 500 },
  ]) {
    expect(await ann.refused("upsertTag", { tag, by: "NAME" })).toMatchObject({ code: "FORBIDDEN", fields: ["size"] });
  }
});

test.each(["B", "C"])("a row that the user may not update gives what a create gives: %s", async (code) => {
  const before = await lines("TABLE tags");
  const tag = { name: "x", code, colour: "blue" };
  expect(await ann.refused("upsertTag", { tag, by: "CODE" })).toEqual(await ann.refused("createTag", { tag }));
  expect(await lines("TABLE tags")).toEqual(before);
});

test("`keepExisting` gives a visible row as it is, and writes nothing nested in it", async () => {
  const tag = (code: string) => ({ name: "x", code, colour: "blue", aliases: { create: [{ word: code }] } });
  const input = (code: string) => ({ tag: tag(code), by: "CODE", keepExisting: true });
  expect(await ann.ok("upsertTag", input("B"), TAG)).toMatchObject({
    created: false,
    tag: { colour: "red", editor: null },
  });
  expect(await ann.refused("upsertTag", input("C"))).toMatchObject({ code: "CONSTRAINT_VIOLATION" });
  expect(await ann.ok("upsertTag", input("D"), TAG)).toMatchObject({ created: true, tag: { colour: "blue" } });
  await ann.ok("upsertTag", { ...input("A"), keepExisting: false });
  expect(await lines("SELECT word, code FROM aliases JOIN tags ON tags.id = tag_id ORDER BY 1")).toEqual([
    "A A",
    "D D",
  ]);
});

test("many rows come back in the order given, whatever each names, in statements that do not grow with them", async () => {
  const tags = [{ name: "z", size: 3 }, { name: "a", colour: null }, { name: "y" }];
  expect(await ann.ok("upsertTags", { tags, by: "NAME" }, "tags { name colour size }")).toEqual({
    tags: [
      { name: "z", colour: "grey", size: 3 },
      { name: "a", colour: null, size: 1 },
      { name: "y", colour: "grey", size: 1 },
    ],
  });
  const count = async (size: number) => {
    const many = Array.from({ length: size }, (_, n) => ({ name: `n${n}`, size: n % 9 }));
    return (await statementsOf(() => ann.ok("upsertTags", { tags: many, by: "NAME" }))).length;
  };
  await count(2);
  expect(await count(4)).toBe(await count(400));
  expect(await ann.refused("upsertTags", { tags: [...tags, { name: "z" }], by: "NAME" })).toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining('"input.tags[3]" is the same row as "input.tags[0]"'),
  });
});

test("under row security, a default can be part of the key, and another's row is never taken over", async () => {
  const upsert = (user, value: string) => user.ok("upsertPref", { pref: { name: "theme", value } }, "created");
  expect([await upsert(ann, "1"), await upsert(bo, "2"), await upsert(ann, "3")].map(({ created }) => created)).toEqual(
    [true, true, false],
  );
  await bo.ok("upsertPref", { pref: { name: "theme", code: "x" } });
  expect(await ann.refused("upsertPref", { pref: { name: "other", code: "x" }, by: "CODE" })).toMatchObject({
    code: "CONSTRAINT_VIOLATION",
  });
  expect(await lines("SELECT owner, value FROM prefs ORDER BY 1")).toEqual(["ann 3", "bo 2"]);
});

test("it finds a row whose key a trigger rewrites or the database generates", async () => {
  const people = server.api.table("people");
  await people.create({ email: "b@x", name: "Bo" });
  const rows = [
    { email: "C@x", name: "Cy" },
    { email: "B@x", name: "Bob" },
    { email: "A@x", name: "Ann" },
  ];
  expect((await people.upsert(rows, { by: ["email"] })).map(({ row, created }) => `${row.name} ${created}`)).toEqual([
    "Cy true",
    "Bob false",
    "Ann true",
  ]);
  expect(await people.upsert({ name: "ANN" }, { by: ["handle"], keepExisting: true })).toMatchObject({
    row: { name: "Ann" },
    created: false,
  });
  expect(await people.upsert({ email: "d@x", name: "drop" }, { by: ["email"] })).toEqual({ row: null, created: false });
  await expect(people.upsert([{ email: "E@x" }, { email: "e@X" }], { by: ["email"] })).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
  });
  await expect(people.upsert({}, { by: ["name"] })).rejects.toThrow('Give ["databaseId"] or ["email"] or ["handle"]');
});

test.each([
  ["a key that can be deferred", "upsertSlots", (n: number) => ({ place: n, note: "x" }), { by: "PLACE" }, "slots"],
  ["a partitioned table", "upsertEvents", (n: number) => ({ year: 1, n, note: "x" }), {}, "events"],
  ["rows that are kept", "upsertEvents", (n: number) => ({ year: 1, n }), { keepExisting: true }, "events"],
])("concurrent upserts in opposite orders all succeed, with %s", async (_, name, row, options, table) => {
  const rows = Array.from({ length: 50 }, (_, n) => row(n));
  const send = (index: number) =>
    ann.ok(name, { [table]: index % 2 ? rows : [...rows].reverse(), ...options }, `${table} { id }`);
  const results = await Promise.all(Array.from({ length: 8 }, (_, index) => send(index)));
  expect(results.map((result) => result[table].length)).toEqual(Array(8).fill(50));
  expect(await lines(`SELECT count(*) FROM ${table}`)).toEqual(["50"]);
});

test("an upsert that waits for another's insert then meets the rules of an update", async () => {
  const { database } = server;
  await database.query("BEGIN; INSERT INTO tags (org, name, owner) VALUES (1, 'x', 'bo'), (1, 'y', 'ann')");
  const results = Promise.all(
    ["x", "y"].map((name) => ann.send("upsertTag", { tag: { name, size: 5 }, by: "NAME" }, "created")),
  );
  const waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))";
  await expect.poll(() => lines(waiting), { timeout: 20_000 }).toEqual(["2"]);
  await database.query("COMMIT");
  expect(await results).toMatchObject([
    { errors: [{ extensions: { code: "CONSTRAINT_VIOLATION" } }] },
    { data: { result: { created: false } } },
  ]);
  expect(await lines("SELECT name, size FROM tags WHERE name > 'c' ORDER BY 1")).toEqual(["x 1", "y 5"]);
});

test("NULL matches NULL in a key that says so", async ({ skip }) => {
  if (Number((await lines("SHOW server_version_num"))[0]) < 150000) skip();
  const { api } = await serve(
    "CREATE TABLE rates (id serial PRIMARY KEY, region text, rate int, UNIQUE NULLS NOT DISTINCT (region))",
  );
  const upsert = (rate: number) => api.table("rates").upsert({ rate }, { by: ["region"] });
  await upsert(1);
  expect(await upsert(2)).toMatchObject({ created: false, row: { databaseId: 1, rate: 2 } });
});

describe("a key that holds only among the rows that are not deleted", () => {
  const start = () =>
    serve(
      `CREATE TABLE topics (id serial PRIMARY KEY, name text NOT NULL, code text, size int, "deletedAt" timestamptz);
       CREATE UNIQUE INDEX ON topics (name) WHERE "deletedAt" IS NULL;
       CREATE UNIQUE INDEX ON topics (code) WHERE "deletedAt" IS NULL AND size > 0;
       INSERT INTO topics (name, size, "deletedAt") VALUES ('sql', 0, now()), ('sql', 0, now())`,
      { tables: { topics: { write: ALL } } },
    );
  const UPSERT = `mutation ($size: Int) { upsertTopic(input: { topic: { name: "sql", size: $size }, by: NAME }) { created } }`;
  const STORED = `SELECT name, size, "deletedAt" IS NULL FROM topics ORDER BY id`;

  test("leaves the deleted rows alone, and gives one row to concurrent upserts", async () => {
    const topics = await start();
    const results = await Promise.all(Array.from({ length: 10 }, () => topics.data(UPSERT, { size: 1 })));
    expect(results.filter(({ upsertTopic }) => upsertTopic.created)).toHaveLength(1);
    expect(await topics.data(UPSERT, { size: 2 })).toEqual({ upsertTopic: { created: false } });
    expect(await linesOf(topics, STORED)).toEqual(["sql 0 false", "sql 0 false", "sql 2 true"]);
  });

  test("matches no row for one that is given as deleted, as ON CONFLICT would not", async () => {
    const topics = await start();
    await topics.api.table("topics").upsert({ name: "sql", size: 1 }, { by: ["name"] });
    await topics.api
      .table("topics")
      .upsert({ name: "sql", size: 2, deletedAt: "2020-01-01T00:00:00Z" }, { by: ["name"] });
    expect((await linesOf(topics, STORED)).slice(2)).toEqual(["sql 1 true", "sql 2 false"]);
  });

  test("is offered only if its index has no other condition", async () => {
    const { __type } = await (await start()).data('{ __type(name: "TopicUniqueKey") { enumValues { name } } }');
    expect(__type.enumValues).toEqual([{ name: "DATABASE_ID" }, { name: "NAME" }]);
  });
});

test("more rows than one statement has parameters for", async () => {
  const rows = Array.from({ length: 22_000 }, (_, n) => ({ year: 1, n, note: "x" }));
  await server.api.table("events").create(rows.slice(0, 10));
  const results = await server.api.table("events").upsert(rows);
  expect(results.filter(({ row, created }, n) => row.n === n && created === n >= 10)).toHaveLength(22_000);
});
