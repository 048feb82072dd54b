import { beforeAll, expect, test } from "vitest";
import type { EdgewiseOptions } from "../../src/index.js";
import { serve } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { bearer, roleName, SECRET } from "../support/tokens.js";

const [member, owner, exempt] = ["member", "owner", "exempt"].map(roleName);
const key = ["id"];
const scope = { id: { lt: 3 } };
const asMember = { secret: SECRET, roles: [member] };

let database: TestDatabase;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE ROLE ${member}; CREATE ROLE ${owner}; CREATE ROLE ${exempt} BYPASSRLS;
    CREATE TABLE notes AS SELECT generate_series(1, 500) AS id;
    ALTER TABLE notes ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY, OWNER TO ${owner};
    CREATE POLICY few ON notes USING (id % 100 = 0);
    CREATE VIEW open_notes AS TABLE notes;
    CREATE VIEW safe_notes AS TABLE notes;
    ALTER VIEW safe_notes OWNER TO ${member};
    CREATE VIEW outer_notes AS TABLE open_notes;
    CREATE MATERIALIZED VIEW kept_notes AS TABLE notes;
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC;
    ANALYZE;`);
});

const serveListed = (options: EdgewiseOptions) => serve(database, { expose: "listed", auth: asMember, ...options });

test.each<[string, EdgewiseOptions, RegExp]>([
  ["the login role is a superuser", { auth: undefined, tables: { notes: {} } }, /bypasses the row security of "notes"/],
  [
    "a role owns the table",
    { auth: { ...asMember, roles: [owner] }, tables: { notes: {} } },
    RegExp(`${owner}" bypasses`),
  ],
  [
    "the anonymous role has BYPASSRLS",
    { auth: { ...asMember, anonymousRole: exempt }, tables: { notes: {} } },
    RegExp(`${exempt}" bypasses`),
  ],
  [
    "a view's owner is exempt",
    { tables: { open_notes: { key } } },
    /"open_notes" bypasses the row security of "notes"/,
  ],
  ["a view reads such a view", { tables: { outer_notes: { key } } }, /"outer_notes" bypasses/],
  ["a materialized view holds all rows", { tables: { kept_notes: { key } } }, /"kept_notes" bypasses/],
  ["a view reads a scoped table", { tables: { notes: { scope }, safe_notes: { key } } }, /"safe_notes" has no scope/],
  [
    "an sql source reads a scoped table",
    { tables: { notes: { scope }, copies: { sql: "SELECT id FROM notes", key } } },
    /"copies" has no scope/,
  ],
  ["the secret is short", { auth: { ...asMember, secret: "short" }, tables: { notes: {} } }, /auth\.secret is shorter/],
])("start-up warns when %s", async (_, options, warning) => {
  expect((await serveListed(options)).api.notices).toEqual([expect.stringMatching(warning)]);
});

test("a sound set-up starts without a warning", async () => {
  expect((await serveListed({ tables: { notes: { scope }, safe_notes: { key, scope } } })).api.notices).toEqual([]);
});

test("estimatedCount is exact for a view or an sql source over row security", async () => {
  const server = await serveListed({ tables: { safe_notes: { key }, copies: { sql: "SELECT id FROM notes", key } } });
  const query = "{ safeNotes { estimatedCount } copies { estimatedCount } }";
  expect(await server.data(query, {}, await bearer({ role: member }))).toEqual({
    safeNotes: { estimatedCount: 5 },
    copies: { estimatedCount: 5 },
  });
});
