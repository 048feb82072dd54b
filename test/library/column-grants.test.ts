import { beforeAll, beforeEach, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, createRole, loggedInAs, type TestDatabase } from "../support/database.js";

let database: TestDatabase;
let server: TestServer;
beforeAll(async () => {
  const role = await createRole();
  database = await createDatabase(`
    CREATE TABLE people (id int PRIMARY KEY, name text UNIQUE, pay int DEFAULT 9);
    GRANT SELECT (id, name, pay), INSERT (id, name), UPDATE (name) ON people TO ${role};
    CREATE TABLE letters (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, body text);
    GRANT SELECT (id, body), INSERT (body) ON letters TO ${role}`);
  const computed = { plus: { args: { n: "int" }, sql: "id + args.n" } };
  server = await serve(loggedInAs(database, role), { tables: { people: { computed } } });
  // These stay in the schema, as they would if another serving role could read them.
  await database.query(`REVOKE SELECT (pay) ON people FROM ${role}; REVOKE SELECT (id, body) ON letters FROM ${role}`);
});
beforeEach(() => database.query("TRUNCATE people, letters; INSERT INTO people VALUES (1, 'Ann')"));

const people = () => server.api.table("people");
const columns = ["name"];

test("a role with column grants reads and writes once it names its columns", async () => {
  const ann = { databaseId: 1 };
  await expect(people().update(ann, { name: "x" })).rejects.toMatchObject({ code: "FORBIDDEN" });
  expect(await people().find(ann, { columns })).toEqual({ name: "Ann" });
  expect(await people().update(ann, { name: "Anna" }, { columns })).toEqual({ name: "Anna" });
  expect(await people().create({ databaseId: 2, name: "Bo" }, { columns })).toEqual({ name: "Bo" });
  expect(await people().upsert({ databaseId: 2, name: "Bob" }, { columns })).toEqual({
    row: { name: "Bob" },
    created: false,
  });
  expect(await database.query("SELECT name FROM people ORDER BY id")).toEqual([{ name: "Anna" }, { name: "Bob" }]);
});

test("a role that may add rows but not read them asks for no columns", async () => {
  const letters = server.api.table("letters");
  await expect(letters.create({ body: "a" })).rejects.toMatchObject({ code: "FORBIDDEN" });
  expect(await letters.create([{ body: "b" }, { body: "c" }], { columns: [] })).toEqual([{}, {}]);
  expect(await database.query("SELECT body FROM letters ORDER BY id")).toEqual([{ body: "b" }, { body: "c" }]);
});

test("writes side by side each get their own arguments' values", async () => {
  const rows = await server.api.transaction((tx) =>
    Promise.all(
      [10, 20].map((n) =>
        tx
          .table("people")
          .create([{ databaseId: n }, { databaseId: n + 1 }], { columns: [{ field: "plus", args: { n } }] }),
      ),
    ),
  );
  expect(rows.flat().map(({ plus }) => plus)).toEqual([20, 21, 40, 41]);
});

test("an unknown column is refused before anything is written", async () => {
  await expect(people().create({ databaseId: 2 }, { columns: ["nme"] })).rejects.toThrow(/Did you mean "name"/);
  expect(await database.query("SELECT id FROM people")).toEqual([{ id: 1 }]);
});
