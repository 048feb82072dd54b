import { beforeAll, beforeEach, expect, test, vi } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase } from "../support/database.js";
import { mutate, WRITABLE } from "./support.js";

const SCHEMA = `
  CREATE TABLE teams (id int PRIMARY KEY, written_in xid8 DEFAULT pg_current_xact_id());
  CREATE TABLE players (id int PRIMARY KEY, team_id int REFERENCES teams DEFERRABLE INITIALLY DEFERRED);
  CREATE SEQUENCE attempts;
  -- Each waits, in its statement or in the commit, until the test lets go of its lock.
  CREATE TABLE slow_inserts (id int PRIMARY KEY);
  CREATE TABLE slow_commits (id int PRIMARY KEY);
  CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN PERFORM nextval(''attempts''), pg_advisory_xact_lock(1); RETURN NEW; END';
  CREATE TRIGGER hold BEFORE INSERT ON slow_inserts FOR EACH ROW EXECUTE FUNCTION hold();
  CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON slow_commits INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hold();`;
const tables = { teams: WRITABLE, players: WRITABLE, slow_inserts: WRITABLE, slow_commits: WRITABLE };

let server: TestServer;
const teams = async () => (await server.database.query("SELECT id FROM teams ORDER BY id")).map((row) => row.id);
const team = (id: number) => `t${id}: createTeam(input: { team: { databaseId: ${id} } }) { team { writtenIn } }`;
const PLAYER = "createPlayer(input: { player: { databaseId: 1, teamId: 2 } }) { player { databaseId } }";

beforeAll(async () => {
  server = await serve(SCHEMA, { tables });
});
beforeEach(() => server.database.query("TRUNCATE teams, players; ALTER SEQUENCE attempts RESTART"));

test("all mutations of a request are one transaction", async () => {
  const { t1, t2 } = await server.data(`mutation { ${team(1)} ${PLAYER} ${team(2)} }`);
  expect(t1.team.writtenIn).toBe(t2.team.writtenIn);
  expect(await teams()).toEqual([1, 2]);
});

test.each([
  ["a violated constraint", "createTeam(input: { team: { databaseId: 1 } }) { team { id } }", "CONSTRAINT_VIOLATION"],
  ["a bad argument", 'deleteTeam(input: { id: "1" }) { deletedId }', "INVALID_ARGUMENT"],
  ["atMost", "deleteTeams(input: { where: { databaseId: { eq: 1 } }, atMost: 0 }) { count }", "INVALID_ARGUMENT"],
  [
    "a bad argument inside a payload",
    'createTeam(input: { team: { databaseId: 2 } }) { team { players(after: "x") { totalCount } } }',
    "INVALID_CURSOR",
  ],
])("%s takes back the writes before and after it", async (_, failing, code) => {
  const { data, errors } = await server.request(`mutation { ${team(1)} ${failing} ${team(3)} }`);
  expect(data).toBeNull();
  expect(errors?.map((error) => error.extensions?.code)).toEqual([code]);
  expect(await teams()).toEqual([]);
});

test("a deferred constraint that fails at the commit reports no success", async () => {
  const { data, errors } = await server.request(`mutation { ${team(1)} ${PLAYER} }`);
  expect(data).toBeNull();
  expect(errors?.map((error) => error.extensions)).toEqual([
    { code: "CONSTRAINT_VIOLATION", constraint: "players_team_id_fkey", fields: ["teamId"] },
  ]);
  expect(await teams()).toEqual([]);
});

test("a mutation never runs over GET", async () => {
  for (const parameters of [
    { query: `mutation { ${team(1)} }` },
    { query: `query Read { __typename } mutation Write { ${team(1)} }`, operationName: "Write" },
  ] as Record<string, string>[]) {
    const response = await fetch(`${server.url}?${new URLSearchParams(parameters)}`);
    expect([response.status, response.headers.get("allow")]).toEqual([405, "POST"]);
  }
  expect(await teams()).toEqual([]);
});

test("writes and their payloads use the primary", async () => {
  const lagging = await createDatabase(SCHEMA);
  const replicated = await serve(server.database, { tables, replicas: [lagging.url] });
  const created = await mutate(replicated, "createTeam", { team: { databaseId: 1 } }, "team { databaseId }");
  expect(created).toEqual({ team: { databaseId: 1 } });
  expect(await teams()).toEqual([1]);
  expect(await replicated.data("{ teams { totalCount } }")).toEqual({ teams: { totalCount: 0 } });
});

test.each([
  ["between two writes", "createSlowInsert(input: { slowInsert: { databaseId: 1 } })", /not available/],
  ["in the commit", "createSlowCommit(input: { slowCommit: { databaseId: 1 } })", /may or may not have been saved/],
])("a connection killed %s leaves no half write, and nothing is sent again", async (_, slow, message) => {
  const { query } = server.database;
  await query("SELECT pg_advisory_lock(1)");
  const answer = server.request(`mutation { ${team(1)} ${slow} { clientMutationId } ${team(2)} }`);
  const kill = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                WHERE datname = current_database() AND wait_event = 'advisory'`;
  await vi.waitFor(async () => expect(await query(kill)).not.toEqual([]), 20_000);
  const { data, errors } = await answer;
  await query("SELECT pg_advisory_unlock(1)");

  expect(data).toBeNull();
  expect(errors).toMatchObject([{ message: expect.stringMatching(message), extensions: { code: "UNAVAILABLE" } }]);
  expect(await teams()).toEqual([]);
  expect(await query("SELECT last_value::int FROM attempts")).toEqual([{ last_value: 1 }]);
  await server.data(`mutation { ${team(1)} }`);
  expect(await teams()).toEqual([1]);
});
