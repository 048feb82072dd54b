import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(`
    CREATE TABLE teams (id int PRIMARY KEY);
    CREATE TABLE tasks (id int PRIMARY KEY, team_id int NOT NULL REFERENCES teams, state text NOT NULL,
      score int NOT NULL, due int, effort int NOT NULL);
    CREATE INDEX ON tasks (score, id);
    CREATE INDEX ON tasks (due, id);
    CREATE INDEX ON tasks (state, score DESC, id DESC);
    CREATE INDEX ON tasks (team_id, id);
    INSERT INTO teams VALUES (1), (2);
    INSERT INTO tasks VALUES (1, 1, 'open', 5, 7, 1), (2, 2, 'done', 5, NULL, 1), (3, 1, 'open', 9, 3, 2),
      (4, 2, 'done', 1, NULL, 1), (5, 1, 'open', 5, 7, 2);`);
});

async function cursorOf(id: number, orderBy: string) {
  const { tasks } = await server.data(`{ tasks(orderBy: ${orderBy}) { edges { cursor node { databaseId } } } }`);
  return JSON.stringify(tasks.edges.find(({ node }) => node.databaseId === id).cursor);
}

/** The ids that a query gives and its last statement, without the quotes, aliases and casts that hide its form. */
async function run(query: string) {
  let rows: string[];
  const statements = await statementsOf(async () => {
    rows = JSON.stringify(await server.data(query)).match(/\d+/g) ?? [];
  });
  const { text, values } = statements.at(-1);
  return { sql: text.replace(/"public"\.|"|_\d+\.| _\d+(?![.\d])|::\w+/g, ""), values, rows: rows.map(Number) };
}

const page = async (side: string, id: number, orderBy: string, more = "") =>
  run(`{ tasks(${side}: ${await cursorOf(id, orderBy)}, orderBy: ${orderBy}, ${more}) { nodes { databaseId } } }`);
const sql = (text: string) => text.trim().replace(/\s+/g, " ");

test("keys of one direction share a row comparison", async () => {
  expect(await page("after", 1, "{ score: ASC }")).toEqual({
    sql: "SELECT id FROM tasks WHERE (score, id) > ((SELECT $1), $2) ORDER BY score, id LIMIT 20",
    values: ["5", "1"],
    rows: [2, 5, 3],
  });
});

test("backward is the reversed order, and a NOT NULL column gets no NULL placement", async () => {
  expect(await page("before", 5, "{ score: ASC_NULLS_FIRST }")).toEqual({
    sql: "SELECT id FROM tasks WHERE (score, id) < ((SELECT $1), $2) ORDER BY score DESC, id DESC LIMIT 20",
    values: ["5", "5"],
    rows: [4, 1, 2],
  });
});

test("mixed directions take a seek for each segment", async () => {
  const select = "SELECT id AS c1, state AS c2, score AS c3 FROM tasks";
  const rest = "ORDER BY state, score DESC, id DESC LIMIT 20";
  expect(await page("after", 2, "[{ state: ASC }, { score: DESC }]")).toEqual({
    sql: sql(`
      SELECT c1 FROM ((${select} WHERE state > $1 ${rest})
        UNION ALL (${select} WHERE state = ANY (ARRAY[$1]) AND (score, id) < ((SELECT $2), $3) ${rest})
        ORDER BY c2, c3 DESC, c1 DESC LIMIT 20)
      ORDER BY c2, c3 DESC, c1 DESC`),
    values: ["done", "5", "2"],
    rows: [4, 3, 5, 1],
  });
});

test("a nullable key adds a segment for its NULLs", async () => {
  const select = "SELECT id AS c1, due AS c2 FROM tasks";
  expect(await page("after", 1, "{ due: ASC }")).toEqual({
    sql: sql(`
      SELECT c1 FROM ((${select} WHERE (due, id) > ((SELECT $1), $2) ORDER BY due, id LIMIT 20)
        UNION ALL (${select} WHERE due IS NULL ORDER BY due, id LIMIT 20)
        ORDER BY c2, c1 LIMIT 20)
      ORDER BY c2, c1`),
    values: ["7", "1"],
    rows: [5, 2, 4],
  });
});

test("a NULL in the cursor is met with IS NULL", async () => {
  expect(await page("after", 2, "{ due: ASC }")).toEqual({
    sql: "SELECT id FROM tasks WHERE due IS NULL AND id > $1 ORDER BY due, id LIMIT 20",
    values: ["2"],
    rows: [4],
  });
});

test("a key that the filter pins leaves the seek", async () => {
  expect(await page("after", 1, "{ effort: ASC }", "where: { effort: { eq: 1 } }")).toEqual({
    sql: "SELECT id FROM tasks WHERE effort = $1 AND id > $2 ORDER BY id LIMIT 20",
    values: ["1", "1"],
    rows: [2, 4],
  });
});

test("without an index the segments are one condition, so one scan", async () => {
  expect(await page("after", 2, "[{ effort: ASC }, { databaseId: DESC }]")).toEqual({
    sql: "SELECT id FROM tasks WHERE (effort > $1 OR effort = $1 AND id < $2) ORDER BY effort, id DESC LIMIT 20",
    values: ["1", "2"],
    rows: [1, 5, 3],
  });
});

test("the probe is the reversed seek, and reads no column", async () => {
  const args = `after: ${await cursorOf(1, "{ score: ASC }")}, orderBy: { score: ASC }`;
  expect(await run(`{ tasks(first: 1, ${args}) { nodes { databaseId } pageInfo { hasPreviousPage } } }`)).toEqual({
    sql: "SELECT  FROM tasks WHERE (score, id) <= ((SELECT $1), $2) ORDER BY score DESC, id DESC LIMIT 1",
    values: ["5", "1"],
    rows: [2],
  });
});

test("a nested page is the same query for each parent's key", async () => {
  expect(await run("{ teams { nodes { tasks(first: 2) { nodes { databaseId } } } } }")).toEqual({
    sql: sql(`
      SELECT c1, n FROM unnest($1[]) WITH ORDINALITY(k1, n)
      CROSS JOIN LATERAL (SELECT id AS c1, team_id AS c2 FROM tasks WHERE team_id = ANY (ARRAY[k1])
        ORDER BY team_id, id LIMIT 2)`),
    values: ['{"1","2"}'],
    rows: [1, 3, 2, 4],
  });
});

test("a client's text is only ever a value", async () => {
  const text = "'); DROP TABLE tasks; --";
  expect(await run(`{ tasks(where: { state: { lt: "${text}" } }) { nodes { databaseId } } }`)).toEqual({
    sql: "SELECT id FROM tasks WHERE state < $1 ORDER BY id LIMIT 20",
    values: [text],
    rows: [],
  });
});
