import { expect, test } from "vitest";
import { fillArguments } from "../../src/model/arguments.js";
import { looksSecret } from "../../src/model/secrets.js";
import { duration } from "../../src/model/values/temporal.js";
import { expectValid, fieldNames, rootFields, serveInTurn } from "../support/schema.js";

const TEAMS = `
  CREATE TABLE teams (id int PRIMARY KEY);
  CREATE TABLE users (id int PRIMARY KEY, team_id int REFERENCES teams);
  CREATE TABLE memberships (team_id int REFERENCES teams, user_id int REFERENCES users, UNIQUE (team_id, user_id));
  INSERT INTO teams VALUES (1); INSERT INTO users VALUES (1, 1), (2, NULL); INSERT INTO memberships VALUES (1, 2);`;
const key = ["team_id", "user_id"];

test("a relation may take the name that another gives up, and keeps its cursors", async () => {
  const before = await serveInTurn(TEAMS, { tables: { memberships: { key } } });
  const { team } = await before.data("{ team(databaseId: 1) { users: usersViaMemberships { edges { cursor } } } }");
  const relations = { users: false, usersViaMemberships: { name: "users" } };
  const server = await serveInTurn(TEAMS, { tables: { memberships: { key }, teams: { relations } } });
  expect(fieldNames(server, "Team")).toEqual(["id", "databaseId", "memberships", "users"]);
  expect(await server.data("{ team(databaseId: 1) { users { edges { cursor } } } }")).toEqual({ team });
  expect(server.api.notices).toEqual([]);
});

test("junction: false makes no many-to-many", async () => {
  const server = await serveInTurn(TEAMS, { tables: { memberships: { key, junction: false } } });
  expect(fieldNames(server, "User")).toEqual(["id", "databaseId", "teamId", "team", "memberships"]);
});

test("a hidden junction gives its many-to-many and nothing else", async () => {
  const server = await serveInTurn(TEAMS, {
    tables: { memberships: { junction: "hidden", scope: { team: { id: { eq: 1 } } } } },
  });
  expectValid(server.api.schema);
  expect(rootFields(server)).toEqual(["teams", "team", "users", "user"]);
  expect(server.api.schema.getType("Membership")).toBeUndefined();
  expect(fieldNames(server, "User")).toEqual(["id", "databaseId", "teamId", "team", "teams"]);
  expect(await server.data("{ users { nodes { teams { totalCount } } } }")).toEqual({
    users: { nodes: [{ teams: { totalCount: 0 } }, { teams: { totalCount: 1 } }] },
  });
});

test.each([
  [{ teams: { relations: { usrs: false } } }, 'no such relation. Did you mean "users"?'],
  [{ users: { relations: { team: { name: "teamId" } } } }, 'the name "teamId" is taken'],
  [{ users: { junction: "hidden" as const } }, "it links nothing"],
])("%j stops the start", async (tables, problem) => {
  await expect(serveInTurn(TEAMS, { tables })).rejects.toThrow(problem);
});

test("a schema without foreign keys gets a hint, until they are declared", async () => {
  const sql =
    "CREATE TABLE users (id int PRIMARY KEY); CREATE TABLE posts (id int PRIMARY KEY, user_id int8, stripe_id text)";
  expect((await serveInTurn(sql)).api.notices).toEqual([
    expect.stringContaining("No foreign key backs posts.user_id, so"),
  ]);
  expect((await serveInTurn(sql, { tables: { posts: { references: { user_id: "users" } } } })).api.notices).toEqual([]);
});

test("a served column that looks secret gets a notice, until the config names it", async () => {
  const sql = "CREATE TABLE users (id int PRIMARY KEY, password_hash text, share_token uuid, max_tokens int)";
  expect((await serveInTurn(sql)).api.notices).toEqual([
    expect.stringContaining('"password_hash", "share_token", which look secret'),
  ]);
  const columns = { password_hash: false, share_token: true };
  expect((await serveInTurn(sql, { tables: { users: { columns } } })).api.notices).toEqual([]);
});

test("which names look secret", () => {
  const secret = `password password_digest encrypted_password hashedPassword passwd refresh_token reset_password_token
    api_key apiKey apikey otp_secret key_hash twoFactorSecret backup_codes salt email_change_token_new PRIVATE_KEY
    authpassphrase user_newpassword tls_psk`;
  const plain =
    "token_count password_changed_at token_id token_type key sort_key public_key secretary hash passport code";
  expect(secret.split(/\s+/).filter((name) => !looksSecret(name))).toEqual([]);
  expect(plain.split(" ").filter((name) => looksSecret(name))).toEqual([]);
});

test.each([
  ["sessions", "sid", "varchar", true],
  ["user_sessions", "id", "text", true],
  ["session", "sess_id", "varchar", true],
  ["sessions", "id", "uuid", false],
  ["sessions", "id", "int8", false],
  ["chat_sessions", "id", "text", false],
  ["messages", "session_id", "text", false],
])("in %s, %s of type %s looks like the id of a login session: %s", (table, column, type, isSecret) => {
  expect(looksSecret(column, type, table)).toBe(isSecret);
});

test.each([
  ['args.a + ARGS . "b"', "(<a>) + (<b>)"],
  [String.raw`'args.a''\' || E'\' args.a' || args.b`, String.raw`'args.a''\' || E'\' args.a' || (<b>)`],
  ['"args.a" + t.args.a + myargs.a', '"args.a" + t.args.a + myargs.a'],
  ["$$args.a$$ || $q$ $$ args.a $q$ || args.b", "$$args.a$$ || $q$ $$ args.a $q$ || (<b>)"],
  ["/* /* it's */ args.a */ args.b -- args.a's\n+ args.c", "/* /* it's */ args.a */ (<b>) -- args.a's\n+ (<c>)"],
])("the arguments in %s are found", (expression, filled) => {
  expect(fillArguments(expression, (name) => `<${name}>`)).toBe(filled);
});

test.each([
  [{ sql: "args.txt", args: { text: "text" } }, 'reads args.txt, which is not in args. Did you mean "text"?'],
  [{ sql: "args.n", args: { n: "number" } }, 'computed.x.args.n": PostgreSQL refuses it: type "number" does not exist'],
  [{ sql: "id + args.n", args: { n: "text" } }, "operator does not exist: integer + text"],
])("the computed field %j stops the start", async (x, problem) => {
  await expect(serveInTurn(TEAMS, { tables: { teams: { computed: { x } } } })).rejects.toThrow(problem);
});

test.each([
  ["-PT1H30M", "PT-1H-30M"],
  ["-P1Y-2DT0.5S", "P-1Y2DT-0.5S"],
  ["+P1D", "P1D"],
  ["PT-1H", "PT-1H"],
  ["--P1D", undefined],
])("the duration %s is sent as %s", (given, sent) => {
  expect(duration.write(given)).toBe(sent);
});
