import { afterAll, beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase } from "../support/database.js";
import { roleName, SECRET } from "../support/tokens.js";
import { eventually } from "../support/wait.js";
import { changesOf, follow, QUICK, refusal } from "./support.js";

const [member, reader] = [roleName("member"), roleName("reader")];
const as = (sub: string) => ({ claims: { role: member, sub } });
const NOTES = changesOf().replace("itemsChanged", "notesChanged");
let server: TestServer;

beforeAll(async () => {
  const database = await createDatabase(`
    CREATE ROLE ${member}; CREATE ROLE ${reader} LOGIN PASSWORD 'reader';
    ALTER ROLE ${reader} SET default_transaction_read_only = on;
    CREATE TABLE items (id int PRIMARY KEY, name text NOT NULL, team text NOT NULL);
    CREATE TABLE members (team text, sub text, PRIMARY KEY (team, sub));
    CREATE TABLE notes (id int PRIMARY KEY, name text NOT NULL, owner text NOT NULL);
    INSERT INTO items VALUES (1, 'red one', 'red'), (2, 'blue one', 'blue');
    INSERT INTO members VALUES ('red', 'ann'), ('blue', 'bob');
    GRANT SELECT ON items, members, notes TO ${member};
    GRANT SELECT ON notes TO ${reader};
    ALTER TABLE items ENABLE ROW LEVEL SECURITY;
    CREATE POLICY by_team ON items USING (team IN (
      SELECT team FROM members WHERE sub = current_setting('request.jwt.claims')::json ->> 'sub'))`);
  server = await serve(database, {
    ...QUICK,
    auth: { secret: SECRET, roles: [member, reader] },
    tables: { notes: { scope: ({ claims }) => ({ owner: { eq: claims.sub } }) } },
  });
});

afterAll(() => server.database.query(`DROP OWNED BY ${member}, ${reader}; DROP ROLE ${member}, ${reader}`));

test("under row security each user gets their own rows, and hears of no other's removal", async () => {
  const [ann, bob] = await Promise.all(["ann", "bob"].map((sub) => follow(server.api, changesOf(), as(sub))));
  await server.database.query("INSERT INTO items VALUES (3, 'red two', 'red')");
  await ann.untilNames(["red one", "red two"]);
  await server.database.query("DELETE FROM items WHERE id = 3");
  await ann.untilNames(["red one"]);

  await server.database.query("UPDATE members SET team = 'red' WHERE sub = 'bob'");
  await bob.untilNames(["red one"]);
  expect(bob.results).toHaveLength(2);
  expect(bob.results[1].data.changes.removedIds).toEqual([bob.results[0].data.changes.edges[0].node.id]);
});

test("a scope holds for each of many users whose reads share a round trip", async () => {
  const subs = Array.from({ length: 130 }, (_, index) => `user ${index}`);
  const lists = await Promise.all(subs.map((sub) => follow(server.api, NOTES, as(sub))));
  await server.database.query(
    "INSERT INTO notes SELECT n, 'of user ' || n, 'user ' || n FROM generate_series(0, 129) n",
  );
  for (const [index, list] of lists.entries()) await list.untilNames([`of user ${index}`]);
  expect(lists.filter(({ results }) => results.length !== 2)).toEqual([]);
});

test("a user without access is refused", async () => {
  expect((await refusal(server.api, changesOf())).code).toBe("UNAUTHENTICATED");
  expect((await refusal(server.api, NOTES, { claims: { role: member } })).code).toBe("FORBIDDEN");
  expect((await refusal(server.api, changesOf(), { claims: { role: reader } })).code).toBe("FORBIDDEN");
});

test("a revoked grant sends an error, and the whole list follows once it is back", async () => {
  const ann = await follow(server.api, changesOf(), as("ann"));
  await server.database.query(`REVOKE SELECT ON items FROM ${member}`);
  expect(await ann.result(1)).toMatchObject({ data: null, errors: [{ extensions: { code: "FORBIDDEN" } }] });
  await server.database.query(`GRANT SELECT ON items TO ${member}`);
  await eventually(() => expect(ann.results.slice(2)).toEqual([ann.results[0]]));
});

test("a login role that may only read is enough", async () => {
  const url = Object.assign(new URL(server.database.url), { username: reader, password: "reader" }).href;
  const { api } = await serve({ ...server.database, url }, QUICK);
  const live = await follow(api, NOTES.replace("notesChanged", 'notesChanged(where: { owner: { eq: "cy" } })'));
  await server.database.query("INSERT INTO notes VALUES (1000, 'seen', 'cy')");
  await live.untilNames(["seen"]);
});
