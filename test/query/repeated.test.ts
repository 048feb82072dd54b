import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { bearer, SECRET } from "../support/tokens.js";
import { MUSIC_SQL } from "./music.js";

// Parsed arguments and SQL are kept from one request to the next. None of it may leak into an answer.

let server: TestServer;
beforeAll(async () => {
  server = await serve(MUSIC_SQL, {
    auth: { secret: SECRET },
    tables: { albums: { scope: ({ claims }) => (claims.artist ? { artist_id: { eq: claims.artist } } : true) } },
  });
});

const ids = ({ nodes }) => nodes.map(({ albumId }) => albumId);

test("one operation follows its variables, also one deep inside an argument", async () => {
  const query = `query($first: Int, $above: Int, $direction: OrderDirection) {
    albums(first: $first, where: { and: [{ albumId: { gt: $above, lt: 6 } }] }, orderBy: { albumId: $direction }) {
      nodes { albumId } } }`;
  const cases: [object, number[]][] = [
    [{ first: 2 }, [1, 2]],
    [{ first: 2, above: 2 }, [3, 4]],
    [{ first: 2, above: 2, direction: "DESC" }, [5, 4]],
    [{ above: 2, direction: "DESC" }, [5, 4, 3]],
  ];
  const headers = await bearer({ artist: 0 });
  for (const [variables, expected] of [...cases, ...cases.toReversed()]) {
    expect(ids((await server.data(query, variables, headers)).albums)).toEqual(expected);
  }
});

test("one operation gives each user the rows of their own scope", async () => {
  const query = `{
    albums(first: 2) { nodes { albumId } }
    artists(first: 3) { nodes { albums(first: 1) { nodes { albumId } } } }
    owners: artists(first: 1, where: { albums: { some: {} } }) { nodes { artistId } }
    tracks(first: 2) { nodes { album { albumId } } } }`;
  const everyone = { root: [1, 2], nested: [[1], [2], [4]], owner: 1, joined: [1, 2] };
  const second = { root: [2, 3], nested: [[], [2], []], owner: 2, joined: [undefined, 2] };
  const third = { root: [4, 5], nested: [[], [], [4]], owner: 3, joined: [undefined, undefined] };
  const turns = [
    [0, everyone],
    [2, second],
    [3, third],
    [2, second],
    [0, everyone],
  ] as const;
  for (const [artist, expected] of turns) {
    const { albums, artists, owners, tracks } = await server.data(query, {}, await bearer({ artist }));
    expect({
      root: ids(albums),
      nested: artists.nodes.map((each) => ids(each.albums)),
      owner: owners.nodes[0].artistId,
      joined: tracks.nodes.map(({ album }) => album?.albumId),
    }).toEqual(expected);
  }
});

test("one nested operation serves other parents, and other numbers of them", async () => {
  const query =
    "query($ids: [Int!]) { artists(where: { artistId: { in: $ids } }) { nodes { albums { totalCount nodes { albumId } } } } }";
  const albumsOf = { 1: [1], 2: [2, 3], 3: [4, 5, 6] };
  const headers = await bearer({ artist: 0 });
  for (const parents of [[1], [2], [1, 2], [2, 3], [1, 2, 3], [3]]) {
    const { artists } = await server.data(query, { ids: parents }, headers);
    expect(artists.nodes.map(({ albums }) => ids(albums))).toEqual(parents.map((id) => albumsOf[id]));
  }
});

test("a kept statement serves each cursor as a new one would, from any filter and with any NULLs", async () => {
  const { api, data } = await serve(`
    CREATE TABLE cards (id int PRIMARY KEY, suit text, rank int);
    CREATE INDEX ON cards (suit, rank, id);
    INSERT INTO cards SELECT n, ('{a,b,c,NULL}'::text[])[1 + n % 4], nullif(n % 3, 0) FROM generate_series(1, 24) n`);
  const orderBy = [{ suit: "ASC" }, { rank: "ASC" }];
  const where = { suit: { eq: "b" } };
  const cursors = (await api.table("cards").page({ first: 24, orderBy })).edges.map(({ cursor }) => cursor);
  const query = `query($where: CardWhere, $orderBy: [CardOrderBy!], $after: String, $before: String) {
    cards(first: 3, after: $after, before: $before, where: $where, orderBy: $orderBy) {
      nodes { databaseId } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`;
  // A cursor that holds the pinned value comes first, since its statement is the one that would not serve the others.
  const windows = [
    ...[cursors[6], ...cursors].map((after) => ({ after })),
    ...cursors.map((before) => ({ after: cursors[6], before })),
  ];
  for (const window of windows) {
    const fresh = await api.table("cards").page({ first: 3, where, orderBy, ...window }, { columns: ["databaseId"] });
    const { cards } = await data(query, { where, orderBy, ...window });
    expect(cards).toEqual({ nodes: fresh.nodes, pageInfo: fresh.pageInfo });
  }
});
