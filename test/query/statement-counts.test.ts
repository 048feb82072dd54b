import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { MUSIC_SQL } from "./music.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(MUSIC_SQL);
});

async function counted(query: string, variables?: object) {
  let data: Awaited<ReturnType<TestServer["data"]>>;
  const statements = await statementsOf(async () => {
    data = await server.data(query, variables);
  });
  return { data, statements: statements.length };
}

const INFO = "totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor }";

test.for([50, 200])("%i artists with 5 albums of 5 tracks, counts and page info take 6 statements", async (first) => {
  const { data, statements } = await counted(`{ artists(first: ${first}) { ${INFO} nodes { artistId
    albums(first: 5) { ${INFO} nodes { albumId tracks(first: 5) { ${INFO} nodes { name } } } } } } }`);
  expect(statements).toBe(6);

  const sizeOf = ({ nodes, totalCount, pageInfo }) => [nodes.length, totalCount, pageInfo.hasNextPage];
  const sizeFor = (total: number) => [Math.min(total, 5), total, total > 5];
  expect(sizeOf(data.artists)).toEqual([first, 200, first < 200]);
  for (const { artistId, albums } of data.artists.nodes) {
    expect(sizeOf(albums)).toEqual(sizeFor(artistId % 8));
    for (const { albumId, tracks } of albums.nodes) expect(sizeOf(tracks)).toEqual(sizeFor(albumId % 9));
  }
});

test.for<[string, number]>([
  ["artist { name }", 1],
  ["artist { albums { nodes { title } } }", 2],
  ["tracks(first: 2, offset: 1) { nodes { name } pageInfo { hasPreviousPage } }", 3],
  ["tracks { aggregate { count sum { seconds } } }", 2],
  ["tracks { groups(by: [NAME], first: 2) { totalCount nodes { count } } }", 3],
  ["tracks { totalCount estimatedCount }", 2],
  ["a: tracks(first: 1) { nodes { name } } b: tracks(last: 1) { nodes { name } }", 3],
])("%s takes %i statements for any number of albums", async ([fields, expected]) => {
  for (const first of [1, 3, 300]) {
    expect((await counted(`{ albums(first: ${first}) { nodes { ${fields} } } }`)).statements).toBe(expected);
  }
});

test("look-ups and ids of one table share a statement, as do the connections under them", async () => {
  const { artists, albums } = await server.data(
    "{ artists(first: 30) { nodes { id } } albums(first: 30) { nodes { id } } }",
  );
  const { data, statements } = await counted(
    `query($ids: [ID!]!) {
      nodes(ids: $ids) { ... on Artist { name albums { totalCount } } ... on Album { title } }
      one: artist(artistId: 100) { bio }
      two: artist(artistId: 101) { name } }`,
    { ids: [...artists.nodes, ...albums.nodes].map(({ id }) => id) },
  );
  expect(statements).toBe(3);
  expect(data).toMatchObject({ one: { bio: "bio 100" }, two: { name: "artist 101" } });
  expect(data.nodes.slice(29, 31)).toEqual([{ name: "artist 30", albums: { totalCount: 6 } }, { title: "album 1" }]);
});
