import { expect, test } from "vitest";
import { serve } from "../support/api.js";

/** The query that the page opens with, and its answer. */
async function openingOf(sql: string) {
  const server = await serve(sql);
  const page = await (await fetch(server.url, { headers: { accept: "text/html" } })).text();
  const { query } = JSON.parse(page.slice(page.lastIndexOf('{"title":"edgewise"')).split(",\n")[0]);
  return server.data(query);
}

test("GraphiQL's opening query leaves out columns that look secret", async () => {
  const { users } = await openingOf(`
    CREATE TABLE users (id int PRIMARY KEY, password_hash text, reset_token text, api_key text, name text);
    INSERT INTO users VALUES (1, 'x', 'y', 'z', 'Ann')`);
  expect(users.edges[0].node).toEqual({ databaseId: 1, name: "Ann" });
});

test("it shows no cursor of a table whose key looks secret", async () => {
  const sql = "CREATE TABLE sessions (token text PRIMARY KEY, note text); INSERT INTO sessions VALUES ('x', 'y');";
  expect(await openingOf(sql)).toEqual({ sessions: { totalCount: 1 } });
  expect(await openingOf(`${sql} CREATE TABLE tags (id int PRIMARY KEY)`)).toHaveProperty("tags.edges");
});
