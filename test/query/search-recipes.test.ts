import { expect, test } from "vitest";
import { serve } from "../support/api.js";
import { idsOf, recipe, rowsRead, walk } from "../support/search-recipes.js";

// Each recipe of docs/search.md runs as printed. Those that need PostGIS or pgvector are among the system tests.

const NUMBERS = "generate_series(1, 10000) n";

async function serveRecipe(heading: string, table: string, values: string) {
  const { sql, config, query } = await recipe(heading);
  const fill = `INSERT INTO ${table} SELECT n, ${values} FROM ${NUMBERS}`;
  const server = await serve(`SET default_statistics_target = 200; ${sql[0]} ${fill}`, config);
  await server.database.query("VACUUM ANALYZE");
  return {
    server,
    query,
    /** Checks all pages against plain SQL, and gives their rows. */
    async expectRows(variables: object, rest: string) {
      const expected = await idsOf(server.database, `SELECT id FROM ${table} ${rest}`);
      const { ids, nodes } = await walk(server, query, variables);
      expect(expected.length).toBeGreaterThan(40);
      expect(ids).toEqual(expected);
      return nodes;
    },
    async readAfter(pages: number, variables: object) {
      const { after } = await walk(server, query, variables, pages);
      return rowsRead(server, table, query, { ...variables, after });
    },
  };
}

test("ranked full text", async () => {
  const { server, query, expectRows, readAfter } = await serveRecipe(
    "Ranked full text",
    "articles",
    `CASE WHEN n % 700 = 0 THEN 'Otters' ELSE 'Notes' END,
     'The river. ' || CASE WHEN n % 100 = 0 THEN repeat('An otter swims. ', 1 + n % 3) ELSE '' END`,
  );
  const words = "websearch_to_tsquery('otters')";
  const nodes = await expectRows(
    { text: "otters" },
    `WHERE search @@ ${words} ORDER BY ts_rank(search, ${words}) DESC, id DESC`,
  );
  expect(nodes[0]).toMatchObject({ title: "Otters", excerpt: expect.stringContaining("<b>otter</b>") });
  expect(await readAfter(0, { text: "otters" })).toBe(100);
  expect(await readAfter(3, { text: "otters" })).toBeLessThanOrEqual(200);

  expect((await walk(server, query, { text: null }, 1)).ids.slice(0, 3)).toEqual([1, 2, 3]);
  const { after } = await walk(server, query, { text: "otters" }, 1);
  expect(await server.error(query, { text: "river", after })).toMatchObject({ code: "INVALID_CURSOR" });
});

test("fuzzy match", async () => {
  const { expectRows, readAfter } = await serveRecipe(
    "Fuzzy match",
    "products",
    "CASE WHEN n % 100 = 0 THEN 'keyboard ' || n % 700 ELSE md5(n::text) END",
  );
  await expectRows({ text: "keybord" }, "WHERE name % 'keybord' ORDER BY similarity(name, 'keybord') DESC, id DESC");
  expect(await readAfter(2, { text: "keybord" })).toBeLessThanOrEqual(200);
});

test("a JSON path", async () => {
  const { server, query, readAfter } = await serveRecipe(
    "A JSON path",
    "devices",
    `CASE WHEN n % 9 = 0 THEN '{}' ELSE jsonb_build_object('size', jsonb_build_object('weight', n % 997, 'width', n % 13)) END`,
  );
  const path = ["size", "weight"];
  const expected = await idsOf(server.database, "SELECT id FROM devices ORDER BY specs #> '{size,weight}', id");
  expect((await walk(server, query.replace("first: 20", "first: 1000"), { path })).ids).toEqual(expected);
  expect(await readAfter(0, { path })).toBeLessThan(50);
  expect(await readAfter(10, { path })).toBeLessThan(50);
  expect(await readAfter(0, { path: ["size", "width"] })).toBe(10_000);
});

test("a subnet", async () => {
  const { expectRows, readAfter } = await serveRecipe("A subnet", "hosts", "'10.0.0.0'::inet + n * 7919 % 40000");
  await expectRows({ subnet: "10.0.7.0/24" }, "WHERE address <<= '10.0.7.0/24' ORDER BY id");
  expect(await readAfter(0, { subnet: "10.0.7.0/26" })).toBeLessThan(30);
  expect(await readAfter(0, { subnet: "10.0.0.0/8" })).toBeLessThan(30);
});

test("a range", async () => {
  const hour = (number: string) => `timestamptz '2030-01-01 00:00Z' + (${number}) * interval '1 hour'`;
  const { expectRows, readAfter } = await serveRecipe(
    "A range",
    "bookings",
    `tstzrange(${hour("n")}, ${hour("n + 3")})`,
  );
  const [start, end] = ["2030-06-01T00:00:00Z", "2030-06-03T00:00:00Z"];
  await expectRows({ start, end }, `WHERE during && tstzrange('${start}', '${end}') ORDER BY id`);
  await expectRows({ end: "2030-01-04T00:00:00Z" }, "WHERE lower(during) < '2030-01-04 00:00Z' ORDER BY id");
  expect(await readAfter(0, { start, end })).toBeLessThan(60);
});

test("a GiST index gives the order of a distance from PostgreSQL 17, and walks past the nearer rows", async (context) => {
  const distance = { args: { to: "point" }, sql: "place <-> args.to", notNull: true };
  const server = await serve(
    `CREATE TABLE spots (id int PRIMARY KEY, place point NOT NULL); CREATE INDEX ON spots USING gist (place);
     INSERT INTO spots SELECT n, point(hashint4(n) % 10000, hashint4(-n) % 10000) FROM ${NUMBERS}; ANALYZE spots`,
    { tables: { spots: { computed: { distance } } } },
  );
  const query = `query ($after: String) {
    spots(first: 20, after: $after, orderBy: [{ distance: { args: { to: "(1,1)" }, direction: ASC } }]) {
      nodes { databaseId } pageInfo { hasNextPage endCursor } } }`;
  const { ids, after } = await walk(server, query, {}, 10);
  expect(ids).toEqual(await idsOf(server.database, "SELECT id FROM spots ORDER BY place <-> '(1,1)', id LIMIT 200"));

  const [{ version }] = await server.database.query(
    "SELECT current_setting('server_version_num')::int / 10000 AS version",
  );
  context.skip(version === 16, "The docs make no claim about this version.");
  const read = [await rowsRead(server, "spots", query, {}), await rowsRead(server, "spots", query, { after })];
  expect(read).toEqual(version >= 17 ? [22, 222] : [10_000, 10_000]);
});
