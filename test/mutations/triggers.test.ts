import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { roleName, SECRET } from "../support/tokens.js";
import { globalId, linesOf, trigger, writerFor } from "./support.js";

const role = roleName("writer");
let database: TestDatabase;
let server: TestServer;
beforeAll(async () => {
  database = await createDatabase(`CREATE ROLE ${role}`);
});
afterAll(() => database.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));

const user = writerFor(() => server, { role, org: 1 });
const lines = (query: string) => linesOf(server, query);
const first = globalId("notes", 1);
const NOTE = "note { databaseId body }";

const TABLE =
  "(id serial PRIMARY KEY, org int NOT NULL DEFAULT 1, body text, folder_id int REFERENCES folders, gone bool DEFAULT false)";
const ROWS = "(org, body) VALUES (1, 'a'), (1, 'b'), (2, 'c')";
const PLAIN = `CREATE TABLE notes ${TABLE}; INSERT INTO notes ${ROWS};`;
const HEIR = `${PLAIN} CREATE TABLE heir () INHERITS (notes);`;
const ARCHIVE = `${PLAIN} CREATE TABLE archive (LIKE notes);`;
const VIEW = `CREATE TABLE base ${TABLE}; INSERT INTO base ${ROWS}; CREATE VIEW notes AS SELECT DISTINCT * FROM base;`;

