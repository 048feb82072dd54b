import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(`
    CREATE TABLE people (id int PRIMARY KEY, name text NOT NULL UNIQUE, age int, boss_id bigint REFERENCES people);
    CREATE TABLE passports (name text PRIMARY KEY, person_id int NOT NULL UNIQUE REFERENCES people);
    CREATE TABLE clubs (city text, number int, name text NOT NULL, PRIMARY KEY (city, number));
    CREATE TABLE memberships (person_id int REFERENCES people, city text, number int,
      PRIMARY KEY (person_id, city, number), FOREIGN KEY (city, number) REFERENCES clubs);
    CREATE TABLE letters (name text PRIMARY KEY, from_id int NOT NULL REFERENCES people, to_id int REFERENCES people);
    CREATE TABLE badges (name text PRIMARY KEY, holder varchar(20) REFERENCES people (name));
    INSERT INTO people VALUES (1, 'Ann', 50, NULL), (2, 'Bob', 30, 1), (3, 'Cyd', NULL, 1), (4, 'Dee', 20, 2);
    INSERT INTO passports VALUES ('P2', 2), ('P1', 4);
    INSERT INTO clubs VALUES ('Oslo', 1, 'Chess'), ('Oslo', 2, 'Rowing'), ('Rome', 1, 'Choir');
    INSERT INTO memberships VALUES (1, 'Oslo', 1), (1, 'Rome', 1), (2, 'Oslo', 1);
    INSERT INTO letters VALUES ('L1', 1, 2), ('L2', 1, NULL), ('L3', 2, 1);
    INSERT INTO badges VALUES ('B1', 'Bob'), ('B2', 'Bob'), ('B3', NULL);`);
});

const names = ({ nodes }) => nodes.map(({ name }) => name).join(" ");

test.for<[string, string, string, (string | null)[]]>([
  ["a self-reference", "people", "boss", [null, "Ann", "Ann", "Bob"]],
  ["one-to-one", "people", "passport", [null, "P2", null, "P1"]],
  ["one-to-one, back", "passports", "person", ["Dee", "Bob"]],
  ["a composite key", "memberships", "club", ["Chess", "Choir", "Chess"]],
  ["one of two keys to a table", "letters", "to", ["Bob", null, "Ann"]],
  ["a key to a unique column", "badges", "person", ["Bob", "Bob", null]],
])("to-one: %s", async ([, table, field, expected]) => {
  const { rows } = await server.data(`{ rows: ${table} { nodes { other: ${field} { name } } } }`);
  expect(rows.nodes.map(({ other }) => other?.name ?? null)).toEqual(expected);
});

test.for<[string, string, string, string[]]>([
  ["a self-reference", "people", "people", ["Bob Cyd", "Dee", "", ""]],
  ["the first of two keys", "people", "lettersByFrom", ["L1 L2", "L3", "", ""]],
  ["the second of two keys", "people", "lettersByTo", ["L3", "L1", "", ""]],
  ["a key to a unique column", "people", "badges", ["", "B1 B2", "", ""]],
  ["many-to-many", "people", "clubs", ["Chess Choir", "Chess", "", ""]],
  ["many-to-many from a composite key", "clubs", "people", ["Ann Bob", "", "Ann"]],
])("to-many: %s", async ([, table, field, expected]) => {
  const { rows } = await server.data(`{ rows: ${table} { nodes { others: ${field} { totalCount nodes { name } } } } }`);
  expect(rows.nodes.map(({ others }) => names(others))).toEqual(expected);
  expect(rows.nodes.map(({ others }) => others.totalCount)).toEqual(
    expected.map((list) => list.match(/\w+/g)?.length ?? 0),
  );
});

test("a row that a to-one finds is not null, even if all its selected values are", async () => {
  await server.database.query("INSERT INTO letters VALUES ('L4', 3, NULL)");
  const { letter } = await server.data('{ letter(name: "L4") { from { age } to { age } } }');
  await server.database.query("DELETE FROM letters WHERE name = 'L4'");
  expect(letter).toEqual({ from: { age: null }, to: null });
});

