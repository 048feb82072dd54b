import { beforeAll, expect, test } from "vitest";
import type { Claims } from "../../src/config/types.js";
import { sql } from "../../src/index.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { modelOf, refusalOf, tableOf } from "../support/model.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE users (id int PRIMARY KEY, name text);
    CREATE TABLE notes (id serial PRIMARY KEY, author_id int NOT NULL REFERENCES users, body text NOT NULL, pin text,
                        size int GENERATED ALWAYS AS (length(body)) STORED, deleted_at timestamptz);
    CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
    CREATE TABLE logs (id int PRIMARY KEY) PARTITION BY RANGE (id);
    CREATE TABLE all_logs PARTITION OF logs DEFAULT;
    CREATE TRIGGER t BEFORE INSERT ON all_logs FOR EACH ROW EXECUTE FUNCTION pass();
    CREATE TRIGGER u AFTER DELETE ON logs EXECUTE FUNCTION pass();
    CREATE VIEW log_ids AS SELECT id, id + 1 AS next FROM logs;
    CREATE VIEW totals AS SELECT author_id, count(*) FROM notes GROUP BY 1;
    CREATE TRIGGER t INSTEAD OF UPDATE ON totals FOR EACH ROW EXECUTE FUNCTION pass();
    CREATE TABLE memos (id int PRIMARY KEY); CREATE RULE keep AS ON DELETE TO memos DO INSTEAD NOTHING;
    CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
    CREATE FOREIGN TABLE far (id int) SERVER nowhere; CREATE VIEW near AS SELECT * FROM far`);
});

type Request = { claims: Claims };
const names = (columns: { name: string }[] = []) => columns.map(({ name }) => name);
const withNotes = (notes: object) => ({ tables: { notes } });

test("a view's notices say what PostgreSQL cannot write", async () => {
  const { noticeLog } = await modelOf(database, {
    tables: {
      totals: { key: ["author_id"], write: ["create", "update", "delete"] },
      log_ids: { key: ["id"], write: ["update"] },
    },
  });
  expect(noticeLog.filter(({ kind }) => kind === "write").map(({ text }) => text)).toEqual([
    expect.stringContaining('cannot write "next" of the view "log_ids"'),
    expect.stringContaining('cannot create or delete rows of the view "totals"'),
  ]);
});

test("triggers and rules are found in partitions and beneath views", async () => {
  const model = await modelOf(database, { tables: { totals: { key: ["author_id"] }, log_ids: { key: ["id"] } } });
  const direct = { before: false, after: false, instead: false, rule: false, returning: true };
  const of = (table: string) => tableOf(model, table).interception;
  expect(of("notes")).toEqual({ create: direct, update: direct, delete: direct });
  expect(of("logs")).toEqual({
    create: { ...direct, before: true },
    update: direct,
    delete: { ...direct, after: true },
  });
  expect(of("log_ids")).toEqual(of("logs"));
  expect(of("totals").update).toEqual({ ...direct, instead: true });
  expect(of("memos").delete).toEqual({ ...direct, instead: true, rule: true, returning: false });
  expect(tableOf(model, "notes").columns.find(({ name }) => name === "size")?.defaultSql).toBe("length(body)");
});

test.each<[string, object]>([
  ["an object", { author_id: 1, deleted_at: sql`now()` }],
  ["a function", ({ claims }: Request) => ({ author_id: BigInt(claims.user.id), deleted_at: null })],
  ["a branch", ({ claims }: Request) => (claims.groups.includes("a") ? { author_id: 1 } : { deleted_at: null })],
])("the columns that set fills from %s are in no input", async (_, set) => {
  const model = await modelOf(
    database,
    withNotes({ write: { create: { set } }, columns: { pin: { writeOnly: true } } }),
  );
  expect(names(tableOf(model, "notes").rules.create?.input)).toEqual(["id", "body", "pin"]);
});

test("a required column may be left to the scope or to a trigger", async () => {
  const scope = ({ claims }: Request) => ({ and: [{ author_id: { eq: claims.sub } }] });
  const tables = {
    notes: { scope, write: { create: { columns: ["body"] } } },
    logs: { write: { create: { columns: [] } } },
  };
  expect(await refusalOf(database, { tables })).toBe("It started.");
});

const byAuthr = ({ claims }: Request) => ({ or: [{ authr_id: { eq: claims.sub } }] });

test.each<[object, string, string]>([
  [{ write: { create: { columns: ["body"] } } }, "write.create", 'nothing fills "author_id"'],
  [{ write: { update: { columns: ["bdy"] } } }, "write.update.columns", 'Did you mean "body"?'],
  [{ write: { update: { columns: ["size"] } } }, "write.update.columns", "is read-only"],
  [{ write: { update: { columns: ["pin"] } }, columns: { pin: false } }, "write.update.columns", "mark it writeOnly"],
  [{ write: { update: { columns: ["pin"], set: { pin: "" } } } }, "write.update.columns", "is also in set"],
  [{ write: { update: { set: { size: 1 } } } }, "write.update.set", "cannot be set"],
  [{ write: { update: { set: { author_id: "me" } } } }, "write.update.set", "whole number"],
  [{ write: { update: { set: () => ({ pn: 1 }) } } }, "write.update.set", 'Did you mean "pin"?'],
  [{ write: { update: { where: byAuthr } } }, "write.update.where", 'Did you mean "author_id"?'],
  [{ write: { update: { check: { bdy: { eq: "" } } } } }, "write.update.check", 'Did you mean "body"?'],
  [{ write: { delete: { set: {} } } }, "write.delete.set", "marks a row as deleted"],
  [{ write: { delete: { columns: [] } } }, "write.delete", 'unknown key "columns"'],
  [{ write: { create: true, upsert: true } }, "write", "needs both create and update"],
  [{ write: ["upsert"] }, "write.0", "upsert: true"],
  [{ columns: { pin: { visible: byAuthr } } }, "columns.pin.visible", 'Did you mean "author_id"?'],
  [{ columns: { id: { visible: () => true } } }, "columns.id", "a key column cannot be hidden"],
  [{ columns: { size: { writeOnly: true } } }, "columns.size.writeOnly", "read-only"],
  [{ scope: () => ({ author: { nme: { eq: "" } } }) }, "scope", 'Did you mean "name"?'],
])("%j stops the start at %s", async (notes, entry, problem) => {
  const refusal = await refusalOf(database, withNotes(notes));
  expect(refusal).toContain(`SetupError: Config entry "tables.notes.${entry}": `);
  expect(refusal).toContain(problem);
});

test("a scope may take the name of its column from a claim", async () => {
  const scope = ({ claims }: Request) => ({ [`${claims.kind}_id`]: { eq: claims.sub } });
  expect(await refusalOf(database, withNotes({ scope }))).toBe("It started.");
});

test.each([
  [{ viewer: { table: "usrs", where: () => true } }, '"viewer.table": there is no table "usrs"'],
  [{ viewer: { table: "users", where: () => true }, tables: { users: false } }, '"users" is not served'],
  [{ viewer: { table: "notes", where: byAuthr } }, '"viewer.where": there is no column "authr_id"'],
])("the viewer %j stops the start", async (config, problem) => {
  expect(await refusalOf(database, config)).toContain(problem);
});

test("with auth and a scope, one warning lists the tables that are open to all", async () => {
  const warnings = async (users: object, auth?: object) => {
    const tables = { notes: { scope: () => true }, users };
    return (await modelOf(database, { auth, expose: "listed", tables })).notices;
  };
  const auth = { secret: "x".repeat(32) };
  expect(await warnings({}, auth)).toEqual([expect.stringContaining('Every user sees all rows of "users",')]);
  expect(await warnings({ scope: () => true }, auth)).toEqual([]);
  expect(await warnings({})).toEqual([]);
});
