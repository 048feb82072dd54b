import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { sql } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { bearer, SECRET } from "../support/tokens.js";
import { globalId, linesOf, writerFor } from "./support.js";

const own = ({ claims }) => ({ owner: { eq: claims.sub } });
let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE folders (id int PRIMARY KEY, owner text);
     CREATE TABLE docs (
       id serial PRIMARY KEY, owner text NOT NULL, folder_id int REFERENCES folders, title text, state text NOT NULL DEFAULT 'draft',
       version smallint NOT NULL DEFAULT 1, level numeric(3), editor text, stamp text, deleted_by text);
     CREATE TABLE users (id int PRIMARY KEY, owner text, name text, salary int, pin text UNIQUE);`,
    {
      auth: { secret: SECRET },
      tables: {
        folders: { scope: own },
        docs: {
          scope: { deleted_by: { isNull: true } },
          columns: { stamp: false },
          write: {
            create: {
              check: { state: { eq: "draft" } },
              columns: ["title", "state", "folder_id"],
              set: ({ claims }) => ({ owner: claims.sub, stamp: sql`upper(${claims.sub}) || '$1' -- a comment` }),
            },
            update: {
              where: (request) => ({ ...own(request), state: { neq: "final" } }),
              check: own,
              columns: ["title", "state", "owner", "version", "level", "folder_id"],
              set: ({ claims }) => ({ editor: claims.name }),
            },
            delete: { where: own, set: ({ claims }) => ({ deleted_by: claims.sub }) },
          },
        },
        users: {
          columns: { salary: { visible: own }, pin: { writeOnly: true } },
          write: { create: true, update: true, delete: { where: own }, upsert: true },
        },
      },
    },
  );
});
beforeEach(() =>
  server.database.query(`TRUNCATE folders, docs, users RESTART IDENTITY;
    INSERT INTO folders VALUES (1, 'ann'), (2, 'bo');
    INSERT INTO docs (owner, title, folder_id, level) VALUES ('ann', 'a', 2, 999), ('bo', 'b', 2, 0), ('ann', 'c', 1, 0);
    INSERT INTO users VALUES (1, 'ann', 'Ann', 100, '1111'), (2, 'bo', 'Bo', 7777, '2222');`),
);

const ANN = { sub: "ann", name: "Ann" };
const ann = writerFor(() => server, ANN);
const [mine, theirs] = [globalId("docs", 1), globalId("docs", 2)];
const lines = (query: string) => linesOf(server, query);
const inputFields = async (type: string) =>
  (await ann.query(`{ __type(name: "${type}") { inputFields { name } } }`)).__type.inputFields.map(({ name }) => name);

test("`columns` and `set` decide what each input has", async () => {
  expect(await inputFields("DocCreateValues")).toEqual(["folderId", "title", "state", "folder"]);
  expect(await inputFields("DocPatchValues")).toEqual([
    "owner",
    "folderId",
    "title",
    "state",
    "version",
    "level",
    "folder",
  ]);
  expect(await inputFields("DocIncrementValues")).toEqual(["folderId", "version", "level"]);
});

test("`set` gives values and SQL, to hidden columns too", async () => {
  await ann.ok("createDocs", { docs: [{ title: "x" }, {}] });
  await ann.ok("updateDoc", { id: mine });
  expect(await lines("SELECT owner, stamp FROM docs WHERE id > 3")).toEqual(["ann ANN$1", "ann ANN$1"]);
  expect(await lines("SELECT id, editor FROM docs WHERE editor IS NOT NULL")).toEqual(["1 Ann"]);
});

test("`where` refuses another's row, and a bulk write passes over it without counting it", async () => {
  const patch = { title: "x" };
  expect(await ann.refused("updateDoc", { id: theirs, patch })).toEqual({
    code: "FORBIDDEN",
    message: "The Doc is not yours to update.",
  });
  expect(await ann.refused("updateDoc", { id: globalId("docs", 9), patch })).toMatchObject({ code: "NOT_FOUND" });
  expect(await ann.refused("deleteUser", { id: globalId("users", 2) })).toMatchObject({ code: "FORBIDDEN" });
  expect(await ann.ok("updateDocs", { where: { folderId: { eq: 2 } }, patch, atMost: 1 }, "count")).toEqual({
    count: 1,
  });
  expect(await lines("SELECT title FROM docs ORDER BY id")).toEqual(["x", "b", "c"]);
});

test("`check` takes the place of `where` afterwards, and its error names the field", async () => {
  expect(await ann.refused("updateDoc", { id: mine, patch: { owner: "bo", title: "x" } })).toMatchObject({
    code: "FORBIDDEN",
    fields: ["owner"],
  });
  expect(await ann.refused("createDoc", { doc: { state: "final" } })).toMatchObject({
    code: "FORBIDDEN",
    fields: ["state"],
  });
  await ann.ok("updateDoc", { id: mine, patch: { state: "final" } });
  expect(await ann.refused("updateDoc", { id: mine, patch: { state: "draft" } })).toMatchObject({ code: "FORBIDDEN" });
});

test("a rule that reads a missing claim refuses", async () => {
  const nameless = writerFor(() => server, { sub: "ann" });
  expect(await nameless.refused("updateDoc", { id: mine, patch: { title: "x" } })).toMatchObject({
    code: "FORBIDDEN",
    message: expect.stringContaining('"name"'),
  });
  await nameless.ok("deleteDoc", { id: mine });
  const odd = writerFor(() => server, { sub: "ann", name: { first: "Ann" } });
  expect(await odd.refused("updateDoc", { id: globalId("docs", 3) })).toMatchObject({ code: "FORBIDDEN" });
});

test("a soft delete, of one row or many, may leave the scope", async () => {
  expect(await ann.ok("deleteDocs", { where: { title: { neq: "a" } }, atMost: 1 }, "count")).toEqual({ count: 1 });
  expect(await ann.ok("deleteDoc", { id: mine }, "deletedId")).toEqual({ deletedId: mine });
  expect(await lines("SELECT deleted_by, editor FROM docs ORDER BY id")).toEqual(["ann null", "null null", "ann null"]);
});

test("a foreign key that is sent again unchanged is not refused, though it points out of sight", async () => {
  await ann.ok("updateDoc", { id: mine, patch: { folderId: 2, title: "x" } });
  await ann.ok("updateDoc", { id: mine, patch: { folder: { id: globalId("folders", 2) } } });
  const patch = { folderId: 2 };
  await ann.ok("updateDocs", { where: { title: { eq: "x" } }, patch, atMost: 1 });
  expect(await ann.refused("updateDocs", { where: { owner: { eq: "ann" } }, patch, atMost: 2 })).toMatchObject({
    fields: ["folderId"],
  });
});

test("the rules do not bind the library", async () => {
  const docs = server.api.as({ claims: ANN }).table("docs");
  expect(await docs.update(theirs, { editor: "x" })).toMatchObject({ editor: "x" });
  await docs.delete(theirs);
  expect(await lines("SELECT FROM docs")).toHaveLength(2);
});

test("an amount may be larger than its column, so long as the sum is not", async () => {
  await ann.ok("updateDoc", { id: mine, patch: { version: -30000 } });
  const increment = { level: "-1500", version: 60000 };
  expect(await ann.ok("updateDoc", { id: mine, increment }, "doc { level version }")).toEqual({
    doc: { level: "-501", version: 30000 },
  });
  expect(await ann.refused("updateDoc", { id: mine, increment })).toMatchObject({ code: "INVALID_ARGUMENT" });
});

describe("if", () => {
  const stale = { version: { eq: 0 } };

  test("gives CONFLICT only for a row that the user may change", async () => {
    for (const name of ["updateDoc", "deleteDoc"]) {
      expect(await ann.refused(name, { id: mine, if: stale })).toMatchObject({ code: "CONFLICT" });
      expect(await ann.refused(name, { id: theirs, if: stale })).toMatchObject({ code: "FORBIDDEN" });
      expect(await ann.refused(name, { id: globalId("docs", 9), if: stale })).toMatchObject({ code: "NOT_FOUND" });
      await ann.ok(name, { id: mine, if: { version: { eq: 1 } } });
    }
  });

  test.each([null, {}, { version: null }, { version: { eq: null } }])(
    "never skips a condition: %j",
    async (condition) => {
      expect(await ann.refused("deleteDoc", { id: mine, if: condition })).toMatchObject({ code: "INVALID_ARGUMENT" });
    },
  );

  test("refuses a variable that was not sent", async () => {
    const query = `mutation ($v: Int) { deleteDoc(input: { id: "${mine}", if: { title: { eq: "a" }, version: { eq: $v } } }) { deletedId } }`;
    expect((await server.error(query, {}, await bearer(ANN))).message).toContain('"input.if.version.eq" is $v');
  });

  test("in the library, can be caught without failing the transaction", async () => {
    await server.api.as({ claims: ANN }).transaction(async (tx) => {
      const docs = tx.table("docs");
      await expect(docs.update(mine, { title: "x" }, { if: stale })).rejects.toMatchObject({ code: "CONFLICT" });
      await expect(docs.delete(mine, { if: stale })).rejects.toMatchObject({ code: "CONFLICT" });
      await docs.update(mine, { title: "y" }, { if: { version: { eq: 1 } } });
    });
    expect(await lines("SELECT title FROM docs WHERE id = 1")).toEqual(["y"]);
  });
});

describe("a column that is masked or write-only", () => {
  const [me, bo] = [globalId("users", 1), globalId("users", 2)];
  const refusal = { code: "FORBIDDEN", fields: ["salary"] };

  test("cannot be written in a row where it is masked", async () => {
    expect(await ann.refused("updateUser", { id: bo, patch: { salary: null } })).toMatchObject(refusal);
    expect(await ann.refused("updateUser", { id: bo, patch: { salary: 1, owner: "ann" } })).toMatchObject(refusal);
    expect(await ann.refused("updateUser", { id: bo, increment: { salary: 1 } })).toMatchObject(refusal);
    expect(await ann.refused("upsertUser", { user: { databaseId: 2, salary: 1 } })).toMatchObject(refusal);
    expect(await ann.refused("createUser", { user: { databaseId: 3, owner: "bo", salary: 1 } })).toMatchObject(refusal);
    await expect(server.api.as({ claims: ANN }).table("users").update(bo, { salary: 1 })).rejects.toMatchObject({
      code: "FORBIDDEN",
    });
    const where = { databaseId: { lt: 3 } };
    expect(await ann.ok("updateUsers", { where, increment: { salary: 1 }, atMost: 1 }, "count")).toEqual({ count: 1 });
    await ann.ok("createUsers", {
      users: [
        { databaseId: 3, owner: "ann", salary: 3 },
        { databaseId: 4, owner: "bo" },
      ],
    });
    expect(await ann.ok("updateUser", { id: bo, patch: { name: "x" } }, "user { salary }")).toEqual({
      user: { salary: null },
    });
    expect(await lines("SELECT salary FROM users ORDER BY id")).toEqual(["101", "7777", "3", "null"]);
  });

  test("is NULL to `if` and to a bulk filter", async () => {
    const [guess, patch] = [{ salary: { eq: 7777 } }, { name: "x" }];
    expect(await ann.refused("updateUser", { id: bo, if: guess, patch })).toMatchObject({ code: "CONFLICT" });
    expect(await ann.ok("updateUsers", { where: guess, patch, atMost: 0 }, "count")).toEqual({ count: 0 });
  });

  test("is written, named in its errors, and no key of an upsert", async () => {
    await ann.ok("updateUser", { id: me, patch: { pin: "3333" } });
    expect(await lines("SELECT pin FROM users WHERE id = 1")).toEqual(["3333"]);
    expect(await ann.refused("updateUser", { id: me, patch: { pin: "2222" } })).toMatchObject({ fields: ["pin"] });
    const { __type } = await ann.query('{ __type(name: "UserUniqueKey") { enumValues { name } } }');
    expect(__type.enumValues).toEqual([{ name: "DATABASE_ID" }]);
  });
});
