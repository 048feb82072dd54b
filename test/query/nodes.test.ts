import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(`
    CREATE TABLE users (id bigint PRIMARY KEY, email text UNIQUE, team int, seat int, UNIQUE (team, seat));
    CREATE TABLE hosts (address inet PRIMARY KEY);
    CREATE TABLE readings (at timestamptz, day date, level float8, price numeric, path int[], label text,
      PRIMARY KEY (at, day, level, price, path, label));
    INSERT INTO users VALUES (9007199254740993, 'a@x.org', 1, 2), (9007199254740992, NULL, 2, 1);
    INSERT INTO hosts VALUES ('10.0.0.1'), ('10.0.0.2');
    INSERT INTO readings VALUES ('2024-01-01 00:00:00.000001Z', '2024-01-01', 0.1, 1.50, '{1,NULL}', 'é "x",\\'),
      ('0044-03-15 12:00Z BC', '0044-03-15 BC', 'NaN', 'NaN', '{{1},{2}}', ''),
      ('infinity', 'infinity', '-Infinity', -1e30, '{}', 'NULL'),
      ('12345-01-01 00:00Z', '12345-01-01', 1e-300, 0, '[0:0]={1}', '🙂');`);
});

const idOf = (...parts: string[]) => Buffer.from(`1${parts.join("\0")}`).toString("base64url");
const NODES = "query($ids: [ID!]!) { nodes(ids: $ids) { id __typename } }";

test("a row is found by its key and by each unique constraint", async () => {
  expect(
    await server.data(`{
      byKey: user(databaseId: "9007199254740993") { seat }
      byEmail: userByEmail(email: "a@x.org") { seat }
      bySeat: userByTeamAndSeat(team: 2, seat: 1) { databaseId }
      crossed: userByTeamAndSeat(team: 1, seat: 1) { databaseId }
      missing: user(databaseId: 1) { seat } }`),
  ).toEqual({
    byKey: { seat: 2 },
    byEmail: { seat: 2 },
    bySeat: { databaseId: "9007199254740992" },
    crossed: null,
    missing: null,
  });
});

test("every id finds its row, alone and in a list, whatever its key holds", async () => {
  const all = await server.data("{ readings { nodes { id __typename } } users { nodes { id __typename } } }");
  const rows = [...all.readings.nodes, ...all.users.nodes, all.readings.nodes[0]].toReversed();
  expect(rows).toHaveLength(7);
  expect((await server.data(NODES, { ids: rows.map(({ id }) => id) })).nodes).toEqual(rows);
  for (const row of rows) expect((await server.data(`{ node(id: "${row.id}") { id __typename } }`)).node).toEqual(row);
});

test("an unknown or malformed id is null, and costs no other its row", async () => {
  const good = { id: idOf("hosts", "10.0.0.1"), __typename: "Host" };
  const bad = [
    "",
    "not an id",
    `${good.id}=`,
    idOf("hosts"),
    idOf("hosts", "10.0.0.9"),
    idOf("hosts", "no address"),
    idOf("hosts", "10.0.0.1", "more"),
    idOf("users", "abc"),
    idOf("users", "99999999999999999999"),
    idOf("nothing", "1"),
    idOf("__proto__", "1"),
  ];
  const { nodes } = await server.data(NODES, { ids: [good.id, ...bad, good.id] });
  expect(nodes).toEqual([good, ...bad.map(() => null), good]);
  expect(await server.data(NODES, { ids: [] })).toEqual({ nodes: [] });
});

test("many malformed ids cause few statements", async () => {
  const ask = (table: string) =>
    server.request(NODES, { ids: Array.from({ length: 500 }, (_, n) => idOf(table, `x${n}`)) });
  expect(
    await statementsOf(async () => expect(await ask("users")).toEqual({ data: { nodes: Array(500).fill(null) } })),
  ).toEqual([]);

  // Only PostgreSQL knows what an inet is.
  const statements = await statementsOf(async () => {
    expect((await ask("hosts")).errors[0].extensions.code).toBe("LIMIT_EXCEEDED");
  });
  expect(statements.length).toBeLessThanOrEqual(101);
});

test("a key that PostgreSQL refuses fails its own look-up alone", async () => {
  const result = await server.request(
    '{ good: host(address: "10.0.0.2") { address } bad: host(address: "x") { address } }',
  );
  expect(result).toMatchObject({
    data: { good: { address: "10.0.0.2" }, bad: null },
    errors: [
      { path: ["bad"], message: expect.stringContaining('"address"'), extensions: { code: "INVALID_ARGUMENT" } },
    ],
  });
});
