import { beforeAll, describe, expect, test } from "vitest";
import { type Edgewise, sql } from "../../src/index.js";
import { serve } from "../support/api.js";
import { ROWS, refusal, SCHEMA, titles } from "./support.js";

let api: Edgewise;
beforeAll(async () => {
  ({ api } = await serve(SCHEMA + ROWS));
});

describe("query", () => {
  test("gives rows under the columns' own names, with exact values", async () => {
    const query = sql`SELECT id, status, published_at, 9007199254740993 AS big, ARRAY[status] AS list FROM posts WHERE id = ${1}`;
    expect(await api.query(query)).toStrictEqual([
      {
        id: 1,
        status: "published",
        published_at: "2024-01-01T00:00:00.000001Z",
        big: "9007199254740993",
        list: ["published"],
      },
    ]);
  });

  test("sends every value as a parameter", async () => {
    const text = `'); DELETE FROM posts; -- $1 \\`;
    const [row] = await api.query(sql`SELECT current_query() AS sent, ${text}::text AS text`);
    expect(row).toEqual({ sent: "SELECT current_query() AS sent, $1::text AS text", text });
  });

  test("takes each kind of value", async () => {
    const [row] = await api.query(sql`SELECT
      ${2n ** 60n}::int8 AS big, ${true}::bool AS flag, ${null}::int AS nothing, ${new Date(1500)}::timestamptz AS at,
      ${Buffer.from("hi")}::bytea AS bytes, ${{ a: [1] }}::jsonb AS json, ${['a"', null]}::text[] AS list,
      ${[[1, 2], [3, 4]]}::int[]::text AS grid`);
    expect(row).toEqual({
      ...{ big: "1152921504606846976", flag: true, nothing: null, at: "1970-01-01T00:00:01.5Z" },
      ...{ bytes: "aGk=", json: { a: [1] }, list: ['a"', null], grid: "{{1,2},{3,4}}" },
    });
  });

  test("numbers the parameters of nested pieces, and leaves backslashes alone", async () => {
    const among = sql`id = ANY(${[1, 2, 3]})`;
    const rows = await api.query(
      sql`SELECT title FROM posts WHERE score > ${3} AND ${among} AND title ~ '\w' ${sql``} ORDER BY id LIMIT ${9}`,
    );
    expect(titles(rows)).toBe("ac");
  });

  test.each([
    [undefined, "undefined"],
    [new Date(Number.NaN), "this Date"],
    [Promise.resolve(1), "this Promise"],
    [new Set([1]), "this Set"],
    [[sql`1`], "a list that holds SQL"],
    ["a\0", '"a\\u0000"'],
  ])("refuses the value %o", async (value, words) => {
    await expect(api.query(sql`SELECT ${1}::int, ${value}::text`)).rejects.toMatchObject(
      refusal("INVALID_ARGUMENT", words),
    );
  });

  test("refuses SQL that the tag did not make", async () => {
    await expect(api.query("SELECT 1" as never)).rejects.toMatchObject(refusal("INVALID_ARGUMENT", "sql`…` tag"));
    expect(() => sql("SELECT 1" as never)).toThrow("Use sql as a tag");
  });

  test("names a value that PostgreSQL refuses, and passes on its words about the SQL", async () => {
    await expect(api.query(sql`SELECT ${1}::int, ${"x"}::int`)).rejects.toMatchObject(
      refusal("INVALID_ARGUMENT", "query $2"),
    );
    await expect(api.query(sql`SELECT titel FROM posts`)).rejects.toThrow('column "titel" does not exist');
  });
});

describe("a query as a table", () => {
  const above = (score: number) =>
    api.table(
      sql`SELECT p.id, p.title, a.name AS author_name, p.published_at FROM posts p LEFT JOIN authors a ON a.id = p.author_id
          WHERE p.score > ${score}; `,
      { key: ["id"] },
    );

  test("pages both ways through ties and NULLs", async () => {
    const orderBy = [{ authorName: "DESC" }, { publishedAt: "ASC_NULLS_FIRST" }];
    const { edges, totalCount } = await above(1).page({ orderBy }, { totalCount: true });
    expect([titles(edges.map(({ node }) => node)), totalCount]).toEqual(["ecba", 4]);
    for (const [place, { cursor }] of edges.entries()) {
      expect((await above(1).page({ orderBy, first: 1, after: cursor })).edges).toEqual(
        edges.slice(place + 1, place + 2),
      );
      expect((await above(1).page({ orderBy, before: cursor })).edges).toEqual(edges.slice(0, place));
    }
  });

  test("filters, counts, finds and reads in chunks, with each call's own values", async () => {
    const where = { authorName: { eq: "Ann" } };
    expect([await above(0).count({ where }), await above(3).count({ where })]).toEqual([3, 1]);
    const row = await above(3).find({ databaseId: 3 });
    expect(row).toMatchObject({ title: "c", authorName: "Bo" });
    expect(await above(3).find(row?.id)).toEqual(row);
    expect(await above(3).find({ databaseId: 2 })).toBeNull();
    const chunks = [];
    for await (const rows of above(1).chunks({ size: 3 })) chunks.push(titles(rows));
    expect(chunks).toEqual(["abc", "e"]);
    expect((await above(7).toSQL({ where }))[0].values.slice(0, 2)).toEqual(["7", "Ann"]);
  });

  test("binds its cursors to the query's text, not to its values", async () => {
    const after = (await above(0).page({ first: 1 })).pageInfo.endCursor;
    expect(titles((await above(3).page({ after })).nodes)).toBe("ce");
    const other = api.table(sql`SELECT id FROM posts -- all of them`, { key: ["id"] });
    expect(await other.count()).toBe(5);
    await expect(other.page({ after })).rejects.toMatchObject({ code: "INVALID_CURSOR" });
  });

  test("sees the writes of its transaction", async () => {
    const count = await api.transaction(async (tx) => {
      await tx.query(sql`CREATE TEMP TABLE picked ON COMMIT DROP AS SELECT id FROM posts WHERE score = 5`);
      return tx.table(sql`TABLE picked`, { key: ["id"] }).count();
    });
    expect(count).toBe(2);
  });

  test.each([
    [sql`SELECT id FROM posts`, [], '"key" is missing'],
    [sql`SELECT id FROM posts`, ["ib"], 'Did you mean "id"?'],
    [sql`SELECT * FROM posts, authors`, ["id"], '"id"'],
    [sql`SELECT '{}'::json AS doc`, ["doc"], "cannot be sorted"],
  ])("refuses a key that will not do (%#)", async (query, key, words) => {
    await expect((async () => api.table(query, { key }).page())()).rejects.toMatchObject(
      refusal("INVALID_ARGUMENT", words),
    );
  });
});
