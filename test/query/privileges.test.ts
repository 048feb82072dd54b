import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, createRole, loggedInAs } from "../support/database.js";

// The role has no USAGE on the schema of these types, so a statement that named one would be refused.

let server: TestServer;
beforeAll(async () => {
  const role = await createRole();
  const database = await createDatabase(`
    CREATE SCHEMA private;
    CREATE EXTENSION citext SCHEMA private;
    CREATE TYPE private.stage AS ENUM ('open', 'held', 'shut');
    CREATE DOMAIN private.known_stage AS private.stage;
    CREATE TYPE private.pair AS (a int, b int);
    CREATE TABLE stages (stage private.stage PRIMARY KEY);
    CREATE TABLE tickets (id int PRIMARY KEY, stage private.stage REFERENCES stages, known private.known_stage,
      past private.stage[], tag private.citext, pair private.pair, secret text);
    INSERT INTO stages VALUES ('open'), ('held'), ('shut');
    INSERT INTO tickets VALUES (1, 'shut', 'shut', '{open}', 'b', (2, 1)), (2, 'open', 'open', '{held}', 'A', (1, 2)),
      (3, 'open', 'held', '{}', 'C', (1, 1));
    GRANT SELECT ON stages TO ${role};
    GRANT SELECT (id, stage, known, past, tag, pair) ON tickets TO ${role};`);
  server = await serve(loggedInAs(database, role), {
    tables: { tickets: { computed: { twice: "id * 2" }, scope: { id: { gt: 0 } } } },
  });
});

test.for([
  ["stage: { eq: OPEN }", 2],
  ["stage: { in: [SHUT, HELD] }", 1],
  ["known: { gt: OPEN }", 2],
  ["past: { contains: [HELD] }", 1],
  ['tag: { eq: "A" }', 1],
  ['tag: { startsWith: "b" }', 1],
  ['pair: { gt: "(1,1)" }', 2],
  ["twice: { gt: 2 }", 2],
])("the filter %s needs no right to its type", async ([where, count]) => {
  expect(await server.data(`{ tickets(where: { ${where} }) { totalCount } }`)).toEqual({
    tickets: { totalCount: count },
  });
});

test.for(["stage", "known", "past", "tag", "pair"])("paging by %s meets each row once", async (field) => {
  const orderBy = { [field]: "DESC" };
  const { nodes } = await server.api.as({ claims: {} }).table("tickets").page({ orderBy });
  const walked = [];
  for await (const chunk of server.api.as({ claims: {} }).table("tickets").chunks({ orderBy, size: 1 }))
    walked.push(...chunk);
  expect(nodes).toHaveLength(3);
  expect(walked).toEqual(nodes);
});

test("relations, look-ups and groups need none either", async () => {
  const { stages, one, tickets } = await server.data(`{
    stages { nodes { tickets { totalCount } } }
    one: stage(stage: SHUT) { tickets { nodes { databaseId } } }
    tickets { aggregate { max { known } } groups(by: [STAGE]) { nodes { count key { stage known } } } } }`);
  expect(stages.nodes.map((each) => each.tickets.totalCount)).toEqual([2, 0, 1]);
  expect(one.tickets.nodes).toEqual([{ databaseId: 1 }]);
  expect(tickets.aggregate.max.known).toBe("SHUT");
  expect(tickets.groups.nodes[0]).toEqual({ count: 2, key: { stage: "OPEN", known: null } });
});
