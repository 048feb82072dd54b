import { beforeAll, describe, expect, test } from "vitest";
import { serve } from "../support/api.js";
import { createDatabase, createRole, loggedInAs, type TestDatabase } from "../support/database.js";
import { bearer, SECRET } from "../support/tokens.js";

const USERS = {
  unset: "current_setting('app.user')",
  parsed: "current_setting('request.jwt.claims')::json ->> 'sub'",
  raising: "signed_in()",
};

let database: TestDatabase;
beforeAll(async () => {
  const role = await createRole();
  const tables = Object.entries(USERS).map(
    ([name, user]) => `
      CREATE TABLE ${name} (id int PRIMARY KEY, owner text, person varchar(9));
      INSERT INTO ${name} VALUES (1, 'ann', 'ann'), (2, 'bo', 'bo');
      ALTER TABLE ${name} ENABLE ROW LEVEL SECURITY;
      CREATE POLICY own ON ${name} USING (owner = (${user}));`,
  );
  const made = await createDatabase(`
    CREATE FUNCTION signed_in() RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN
      IF coalesce(current_setting('app.user', true), '') = '' THEN RAISE insufficient_privilege; END IF;
      RETURN current_setting('app.user');
    END $$;
    CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN
      IF n IS NULL THEN RAISE 'Give a number'; END IF;
      RETURN 2 * n;
    END $$;
    CREATE TABLE people (name text PRIMARY KEY);
    ${tables.join("")}
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${role};
    CREATE TABLE closed (id int PRIMARY KEY)`);
  database = loggedInAs(made, role);
});

const auth = { secret: SECRET, settings: ({ claims }) => ({ "app.user": claims.sub }) };

test.each(Object.keys(USERS))("the config's SQL is accepted on %s, whose policy fails without a user", async (name) => {
  const server = await serve(database, {
    auth,
    tables: {
      [name]: { name: "Note", computed: { loud: "upper(owner)" }, references: { person: "people" } },
      totals: { sql: `SELECT owner, count(*)::int AS notes FROM ${name} GROUP BY 1`, key: ["owner"] },
    },
  });
  const query = "{ notes { nodes { loud } } totals { nodes { owner notes } } }";
  expect(await server.data(query, {}, await bearer({ sub: "bo" }))).toEqual({
    notes: { nodes: [{ loud: "BO" }] },
    totals: { nodes: [{ owner: "bo", notes: 1 }] },
  });
});

test("a computed field is accepted though it fails without its arguments", async () => {
  const computed = { scaled: { args: { by: "int" }, sql: "id * twice(args.by)" } };
  const server = await serve(database, { auth, tables: { unset: { computed } } });
  expect(await server.data("{ unsets { nodes { scaled(by: 3) } } }", {}, await bearer({ sub: "bo" }))).toEqual({
    unsets: { nodes: [{ scaled: 12 }] },
  });
});

test.each([
  [{ unset: { computed: { loud: "upper(ownr)" } } }, /computed.loud.*column "ownr" does not exist/],
  [{ unset: { computed: { many: "count(*)" } } }, /computed.many.*aggregate/],
  [{ unset: { computed: { stray: "owner || $1" } } }, /computed.stray.*parameters/],
  [{ copy: { sql: "SELECT id FROM unset WHERE owner = $1", key: ["id"] } }, /copy.sql.*parameters/],
  [{ copy: { sql: "SELECT id FROM closed", key: ["id"] } }, /copy.sql.*permission denied/],
])("a real fault in %j still stops the start", async (tables, message) => {
  await expect(serve(database, { auth, tables })).rejects.toThrow(message);
});

describe("a login role that may not even use the schema", () => {
  let closed: TestDatabase;
  let roles: { secret: string; defaultRole: string };
  beforeAll(async () => {
    const [login, member] = [await createRole(), await createRole()];
    const made = await createDatabase(`
      ALTER ROLE ${login} NOINHERIT; GRANT ${member} TO ${login};
      REVOKE ALL ON SCHEMA public FROM PUBLIC; GRANT USAGE ON SCHEMA public TO ${member};
      CREATE TYPE stage AS ENUM ('open', 'done');
      CREATE TABLE tasks (id int PRIMARY KEY, stage stage); INSERT INTO tasks VALUES (1, 'done');
      CREATE TABLE payroll (id int PRIMARY KEY);
      CREATE FUNCTION label(s stage, n int) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT s::text || n';
      GRANT SELECT ON tasks TO ${member}`);
    closed = loggedInAs(made, login);
    roles = { secret: SECRET, defaultRole: member };
  });

  test("has the names in the config looked up as a serving role", async () => {
    const server = await serve(closed, {
      auth: roles,
      functions: { "label(stage, int)": true },
      tables: {
        tasks: { computed: { isAt: { args: { stage: "stage" }, sql: "stage = args.stage" } } },
        stages: { sql: "SELECT DISTINCT stage FROM tasks", key: ["stage"] },
      },
    });
    const query = "{ label(s: OPEN, n: 1) tasks { nodes { isAt(stage: DONE) } } stages { totalCount } }";
    expect(await server.data(query, {}, await bearer({ sub: "bo" }))).toEqual({
      label: "open1",
      tasks: { nodes: [{ isAt: true }] },
      stages: { totalCount: 1 },
    });
  });

  test.each([
    ["SELECT idd AS id FROM tasks", /column "idd" does not exist/],
    ["SELECT id FROM payroll", /permission denied for table payroll/],
  ])("is told the serving role's fault in %s", async (sql, message) => {
    await expect(serve(closed, { auth: roles, tables: { copy: { sql, key: ["id"] } } })).rejects.toThrow(message);
  });
});
