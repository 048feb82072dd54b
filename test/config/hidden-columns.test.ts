import { printSchema } from "graphql";
import { beforeAll, expect, test } from "vitest";
import { createEdgewise } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { fieldNames, WRITABLE } from "../support/schema.js";
import { statementsOf } from "../support/statements.js";

const tables = { users: { columns: { secret: false, secret_team_id: false, secret_level: false }, ...WRITABLE } };

let database: TestDatabase;
let server: TestServer;
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TYPE secret_level AS ENUM ('top secret!');
    CREATE TABLE teams (id int PRIMARY KEY);
    CREATE TABLE users (id int PRIMARY KEY, name text, secret text UNIQUE, secret_team_id int REFERENCES teams,
                        secret_level secret_level, UNIQUE (name, secret));
    COMMENT ON COLUMN users.secret IS 'The secret.';
    CREATE TABLE logins (id int PRIMARY KEY, user_id int REFERENCES users, token text REFERENCES users (secret));
    INSERT INTO teams VALUES (1);
    INSERT INTO users VALUES (1, 'Al', 'swordfish', 1), (2, 'Bo', 'tuna', 1);
    INSERT INTO logins VALUES (1, 1, 'swordfish')`);
  server = await serve(database, { tables });
});

test("no type, field, argument, enum value, description or notice tells of it", () => {
  expect(printSchema(server.api.schema)).not.toMatch(/secret/i);
  expect(server.api.notices).toEqual([]);
});

test("a relation that would give its value away is absent, from both ends", () => {
  expect(fieldNames(server, "User")).toEqual(["id", "databaseId", "name", "logins"]);
  expect(fieldNames(server, "Team")).toEqual(["id", "databaseId"]);
  expect(fieldNames(server, "Login")).toEqual(["id", "databaseId", "userId", "token", "user"]);
});

test("no statement of a read names it, so no cursor or id can hold it", async () => {
  const query = `{ users(orderBy: { name: DESC }) {
    edges { cursor node { id name logins { nodes { user { id } } } } } aggregate { max { name } }
    groups(by: NAME) { edges { cursor } } } }`;
  const statements = await statementsOf(async () => {
    await server.data(query);
    const { nodes } = await server.api.table("users").page({});
    expect(Object.keys(nodes[0])).toEqual(["id", "databaseId", "name"]);
  });
  expect(statements.length).toBeGreaterThan(3);
  expect(statements.filter(({ text }) => text.includes("secret"))).toEqual([]);
});

test.each([
  ["users", { where: { secret: { eq: "swordfish" } } }],
  ["users", { where: { secret_team_id: { eq: 1 } } }],
  ["users", { orderBy: [{ secret: "ASC" as const }] }],
  ["logins", { where: { user: { secret: { eq: "swordfish" } } } }],
  ["logins", { orderBy: [{ user: { secret: "ASC" as const } }] }],
])("the library, which has no GraphQL validation before it, refuses it on %s in %j", async (table, args) => {
  await expect(server.api.table(table).page(args)).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringMatching(/has no field "secret\w*"\.( Did you mean "(?!secret)\w+"\?)?$/),
  });
});

test("a cursor from before it was hidden is refused", async () => {
  const open = await serve(database);
  const { users } = await open.data("{ users(first: 1, orderBy: { secret: ASC }) { pageInfo { endCursor } } }");
  const query = "query ($endCursor: String) { users(after: $endCursor) { nodes { name } } }";
  expect((await server.error(query, users.pageInfo)).code).toBe("INVALID_CURSOR");
});

test("defaultOrder cannot put it into cursors", async () => {
  const users = { ...tables.users, defaultOrder: [{ secret: "ASC" as const }] };
  await expect(createEdgewise({ database: database.url, tables: { users } })).rejects.toThrow('has no field "secret"');
});

test("a scope and a computed field can still use it", async () => {
  const users = { ...tables.users, scope: { secret: { neq: "tuna" } }, computed: { strength: "length(secret)" } };
  const { data } = await serve(database, { tables: { users } });
  expect(await data("{ users { nodes { strength } } }")).toEqual({ users: { nodes: [{ strength: 9 }] } });
});

test("a primary key can be hidden once another key is declared, and is then in no id", async () => {
  const { data } = await serve(database, { tables: { logins: { key: ["token"], columns: { id: false } } } });
  const statements = await statementsOf(() => data("{ logins { edges { cursor node { id } } } }"));
  expect(statements.map(({ text }) => /"id"/.test(text))).toEqual([false]);
});
