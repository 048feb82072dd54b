import { randomBytes } from "node:crypto";
import { SignJWT } from "jose";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { mutation, WRITABLE } from "./support.js";

const secret = randomBytes(32).toString("hex");
const [editor, reader] = ["editor", "reader"].map((name) => `${name}_${randomBytes(6).toString("hex")}`);

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE ROLE ${editor}; CREATE ROLE ${reader};
     CREATE TABLE projects (id int PRIMARY KEY, tenant int NOT NULL, name text, archived bool NOT NULL DEFAULT false);
     CREATE TABLE tasks (id int PRIMARY KEY, project_id int NOT NULL REFERENCES projects, title text);
     CREATE TABLE bookmarks (id int PRIMARY KEY, project_id int DEFAULT 2 REFERENCES projects,
                             link jsonb, linked_id int GENERATED ALWAYS AS ((link ->> 'project')::int) STORED REFERENCES projects);
     CREATE TABLE notes (id int PRIMARY KEY, owner text NOT NULL, body text);
     CREATE TABLE tips (id int PRIMARY KEY);
     ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
     ALTER TABLE tips ENABLE ROW LEVEL SECURITY;
     CREATE POLICY own ON notes USING (owner = current_setting('request.jwt.claims')::json ->> 'sub');
     CREATE POLICY send_only ON tips FOR INSERT WITH CHECK (true);
     GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${reader};
     GRANT ALL ON ALL TABLES IN SCHEMA public TO ${editor};`,
    {
      auth: { secret, roles: [editor, reader], anonymousRole: reader },
      tables: {
        projects: {
          ...WRITABLE,
          columns: { tenant: false },
          scope: ({ claims }) => ({ tenant: { eq: claims.tenant }, archived: { eq: false } }),
        },
        tasks: { ...WRITABLE, scope: ({ claims }) => ({ project: { tenant: { eq: claims.tenant } } }) },
        bookmarks: WRITABLE,
        notes: WRITABLE,
        tips: WRITABLE,
      },
    },
  );
});
afterAll(() => server.database.query(`DROP OWNED BY ${editor}, ${reader}; DROP ROLE ${editor}, ${reader}`));
beforeEach(() =>
  server.database.query(`
    TRUNCATE projects, tasks, bookmarks, notes, tips;
    INSERT INTO projects VALUES (1, 1, 'ours'), (2, 2, 'theirs');
    INSERT INTO tasks VALUES (1, 1), (2, 2);
    INSERT INTO bookmarks VALUES (1, 1);
    INSERT INTO notes VALUES (1, 'ann'), (2, 'bo');`),
);

const ANN = { role: editor, sub: "ann", tenant: 1 };
const BO = { role: editor, sub: "bo", tenant: 2 };

async function send(claims: object | null, name: string, input: object, payload?: string) {
  const token =
    claims &&
    (await new SignJWT({ ...claims })
      .setProtectedHeader({ alg: "HS256" })
      .setExpirationTime("1h")
      .sign(Buffer.from(secret)));
  return server.request(mutation(name, payload), { input }, token ? { authorization: `Bearer ${token}` } : {});
}

const everything = () =>
  Promise.all(
    ["projects", "tasks", "bookmarks", "notes", "tips"].map((name) =>
      server.database.query(`TABLE ${name} ORDER BY id`),
    ),
  );

async function expectRefusal(code: string, ...request: Parameters<typeof send>) {
  const before = await everything();
  expect(await send(...request)).toMatchObject({ data: null, errors: [{ extensions: { code } }] });
  expect(await everything()).toEqual(before);
}

/** Row 1 of each table is Ann's, and row 2 is Bo's. */
const idOf = async (table: string, databaseId: number) =>
  (
    await server.api
      .as({ claims: databaseId === 1 ? ANN : BO })
      .table(table)
      .find({ databaseId })
  )?.id;

test("a role without the privilege cannot write", async () => {
  for (const claims of [null, { ...ANN, role: reader }]) {
    await expectRefusal("FORBIDDEN", claims, "createNote", { note: { databaseId: 3, owner: "ann" } });
    await expectRefusal("FORBIDDEN", claims, "deleteNote", { id: await idOf("notes", 1) });
  }
});

describe.each([
  ["row security", "notes", "Note", { body: "x" }],
  ["a scope", "projects", "Project", { name: "x" }],
  ["a scope through a relation", "tasks", "Task", { title: "x" }],
])("under %s", (_, table, type, patch) => {
  test("another's row is not found", async () => {
    const id = await idOf(table, 2);
    await expectRefusal("NOT_FOUND", ANN, `update${type}`, { id, patch });
    await expectRefusal("NOT_FOUND", ANN, `update${type}`, { id });
    await expectRefusal("NOT_FOUND", ANN, `delete${type}`, { id });
  });

  test("a bulk write counts and reaches one's own rows alone", async () => {
    const other = () => server.database.query(`SELECT * FROM ${table} WHERE id = 2`);
    const before = await other();
    const where = { or: [{ databaseId: { eq: 1 } }, { databaseId: { eq: 2 } }] };
    const one = { data: { result: { count: 1 } } };
    expect(await send(ANN, `update${type}s`, { where, patch, atMost: 1 }, "count")).toEqual(one);
    await server.database.query("DELETE FROM bookmarks");
    if (table === "projects") await server.database.query("DELETE FROM tasks");
    expect(await send(ANN, `delete${type}s`, { where, atMost: 1 }, "count")).toEqual(one);
    expect(await other()).toEqual(before);
  });
});

describe.each([
  ["row security", "notes", "Note", { owner: "bo" }, { owner: "ann" }],
  ["a scope", "projects", "Project", { archived: true }, {}],
  ["a scope through a relation", "tasks", "Task", { projectId: 2 }, { projectId: 1 }],
  [
    "the scope of a generated key's target",
    "bookmarks",
    "Bookmark",
    { projectId: 1, link: { project: 2 } },
    { projectId: 1 },
  ],
  ["the scope of a foreign key's target", "bookmarks", "Bookmark", { projectId: 2 }, { projectId: null }],
])("%s", (_, table, type, outside, inside) => {
  test("lets no row be created outside it", async () => {
    const rows = [
      { databaseId: 3, ...inside },
      { databaseId: 4, ...outside },
    ];
    await expectRefusal("FORBIDDEN", ANN, `create${type}s`, { [table]: rows });
    expect(await send(ANN, `create${type}s`, { [table]: [rows[0]] }, `${table} { databaseId }`)).toEqual({
      data: { result: { [table]: [{ databaseId: 3 }] } },
    });
  });

  test("lets no row be moved out of it", async () => {
    await expectRefusal("FORBIDDEN", ANN, `update${type}`, { id: await idOf(table, 1), patch: outside });
    await expectRefusal("FORBIDDEN", ANN, `update${type}s`, {
      where: { databaseId: { eq: 1 } },
      patch: outside,
      atMost: 1,
    });
  });
});

test("neither a default nor an increment can point a foreign key outside the scope", async () => {
  await expectRefusal("FORBIDDEN", ANN, "createBookmark", { bookmark: { databaseId: 2 } });
  await expectRefusal("FORBIDDEN", ANN, "updateBookmark", {
    id: await idOf("bookmarks", 1),
    increment: { projectId: 1 },
  });
});

test("a create fills in the hidden column that the scope pins", async () => {
  await send(BO, "createProjects", { projects: [{ databaseId: 3 }, { databaseId: 4, name: "x" }] });
  expect(await server.database.query("SELECT tenant FROM projects WHERE id > 2")).toEqual([
    { tenant: 2 },
    { tenant: 2 },
  ]);
});

test("a token without the scope's claim cannot write", async () => {
  await expectRefusal("FORBIDDEN", { role: editor }, "createProject", { project: { databaseId: 3 } });
  await expectRefusal("FORBIDDEN", { role: editor }, "deleteTasks", { where: { databaseId: { eq: 1 } }, atMost: 1 });
});

test("a user who may add rows but not read them can create one without asking for it back", async () => {
  await expectRefusal("FORBIDDEN", ANN, "createTip", { tip: { databaseId: 1 } }, "tip { id }");
  expect(await send(ANN, "createTip", { tip: { databaseId: 1 } })).toEqual({
    data: { result: { clientMutationId: null } },
  });
  expect(await server.database.query("TABLE tips")).toEqual([{ id: 1 }]);
});
