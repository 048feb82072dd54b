import fc from "fast-check";
import { compileQuery } from "graphql-jit";
import { expect, test, vi } from "vitest";
import { serve } from "../support/api.js";
import { SCALE, SEED } from "../support/seed.js";
import { MUSIC_SQL } from "./music.js";

vi.mock("graphql-jit", { spy: true });

const some = (...fields: fc.Arbitrary<string>[]) =>
  fc.array(fc.noBias(fc.oneof(...fields)), { minLength: 1, maxLength: 3 }).map((all) => all.join(" "));
const leaf = (...names: string[]) => fc.constantFrom(...names);

/** Each field with arguments gets an alias of its own, so that any two can stand side by side. */
const connection = (field: string, row: fc.Arbitrary<string>) =>
  fc
    .tuple(
      leaf("first: 2", "last: 1", "first: 0", "first: 1, offset: 2", "first: -1", 'after: "bad"'),
      some(
        row.map((fields) => `nodes { ${fields} }`),
        row.map((fields) => `edges { cursor node { ${fields} } }`),
        leaf(
          "totalCount",
          "few: totalCount(upTo: 2)",
          "pageInfo { hasNextPage endCursor }",
          "aggregate { count }",
          "__typename",
        ),
      ),
    )
    .map(([args, fields]) => `${field}${args.replace(/\W/g, "")}: ${field}(${args}) { ${fields} }`);

const { artist } = fc.letrec<Record<string, string>>((tie) => {
  const deeper = (plain: fc.Arbitrary<string>, ...nested: fc.Arbitrary<string>[]) =>
    fc.oneof({ maxDepth: 2, depthIdentifier: "relations" }, plain, some(plain, ...nested));
  return {
    artist: deeper(
      leaf("id", "name", "bio @skip(if: $flag)  artistId", "also: name", "__typename"),
      connection("albums", tie("album")),
    ),
    album: deeper(
      leaf("id", "title", "... on Node { id }", "odd", "part(size: 2)"),
      tie("artist").map((fields) => `artist { ${fields} }`),
      connection("tracks", leaf("seconds", "name album { albumId }")),
    ),
  };
});

const root = some(
  connection("artists", artist),
  artist.map((fields) => `artist(artistId: 3) { ${fields} }`),
  artist.map((fields) => `nodes(ids: ["MWFydGlzdHMAMg", "none"]) { id ... on Artist { ${fields} } }`),
);

test("the compiled executor and graphql-js give the same data and errors", { timeout: 120_000 }, async () => {
  const odd = "CASE WHEN album_id % 2 = 0 THEN 'NaN'::float8 ELSE 0.5 END";
  const computed = { odd, part: { args: { size: "int" }, sql: "left(title, args.size)" } };
  const server = await serve(MUSIC_SQL, { tables: { albums: { computed } }, limits: { maxStatements: 1000 } });
  let withErrors = 0;

  async function answer(fields: string, flag: boolean, alias: string) {
    const before = vi.mocked(compileQuery).mock.calls.length;
    const query = `query($flag: Boolean!) { ${fields} ${alias}: node(id: "none") @include(if: true) { id @skip(if: $flag) __typename } }`;
    const { data: { [alias]: _, ...data } = {}, errors = [] } = await server.request(query, { flag });
    const compiled = vi.mocked(compileQuery).mock.calls.length > before;
    return {
      compiled,
      data: JSON.stringify(data),
      errors: errors.map(({ path, message, extensions }) => JSON.stringify([path, message, extensions])).sort(),
    };
  }

  let run = 0;
  const property = fc.asyncProperty(root, fc.boolean(), async (fields, flag) => {
    // An object's alias with an underscore is one of the forms that are never compiled.
    const [jit, plain] = [await answer(fields, flag, `last${++run}`), await answer(fields, flag, `last_${run}`)];
    expect([jit.compiled, plain.compiled]).toEqual([true, false]);
    expect({ ...jit, compiled: false }).toEqual(plain);
    withErrors += Number(jit.errors.length > 0);
  });
  await fc.assert(property, { seed: SEED, numRuns: 80 * SCALE, endOnFailure: true });
  expect(withErrors).toBeGreaterThan(0);
  expect(withErrors).toBeLessThan(run);
});
