import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, createRole, loggedInAs, serverVersion, type TestDatabase } from "../support/database.js";
import { modelOf, refusalOf } from "../support/model.js";

const version = await serverVersion();

let database: TestDatabase;
let server: TestServer;
let role: string;
beforeAll(async () => {
  role = await createRole();
  database = await createDatabase(`
    CREATE SCHEMA private;
    CREATE TYPE private.stage AS ENUM ('open', 'done');
    CREATE DOMAIN private.step AS private.stage;
    CREATE TYPE private.pair AS (a int, b int);
    CREATE EXTENSION citext SCHEMA private;
    CREATE COLLATION private.bytes FROM "C";
    CREATE TABLE tickets (id int PRIMARY KEY, stage private.stage, step private.step, stages private.stage[],
                          pair private.pair, email private.citext, code text COLLATE private.bytes);
    INSERT INTO tickets VALUES (1, 'done', 'done', '{done}', '(2,1)', 'b', 'b'), (2, 'open', 'open', '{open}', '(1,2)', 'C', 'C'),
                               (3, 'open', 'done', '{open,done}', '(1,1)', 'a', 'b'), (4, NULL, NULL, NULL, NULL, NULL, NULL);
    GRANT ALL ON tickets TO ${role};
    CREATE FUNCTION guarded() RETURNS int LANGUAGE sql STABLE AS 'SELECT 1'; REVOKE EXECUTE ON FUNCTION guarded FROM PUBLIC`);
  server = await serve(loggedInAs(database, role), { tables: { tickets: { write: ["update"] } } });
});

async function walk(args: string) {
  const ids = [];
  for (let after = null; ; ) {
    const query = `query ($after: String) { tickets(first: 1, after: $after, ${args}) { edges { cursor node { databaseId } } } }`;
    const [edge] = (await server.data(query, { after })).tickets.edges as {
      cursor: string;
      node: { databaseId: number };
    }[];
    if (!edge) return ids;
    ids.push(edge.node.databaseId);
    after = edge.cursor;
  }
}

test.each([
  ["orderBy: { stage: ASC }", [2, 3, 1, 4]],
  ["orderBy: { step: ASC }", [2, 1, 3, 4]],
  ["orderBy: { stages: ASC }", [2, 3, 1, 4]],
  ["orderBy: { pair: ASC }", [3, 2, 1, 4]],
  ["where: { stage: { in: [OPEN] } }", [2, 3]],
  ["where: { step: { gt: OPEN } }", [1, 3]],
  ["where: { stage: { eq: OPEN } }, orderBy: { stage: ASC }", [2, 3]],
  ["where: { stages: { contains: [DONE] } }", [1, 3]],
  ['where: { code: { eq: "b" } }, orderBy: { code: ASC }', [1, 3]],
  ['where: { email: { in: ["a", "C"] } }', [2, 3]],
])("a schema without USAGE does not stand in the way of %s", async (args, ids) => {
  expect(await walk(args)).toEqual(ids);
});

test("a type whose operators cannot be named pages as text, and a notice says so", async () => {
  const rows = await database.query("SELECT id FROM tickets ORDER BY email::text, id");
  expect(await walk("orderBy: { email: ASC }")).toEqual(rows.map(({ id }) => id));
  expect(server.api.notices).toEqual([expect.stringContaining("compared and sorted as text")]);
});

test("such types are grouped and written too", async () => {
  const { tickets } = await server.data(
    "{ tickets { groups(by: [STEP]) { nodes { key { step } count max { stage } } } } }",
  );
  expect(tickets.groups.nodes[0]).toEqual({ key: { step: "OPEN" }, count: 1, max: { stage: "OPEN" } });
  const patch = { stage: "DONE", step: "OPEN", email: "Z", pair: "(7,8)" };
  expect(await server.api.table("tickets").update({ databaseId: 4 }, patch)).toMatchObject(patch);
});

test("a function that no serving role may run is left out", async () => {
  const model = await modelOf(loggedInAs(database, role), { functions: { guarded: true } });
  expect(model.routines).toEqual([]);
  expect(model.notices).toContainEqual(expect.stringContaining("GRANT EXECUTE"));
});

test.runIf(version >= 16)("a member that may not SET its role does not start", async () => {
  const login = await createRole();
  await database.query(`GRANT ${role} TO ${login} WITH SET FALSE`);
  expect(await refusalOf(loggedInAs(database, login), { auth: { roles: [role] } })).toContain("WITH SET TRUE");
});
