import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Client, type Edgewise, sql } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { ROWS, refusal, SCHEMA, TABLES, titles } from "./support.js";

const [member, guest] = ["member", "guest"].map((name) => `${name}_${randomBytes(6).toString("hex")}`);

let server: TestServer;
let api: Edgewise;
let ann: Client;
beforeAll(async () => {
  server = await serve(
    `${SCHEMA} ${ROWS}
     CREATE ROLE ${member}; CREATE ROLE ${guest};
     GRANT ALL ON posts, notes, authors TO ${member}; GRANT SELECT ON posts TO ${guest};
     ALTER TABLE posts ENABLE ROW LEVEL SECURITY;
     CREATE POLICY published ON posts TO ${guest} USING (status = 'published');
     CREATE POLICY own ON posts TO ${member}
       USING (author_id = (current_setting('request.jwt.claims')::json ->> 'author')::int);`,
    { tables: TABLES, auth: { roles: [member], anonymousRole: guest } },
  );
  api = server.api;
  ann = api.as({ claims: { role: member, author: 1, tenant: 1 } });
});
afterAll(() => server.database.query(`DROP OWNED BY ${member}, ${guest}; DROP ROLE ${member}, ${guest}`));

test("each client sees the rows of its own role, at the same time", async () => {
  const clients = [ann, api.as({ claims: { role: member, author: 2 } }), api.as({ claims: null }), api];
  const pages = await Promise.all(clients.map((client) => client.table("posts").page()));
  expect(pages.map(({ nodes }) => titles(nodes))).toEqual(["abd", "c", "acd", "abcde"]);
});

test("the role holds for SQL, for a query as a table, and in a transaction", async () => {
  const query = sql`SELECT id, title FROM posts ORDER BY id`;
  expect(titles(await ann.query(query))).toBe("abd");
  expect(await ann.table(query, { key: ["id"] }).count()).toBe(3);
  expect(await ann.transaction((tx) => tx.query(sql`SELECT current_user::text AS name`))).toEqual([{ name: member }]);
  await expect(ann.table("posts").delete({ databaseId: 3 })).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(api.as({ claims: null }).table("authors").count()).rejects.toMatchObject({ code: "FORBIDDEN" });
});

test("the scope holds for every method", async () => {
  const notes = ann.table("notes");
  expect((await notes.page()).nodes).toMatchObject([{ body: "ours" }]);
  expect((await notes.chunks().next()).value).toMatchObject([{ body: "ours" }]);
  expect([await notes.count(), await notes.find({ databaseId: 2 })]).toEqual([1, null]);
  await expect(notes.update({ databaseId: 2 }, { body: "x" })).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(await notes.deleteMany({ where: { body: { eq: "theirs" } }, atMost: 1 })).toBe(0);
  const created = await notes.create({ databaseId: 3 });
  expect(await server.database.query("SELECT tenant FROM notes WHERE id = 3")).toEqual([{ tenant: 1 }]);
  await notes.delete(created);
});

test("without a user, every way to a scoped table refuses", async () => {
  const notes = api.table("notes");
  const [row, where] = [{ databaseId: 1 }, { body: { eq: "ours" } }];
  for (const call of [
    () => notes.page(),
    () => notes.toSQL(),
    () => notes.chunks().next(),
    () => notes.find(row),
    () => notes.count(),
    () => notes.create({ databaseId: 4 }),
    () => notes.update(row, { body: "x" }),
    () => notes.delete(row),
    () => notes.deleteMany({ where, atMost: 1 }),
    () => api.table("posts").count({ where: { notes: { some: where } } }),
    () => api.transaction((tx) => tx.table("notes").count()),
  ]) {
    await expect(call()).rejects.toMatchObject(refusal("FORBIDDEN", "as({ claims })"));
  }
});

test("a role that is not listed is refused", async () => {
  const posts = api.as({ claims: { role: "postgres" } }).table("posts");
  await expect(posts.count()).rejects.toMatchObject(refusal("FORBIDDEN", "auth.roles"));
});

test.each([[{ tenant: 1 }], [{ claims: "header.payload.signature" }], [{ claims: Promise.resolve({}) }], [undefined]])(
  "as(%o) is refused, and no token is quoted",
  (user) => {
    expect(() => api.as(user as never)).toThrow(
      expect.objectContaining({ code: "INVALID_ARGUMENT", message: expect.not.stringContaining("payload") }),
    );
  },
);
