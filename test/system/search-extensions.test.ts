import { vector } from "@electric-sql/pglite-pgvector";
import { parse } from "graphql";
import { expect, onTestFinished, test } from "vitest";
import { openEmbeddedDatabase } from "../../src/db/embedded.js";
import { createEdgewise } from "../../src/index.js";
import { serve } from "../support/api.js";
import { connectionTo, startPostgres } from "../support/postgres.js";
import { idsOf, recipe, rowsRead, walk } from "../support/search-recipes.js";

// The recipes of docs/search.md that need an extension which the embedded PostgreSQL lacks.

test("nearest first, on Debian's postgresql-15-postgis-3", async () => {
  const { sql, config, query } = await recipe("Nearest first");
  const postgres = await startPostgres({ binaries: "/usr/lib/postgresql/15/bin" });
  onTestFinished(() => postgres.stop());
  const database = connectionTo(postgres.url);
  onTestFinished(database.end);
  // Two shops share each place, so every distance is a tie.
  await database.query(`${sql[0]}
    INSERT INTO shops SELECT n, ST_MakePoint(13 + n % 100 / 100.0, 52 + n / 100 % 50 / 100.0) FROM generate_series(1, 10000) n;
    ANALYZE shops`);
  const server = await serve({ ...database, url: postgres.url, name: "postgres", drop: database.end }, config);
  onTestFinished(server.close);

  const here = { lon: 13.4, lat: 52.2, metres: 3000 };
  const point = "'POINT(13.4 52.2)'::geography";
  const expected = await idsOf(
    database,
    `SELECT id FROM shops WHERE ST_DWithin(location, ${point}, 3000) ORDER BY location <-> ${point}, id`,
  );
  const { ids, nodes } = await walk(server, query, here);
  expect(expected.length).toBeGreaterThan(60);
  expect(ids).toEqual(expected);
  expect(nodes[0]).toMatchObject({ distance: 0, geojson: { type: "Point", coordinates: [13.4, 52.2] } });

  const { after } = await walk(server, query, here, 2);
  for (const cursor of [null, after]) {
    // The index finds the rows in a box around the circle.
    expect(await rowsRead(server, "shops", query, { ...here, after: cursor })).toBeLessThan(expected.length * 4);
    const unbounded = query.replace(/where:.*/, "").replace("$metres: Float!,", "");
    expect(await rowsRead(server, "shops", unbounded, { ...here, after: cursor })).toBe(10_000);
  }
});

test("embeddings are exact without an index, and lose rows with one", async () => {
  const { sql, config, query } = await recipe("Embeddings");
  const [table, index, searchOn] = sql;
  const { pool, close } = await openEmbeddedDatabase(
    `${table} INSERT INTO passages
     SELECT n, ARRAY[hashint4(n) % 1000, hashint4(-n) % 1000, hashint4(n * 7) % 1000] FROM generate_series(1, 3000) n`,
    { vector },
  );
  onTestFinished(close);
  const api = await createEdgewise({ ...config, database: pool, logLevel: "silent" });
  onTestFinished(() => api.close());
  const client = {
    async data(query, variables) {
      const { data, errors } = await api.execute({
        schema: api.schema,
        document: parse(query),
        variableValues: variables,
      });
      expect(errors).toBeUndefined();
      return data;
    },
  };
  const to = "[0.1,0.7,0.2]";
  const tenPages = async () => (await walk(client, query, { to }, 10)).ids;
  const { rows } = await pool.query("SELECT id FROM passages ORDER BY embedding <=> $1, id LIMIT 200", [to]);
  const exact = rows.map((row) => row.id);
  expect(await tenPages()).toEqual(exact);

  await pool.query(`${index} ANALYZE passages`);
  expect(await tenPages()).toHaveLength(40);

  await pool.query(searchOn);
  const found = await tenPages();
  expect(new Set(found).size).toBe(200);
  expect(found.filter((id) => exact.includes(id)).length).toBeGreaterThan(180);

  await pool.query("SET hnsw.max_scan_tuples = 100");
  expect((await walk(client, query, { to }, 150)).ids.length).toBeLessThan(1000);
});
