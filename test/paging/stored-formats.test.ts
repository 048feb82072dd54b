import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase } from "../support/database.js";

// Clients store cursors and ids. These were issued in format 1, and must open in every release: add, never change.

const SQL = `
  CREATE SCHEMA shop;
  CREATE TABLE authors (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE posts (id bigint PRIMARY KEY, author_id int REFERENCES authors, title text, sent_at timestamptz);
  CREATE TABLE shop.visits (place text, at timestamptz, PRIMARY KEY (place, at));
  INSERT INTO authors VALUES (1, 'Zoë'), (2, 'Ann');
  INSERT INTO posts VALUES (1, 1, NULL, '2024-03-31 01:00:00.0003Z'), (2, 2, 'b', '2024-03-31 01:00:00.0004Z'),
    (9007199254740993, 1, 'é🙂', NULL);
  INSERT INTO shop.visits VALUES ('Åre', '2024-03-31 01:00:00.0003Z');`;

const CURSORS = [
  { page: "posts(after: $cursor)", cursor: "AVumES8KcgB2MZh8bJY", rest: ["2", "9007199254740993"] },
  {
    page: "posts(after: $cursor, orderBy: { sentAt: ASC })",
    cursor: "AZ86KIfFfgB2MjAyNC0wMy0zMSAwMTowMDowMC4wMDAzKzAwAHYxWBzh8A",
    rest: ["2", "9007199254740993"],
  },
  {
    page: "posts(after: $cursor, orderBy: { title: DESC })",
    cursor: "AevueeCmFwBuAHYx7HEV2g",
    rest: ["9007199254740993", "2"],
  },
  {
    page: "posts(after: $cursor, orderBy: { title: DESC_NULLS_LAST })",
    cursor: "AZNyyUwcNwB2w6nwn5mCAHY5MDA3MTk5MjU0NzQwOTkzhN2Jtw",
    rest: ["2", "1"],
  },
  {
    page: "posts(after: $cursor, orderBy: { author: { name: ASC } })",
    cursor: "ASYnxtlRngB2QW5uAHYy9YeTBg",
    rest: ["1", "9007199254740993"],
  },
  {
    page: "authors(after: $cursor, orderBy: { posts: { count: DESC } })",
    cursor: "AaAV-o2nXwB2MgB2MbALBtk",
    rest: [2],
  },
];
const GROUP_CURSOR = "AeNmBw2BBwB2MgB2MRwOvXA";
const POST_ID = "MXBvc3RzADkwMDcxOTkyNTQ3NDA5OTM";
const VISIT_ID = "MXNob3AudmlzaXRzAMOFcmUAMjAyNC0wMy0zMVQwMTowMDowMC4wMDAzWg";

const rowsAfter = async (server: TestServer, page: string, cursor: string) =>
  (await server.data(`query($cursor: String) { page: ${page} { nodes { databaseId } } }`, { cursor })).page.nodes.map(
    ({ databaseId }) => databaseId,
  );

describe.for(["UTC", "Asia/Kathmandu"])("on a server in %s", (zone) => {
  let server: TestServer;
  beforeAll(async () => {
    const database = await createDatabase(SQL);
    await database.query(`ALTER DATABASE ${database.name} SET TimeZone = '${zone}'`);
    server = await serve(database, { schemas: ["public", "shop"] });
  });

  test.for(CURSORS)("a stored cursor opens $page", async ({ page, cursor, rest }) => {
    expect(await rowsAfter(server, page, cursor)).toEqual(rest);
  });

  test("a stored cursor opens groups", async () => {
    const { posts } = await server.data(`{ posts {
      groups(by: [AUTHOR_ID], orderBy: { count: DESC }, after: "${GROUP_CURSOR}") { nodes { key { authorId } } } } }`);
    expect(posts.groups.nodes).toEqual([{ key: { authorId: 2 } }]);
  });

  test("stored ids find their rows, which still have those ids", async () => {
    const { nodes } = await server.data(
      `{ nodes(ids: ["${POST_ID}", "${VISIT_ID}"]) { id ... on Post { title } ... on Visit { place } } }`,
    );
    expect(nodes).toEqual([
      { id: POST_ID, title: "é🙂" },
      { id: VISIT_ID, place: "Åre" },
    ]);
  });
});

test("renaming a type or a field in the config keeps cursors and ids", async () => {
  const server = await serve(SQL, { tables: { posts: { name: "Article", columns: { title: { name: "headline" } } } } });
  const { cursor, rest } = CURSORS[2];
  expect(await rowsAfter(server, "articles(after: $cursor, orderBy: { headline: DESC })", cursor)).toEqual(rest);
  expect(await server.data(`{ node(id: "${POST_ID}") { __typename } }`)).toEqual({ node: { __typename: "Article" } });
});