test("a parent that comes twice has its page at both places", async () => {
  const { letters } = await server.data("{ letters { nodes { from { people(last: 1) { nodes { name } } } } } }");
  expect(letters.nodes.map(({ from }) => names(from.people))).toEqual(["Cyd", "Cyd", "Dee"]);
});

describe("where", () => {
  test.for([
    ['{ boss: { name: { eq: "Ann" } } }', "Bob Cyd"],
    ['{ not: { boss: { name: { eq: "Ann" } } } }', "Ann Dee"],
    ["{ boss: { boss: { age: { gt: 40 } } } }", "Dee"],
    ["{ boss: {} }", "Ann Bob Cyd Dee"],
    ["{ passport: { name: { isNull: false } } }", "Bob Dee"],
    ["{ lettersByFrom: { some: {} } }", "Ann Bob"],
    ["{ people: { none: {} } }", "Cyd Dee"],
    ["{ people: { every: {} } }", "Ann Bob Cyd Dee"],
    // Cyd's age is unknown, which fails `every` and does not trouble `none`.
    ["{ people: { every: { age: { lt: 40 } } } }", "Bob Cyd Dee"],
    ["{ people: { none: { age: { gte: 40 } } } }", "Ann Bob Cyd Dee"],
    ["{ people: { some: {}, every: { age: { lt: 40 } } } }", "Bob"],
    ['{ clubs: { some: { name: { startsWith: "Ch" } } } }', "Ann Bob"],
    ['{ clubs: { some: { people: { some: { name: { eq: "Bob" } } } }, none: { city: { eq: "Rome" } } } }', "Bob"],
  ])("%s gives %s, each once", async ([where, expected]) => {
    const { people } = await server.data(`{ people(where: ${where}) { totalCount nodes { name } } }`);
    expect([names(people), people.totalCount]).toEqual([expected, expected.split(" ").length]);
  });
});

describe("orderBy", () => {
  test.for([
    ["{ boss: { name: ASC } }", "Bob Cyd Dee Ann"],
    ["{ boss: { name: DESC_NULLS_LAST } }", "Dee Cyd Bob Ann"],
    ["{ passport: { name: ASC } }", "Dee Bob Ann Cyd"],
    ["{ clubs: { count: ASC } }", "Cyd Dee Bob Ann"],
    ["[{ people: { count: DESC } }, { age: ASC }]", "Ann Bob Dee Cyd"],
    // Ann has no boss, so no count; Bob's and Cyd's boss has 0 badges.
    ["{ boss: { badges: { count: ASC } } }", "Bob Cyd Dee Ann"],
  ])("%s gives %s, cursor by cursor", async ([orderBy, expected]) => {
    const query = `query($after: String) { people(first: 1, after: $after, orderBy: ${orderBy}) {
      nodes { name } pageInfo { endCursor } } }`;
    let after = null;
    for (const name of [...expected.split(" "), ""]) {
      const { people } = await server.data(query, { after });
      expect(names(people)).toBe(name);
      after = people.pageInfo.endCursor;
    }
  });
});

test.for([
  { scoped: "clubs", scope: { name: { neq: "Chess" } } },
  { scoped: "memberships", scope: { city: { eq: "Rome" } } },
])("a many-to-many page skips what the scope of $scoped hides", async ({ scoped, scope }) => {
  const { data } = await serve(server.database, { tables: { [scoped]: { scope } } });
  const { people } = await data(`{ people(first: 2) { nodes { clubs(first: 1) {
    totalCount nodes { name } pageInfo { hasNextPage } } } } }`);
  expect(people.nodes.map(({ clubs }) => clubs)).toEqual([
    { totalCount: 1, nodes: [{ name: "Choir" }], pageInfo: { hasNextPage: false } },
    { totalCount: 0, nodes: [], pageInfo: { hasNextPage: false } },
  ]);
});
