import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { statementsOf } from "../support/statements.js";
import { MUSIC_SQL } from "./music.js";

let server: TestServer;
let cursor: string;
let id: string;
beforeAll(async () => {
  server = await serve(MUSIC_SQL);
  ({
    cursor,
    node: { id },
  } = (await server.data("{ artists(first: 1) { edges { cursor node { id } } } }")).artists.edges[0]);
});

/** What each statement reads: the first words of a count, else the columns before its first FROM. */
async function reads(query: string, variables?: object) {
  const statements = await statementsOf(() => server.data(query, variables));
  return statements.map(({ text }) => /^SELECT (.*?) ?FROM/.exec(text)[1].replace(/_\d+\.|"/g, ""));
}

describe("what is not selected is not computed", () => {
  test.for<[string, string[]]>([
    ["__typename", []],
    ["totalCount", ["count(*)"]],
    ["nodes { name }", ["name"]],
    ["nodes { __typename }", [""]],
    ["edges { node { bio } }", ["bio"]],
    ["edges { cursor }", ["artist_id"]],
    ["nodes { id }", ["artist_id"]],
    ["pageInfo { hasNextPage }", [""]],
    ["pageInfo { hasPreviousPage }", [""]],
    ["nodes { name } pageInfo { hasNextPage endCursor }", ["name, artist_id"]],
    ["nodes { name } pageInfo { hasPreviousPage }", ["name", ""]],
    ["a: nodes { x: name } b: edges { c: node { y: bio z: name } }", ["name, bio"]],
    ["totalCount: nodes { bio: name }", ["name"]],
    ["... on ArtistConnection { nodes { ... on Node { ... on Artist { name } } } }", ["name"]],
    [
      "nodes { name bio @skip(if: true) albums @include(if: false) { totalCount } } totalCount @skip(if: true)",
      ["name"],
    ],
    ["nodes { name @skip(if: true) name } ... @include(if: false) { totalCount }", ["name"]],
  ])("%s", async ([fields, expected]) => {
    expect(await reads(`{ artists(first: 2, after: "${cursor}") { ${fields} } }`)).toEqual(expected);
  });

  test("the first page needs no probe", async () => {
    expect(await reads("{ artists { nodes { name } pageInfo { hasPreviousPage } } }")).toEqual(["name"]);
  });

  test("one query follows the variables of each request", async () => {
    const query = `query($more: Boolean!) { artists { nodes { name ...Bio @include(if: $more) } ...Count } }
      fragment Bio on Artist { bio }
      fragment Count on ArtistConnection { totalCount @include(if: $more) }`;
    for (const more of [true, false, true]) {
      expect(await reads(query, { more })).toEqual(more ? ["name, bio", "count(*)"] : ["name"]);
    }
  });

  test("only the selected aggregates are worked out", async () => {
    const [{ text }] = await statementsOf(() => server.data("{ tracks { aggregate { max { seconds } } } }"));
    expect(text.match(/(count|sum|avg|min|max)\(.*?\)/g)).toEqual(['max(_1."seconds")']);
  });

  test("node reads what is asked of the id's own type", async () => {
    expect(await reads(`{ node(id: "${id}") { ... on Artist { bio } ... on Album { title } } }`)).toEqual(["bio"]);
  });
});

test("aliases whose paths spell the same with underscores do not mix", async () => {
  const data = await server.data(`{
    a: artist(artistId: 3) { b_c: albums(first: 1) { nodes { title } } }
    a_b: artist(artistId: 3) { c: albums(last: 1) { nodes { title } } }
    a_b_c: albums(first: 1, offset: 2) { nodes { title } } }`);
  expect(data).toEqual({
    a: { b_c: { nodes: [{ title: "album 1" }] } },
    a_b: { c: { nodes: [{ title: "album 3" }] } },
    a_b_c: { nodes: [{ title: "album 2" }] },
  });
});

test("one fragment at two places merges with the fields of each", async () => {
  const data = await server.data(`{
    one: artist(artistId: 2) { ...Albums albums(first: 1) { totalCount } }
    two: artist(artistId: 3) { ...Albums albums(first: 1) { nodes { albumId } } } }
    fragment Albums on Artist { albums(first: 1) { nodes { title } } }`);
  expect(data).toEqual({
    one: { albums: { nodes: [{ title: "album 1" }], totalCount: 2 } },
    two: { albums: { nodes: [{ title: "album 1", albumId: 4 }] } },
  });
});

test("two aliases of a to-one keep their own fields and pages", async () => {
  const { album } = await server.data(`{ album(albumId: 2) {
    a: artist { name albums(first: 1) { nodes { title } } }
    b: artist { name: bio albums(last: 1) { nodes { title } } } } }`);
  expect(album).toEqual({
    a: { name: "artist 2", albums: { nodes: [{ title: "album 1" }] } },
    b: { name: "bio 2", albums: { nodes: [{ title: "album 2" }] } },
  });
});

test("fields under node come in the order asked for", async () => {
  const { node } = await server.data(
    `{ node(id: "${id}") { __typename ... on Artist { bio } id ... on Artist { name } } }`,
  );
  expect(Object.entries(node)).toEqual(Object.entries({ __typename: "Artist", bio: "bio 1", id, name: "artist 1" }));
});