describe.each([false, true])("with a scope: %s", (scoped) => {
  async function start(sql: string) {
    await server?.close();
    await database.query(`DROP SCHEMA public CASCADE; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO ${role};
      CREATE TABLE folders (id int PRIMARY KEY, org int); INSERT INTO folders VALUES (1, 1), (2, 2); ${sql}
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO ${role}`);
    const scope = (more: object) => scoped && { scope: ({ claims }) => ({ org: { eq: claims.org }, ...more }) };
    server = await serve(database, {
      auth: { secret: SECRET, roles: [role] },
      expose: "listed",
      tables: {
        folders: { ...scope({}) },
        notes: {
          key: ["id"],
          references: { folder_id: "folders" },
          write: { create: true, update: true, delete: true, upsert: true },
          ...scope({ gone: { eq: false } }),
        },
      },
    });
  }

  /** `store` is the table that the rows end up in. */
  async function expectScopeToHold(name: string, input: (values: object) => object, store: string) {
    const before = await lines(`TABLE ${store} ORDER BY id`);
    for (const values of scoped ? [{ org: 2 }, { folderId: 2 }] : []) {
      expect(await user.refused(name, input(values))).toMatchObject({ code: "FORBIDDEN", fields: Object.keys(values) });
    }
    expect(await lines(`TABLE ${store} ORDER BY id`)).toEqual(before);
  }

  test.each([
    [
      "a trigger stores it in an heir",
      HEIR + trigger("BEFORE INSERT", "notes", "INSERT INTO heir VALUES (NEW.*); RETURN NULL;"),
      "heir",
      true,
    ],
    [
      "a trigger stores it in an heir under a new key, in a subtransaction",
      HEIR +
        trigger(
          "BEFORE INSERT",
          "notes",
          `BEGIN INSERT INTO heir (org, body, folder_id) VALUES (NEW.org, NEW.body, NEW.folder_id);
        EXCEPTION WHEN undefined_table THEN NULL; END; RETURN NULL;`,
        ),
      "heir",
      true,
    ],
    [
      "a rule stores it in an heir",
      `${HEIR} CREATE RULE r AS ON INSERT TO notes WHERE NEW.body <> '' DO INSTEAD INSERT INTO heir VALUES (NEW.*);`,
      "heir",
      true,
    ],
    [
      "a trigger stores it in another table",
      ARCHIVE + trigger("BEFORE INSERT", "notes", "INSERT INTO archive VALUES (NEW.*); RETURN NULL;"),
      "archive",
      false,
    ],
    [
      "a rule stores it in another table",
      `${ARCHIVE} CREATE RULE r AS ON INSERT TO notes DO INSTEAD INSERT INTO archive VALUES (NEW.*);`,
      "archive",
      false,
    ],
    [
      "a trigger moves it on afterwards",
      ARCHIVE +
        trigger(
          "AFTER INSERT",
          "notes",
          "INSERT INTO archive VALUES (NEW.*); DELETE FROM notes WHERE id = NEW.id; RETURN NULL;",
        ),
      "archive",
      false,
    ],
    [
      "a rule copies it",
      `${ARCHIVE} CREATE RULE r AS ON INSERT TO notes DO ALSO INSERT INTO archive (id, org, body) VALUES (0, NEW.org, NEW.body);`,
      "archive",
      true,
    ],
    [
      "a view's trigger stores it",
      VIEW +
        trigger(
          "INSTEAD OF INSERT",
          "notes",
          "INSERT INTO base (org, body, folder_id) VALUES (coalesce(NEW.org, 1), NEW.body, NEW.folder_id) RETURNING * INTO NEW; RETURN NEW;",
        ),
      "base",
      true,
    ],
    [
      "a view's trigger stores it and gives no key",
      VIEW +
        trigger(
          "INSTEAD OF INSERT",
          "notes",
          "INSERT INTO base (org, body, folder_id) VALUES (coalesce(NEW.org, 1), NEW.body, NEW.folder_id); RETURN NEW;",
        ),
      "base",
      false,
    ],
    [
      "a view's rule stores it",
      `${VIEW} CREATE RULE r AS ON INSERT TO notes DO INSTEAD INSERT INTO base (org, body, folder_id) VALUES (coalesce(NEW.org, 1), NEW.body, NEW.folder_id) RETURNING *;`,
      "base",
      true,
    ],
  ])("a create stays when %s", async (_, sql, store, isReadable) => {
    await start(sql);
    const { note } = await user.ok("createNote", { note: { body: "x", folderId: 1 } }, NOTE);
    expect(note?.body).toBe(isReadable ? "x" : undefined);
    const { notes } = await user.ok("createNotes", { notes: [{ body: "z" }, { body: "y" }] }, "notes { body }");
    expect(notes).toEqual(isReadable ? [{ body: "z" }, { body: "y" }] : []);
    const row = await server.api
      .as({ claims: { role, org: 1 } })
      .table("notes")
      .create({ body: "w" });
    expect(row?.body).toBe(isReadable ? "w" : undefined);
    expect(await lines(`SELECT body FROM ${store} WHERE body > 'c' ORDER BY 1`)).toEqual(["w", "x", "y", "z"]);
    await expectScopeToHold("createNotes", (values) => ({ notes: [{ body: "ok" }, { body: "no", ...values }] }), store);
  });

  test("a row that a trigger drops is left out, and is not mistaken for an earlier one", async () => {
    await start(
      HEIR +
        trigger(
          "BEFORE INSERT",
          "notes",
          "IF NEW.body <> 'drop' THEN INSERT INTO heir VALUES (NEW.*); END IF; RETURN NULL;",
        ),
    );
    const data = await user.query(`mutation {
      a: createNotes(input: { notes: [{ body: "x" }, { body: "drop" }, { body: "y" }] }) { notes { body } }
      b: createNote(input: { note: { body: "drop" } }) { note { body } noteEdge { cursor } } }`);
    expect(data).toEqual({ a: { notes: [{ body: "x" }, { body: "y" }] }, b: { note: null, noteEdge: null } });
  });

  test.runIf(scoped).each([
    [
      "as it redirects it",
      HEIR + trigger("BEFORE INSERT", "notes", "INSERT INTO heir (org, body) VALUES (2, NEW.body); RETURN NULL;"),
    ],
    [
      "afterwards",
      PLAIN + trigger("AFTER INSERT", "notes", "UPDATE notes SET org = 2 WHERE id = NEW.id; RETURN NULL;"),
    ],
    [
      "before it is moved on",
      ARCHIVE +
        trigger("BEFORE INSERT", "notes", "NEW.org = 2; RETURN NEW;") +
        trigger("AFTER INSERT", "notes", "DELETE FROM notes WHERE id = NEW.id; RETURN NULL;"),
    ],
  ])("a trigger cannot put a new row outside the scope %s", async (_, sql) => {
    await start(sql);
    expect(await user.refused("createNote", { note: { body: "x" } })).toMatchObject({ code: "FORBIDDEN" });
    expect(await lines("SELECT FROM notes")).toHaveLength(3);
  });

  test.runIf(scoped)("a row inside the scope does not vouch for its twin in an heir", async () => {
    await start(`${HEIR} INSERT INTO heir (id, org) VALUES (9, 1);`);
    expect(await user.refused("createNote", { note: { databaseId: 9, org: 2 } })).toMatchObject({ code: "FORBIDDEN" });
  });

  test.each([
    [
      "a trigger skips it",
      ARCHIVE + trigger("BEFORE UPDATE", "notes", "INSERT INTO archive VALUES (NEW.*); RETURN NULL;"),
      "archive",
      "a",
    ],
    [
      "a rule replaces it",
      `${ARCHIVE} CREATE RULE r AS ON UPDATE TO notes DO INSTEAD INSERT INTO archive VALUES (NEW.*);`,
      "archive",
      "a",
    ],
    [
      "a trigger moves the row on",
      ARCHIVE +
        trigger(
          "AFTER UPDATE",
          "notes",
          "INSERT INTO archive VALUES (NEW.*); DELETE FROM notes WHERE id = 1; RETURN NULL;",
        ),
      "archive",
      undefined,
    ],
    [
      "a view's trigger makes it",
      VIEW +
        trigger(
          "INSTEAD OF UPDATE",
          "notes",
          "UPDATE base SET org = NEW.org, body = NEW.body, folder_id = NEW.folder_id WHERE id = OLD.id; RETURN NULL;",
        ),
      "base",
      "x",
    ],
    [
      "a view's rule makes it",
      `${VIEW} CREATE RULE r AS ON UPDATE TO notes DO INSTEAD UPDATE base SET org = NEW.org, body = NEW.body, folder_id = NEW.folder_id WHERE id = OLD.id;`,
      "base",
      "x",
    ],
  ])("an update stays when %s", async (_, sql, store, shown) => {
    await start(sql);
    await expectScopeToHold("updateNote", (patch) => ({ id: first, patch }), store);
    await expectScopeToHold("updateNotes", (patch) => ({ where: { body: { eq: "a" } }, atMost: 1, patch }), store);
    const patch = { body: "x" };
    expect(await user.refused("updateNote", { id: first, patch, if: { body: { eq: "?" } } })).toMatchObject({
      code: "CONFLICT",
    });
    expect((await user.ok("updateNote", { id: first, patch }, NOTE)).note?.body).toBe(shown);
    expect(await user.refused("updateNote", { id: globalId("notes", scoped ? 3 : 9), patch })).toMatchObject({
      code: "NOT_FOUND",
    });
    const where = { body: { in: ["b", "c"] } };
    expect(await user.ok("updateNotes", { where, atMost: 2, patch }, "count")).toEqual({ count: scoped ? 1 : 2 });
    expect(await lines(`SELECT id FROM ${store} WHERE body = 'x' ORDER BY 1`)).toEqual(
      scoped ? ["1", "2"] : ["1", "2", "3"],
    );
  });

  const SOFTEN = trigger("BEFORE DELETE", "notes", "UPDATE notes SET gone = true WHERE id = OLD.id; RETURN NULL;");
  test.each([
    ["a trigger", PLAIN + SOFTEN, "notes"],
    [
      "a rule",
      `${PLAIN} CREATE RULE r AS ON DELETE TO notes DO INSTEAD UPDATE notes SET gone = true WHERE id = OLD.id;`,
      "notes",
    ],
    [
      "a view's trigger",
      VIEW + trigger("INSTEAD OF DELETE", "notes", "UPDATE base SET gone = true WHERE id = OLD.id; RETURN NULL;"),
      "base",
    ],
    [
      "a trigger beneath a view",
      `CREATE TABLE base ${TABLE}; INSERT INTO base ${ROWS}; CREATE VIEW notes AS SELECT * FROM base WHERE NOT gone;
       ${trigger("BEFORE DELETE", "base", "UPDATE base SET gone = true WHERE id = OLD.id; RETURN NULL;")}`,
      "base",
    ],
  ])("a delete stays when %s makes it soft", async (_, sql, store) => {
    await start(sql);
    expect(await user.ok("deleteNote", { id: first }, "deletedId")).toEqual({ deletedId: first });
    expect(await user.refused("deleteNote", { id: globalId("notes", scoped ? 3 : 9) })).toMatchObject({
      code: "NOT_FOUND",
    });
    const where = { body: { in: ["b", "c"] } };
    expect(await user.ok("deleteNotes", { where, atMost: 2 }, "count")).toEqual({ count: scoped ? 1 : 2 });
    expect(await lines(`SELECT gone FROM ${store} ORDER BY id`)).toEqual(["true", "true", String(!scoped)]);
  });

  test("a row that a policy keeps from a trigger is not reported as written", async () => {
    await start(`${PLAIN} ${SOFTEN} ${trigger("BEFORE UPDATE", "notes", "RETURN NEW;")}
      ALTER TABLE notes ENABLE ROW LEVEL SECURITY; CREATE POLICY r ON notes FOR SELECT USING (true);
      CREATE POLICY d ON notes FOR DELETE USING (body = 'b'); CREATE POLICY u ON notes FOR UPDATE USING (body = 'c');`);
    expect(await user.refused("deleteNote", { id: first })).toMatchObject({ code: "NOT_FOUND" });
    expect(await user.refused("updateNote", { id: first, patch: { body: "x" } })).toMatchObject({ code: "NOT_FOUND" });
    expect(await user.ok("deleteNotes", { where: { org: { eq: 1 } }, atMost: 2 }, "count")).toEqual({ count: 1 });
    expect(await lines("SELECT id FROM notes WHERE gone")).toEqual(["2"]);
  });

  test.each([
    [
      "a table with triggers",
      PLAIN +
        trigger("BEFORE UPDATE OR INSERT", "notes", "RETURN NEW;") +
        trigger("BEFORE DELETE", "notes", "RETURN OLD;"),
    ],
    [
      "a view with triggers",
      VIEW +
        trigger("INSTEAD OF UPDATE", "notes", "UPDATE base SET body = NEW.body WHERE id = OLD.id; RETURN NEW;") +
        trigger("INSTEAD OF DELETE", "notes", "DELETE FROM base WHERE id = OLD.id; RETURN OLD;") +
        trigger("INSTEAD OF INSERT", "notes", "INSERT INTO base VALUES (NEW.id, 1, NEW.body); RETURN NEW;"),
    ],
  ])("of concurrent writes to %s, one meets its `if`, and one upsert creates", async (_, sql) => {
    await start(sql);
    const successes = async (name: string, input: object, payload?: string) =>
      (await Promise.all(Array.from({ length: 8 }, () => user.send(name, input, payload)))).flatMap(
        ({ data }) => data?.result ?? [],
      );
    expect(await successes("updateNote", { id: first, if: { body: { eq: "a" } }, patch: { body: "x" } })).toHaveLength(
      1,
    );
    expect(await successes("deleteNote", { id: first, if: { body: { eq: "x" } } })).toHaveLength(1);
    const upserts = await successes("upsertNote", { note: { databaseId: 7, body: "y" } }, "created");
    expect(upserts.map(({ created }) => created).sort()).toEqual([...Array(7).fill(false), true]);
  });

  test("an upsert reaches a row that a trigger stores in an heir, once", async () => {
    await start(HEIR + trigger("BEFORE INSERT", "notes", "INSERT INTO heir VALUES (NEW.*); RETURN NULL;"));
    const upsert = (body: string) => user.ok("upsertNote", { note: { databaseId: 7, body } }, "created note { body }");
    expect([await upsert("x"), await upsert("y")]).toEqual([
      { created: true, note: { body: "x" } },
      { created: false, note: { body: "y" } },
    ]);
    expect(await lines("SELECT body FROM heir")).toEqual(["y"]);
  });

  test.runIf(scoped)(
    "a foreign key is checked against the row that it means, not that row's twin in an heir",
    async () => {
      await start(`${PLAIN} CREATE TABLE old_folders () INHERITS (folders); INSERT INTO old_folders VALUES (2, 1);`);
      for (const note of [{ folderId: 2 }, { folder: { id: globalId("folders", 2) } }]) {
        expect(await user.refused("createNote", { note })).toMatchObject({ code: "FORBIDDEN" });
      }
    },
  );

  test("an id that names a row and its twin in an heir changes neither", async () => {
    await start(`${HEIR} INSERT INTO heir (id) VALUES (1);`);
    expect(await user.refused("deleteNote", { id: first })).toMatchObject({
      message: expect.stringContaining("not unique"),
    });
    expect(await lines("SELECT FROM notes")).toHaveLength(4);
  });

  test("a view that cannot be written says so, at start-up and in each write", async () => {
    await start(VIEW);
    expect(server.api.notices.join()).toContain('cannot create or update or delete rows of the view "notes"');
    const inputs = {
      createNote: { note: {} },
      upsertNote: { note: {} },
      updateNote: { id: first, patch: { body: "x" } },
      deleteNote: { id: first },
    };
    for (const [name, input] of Object.entries(inputs)) {
      expect(await user.refused(name, input)).toMatchObject({
        code: "FORBIDDEN",
        message: expect.stringMatching(/Note.*view/),
      });
    }
  });
});
