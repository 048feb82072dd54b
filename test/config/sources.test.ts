import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { expectValid, fieldNames, fieldTypes } from "../support/schema.js";
import { SHOP, walk } from "./shop.js";

const declared = { key: ["id"], references: { writer_id: "writers" } };

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `${SHOP}
     CREATE VIEW viewed_books AS SELECT * FROM books;
     CREATE MATERIALIZED VIEW stored_books AS SELECT * FROM books;
     CREATE EXTENSION file_fdw;
     CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
     DO $$ DECLARE path text := current_setting('data_directory') || '/base/' ||
                                (SELECT oid FROM pg_database WHERE datname = current_database()) || '/books.csv';
     BEGIN
       -- In the database's own folder, so that it goes when the database does.
       EXECUTE format('COPY books TO %L (FORMAT csv)', path);
       EXECUTE format('CREATE FOREIGN TABLE filed_books (id int, writer_id int, title text, price numeric)
                       SERVER files OPTIONS (filename %L, format ''csv'')', path);
     END $$`,
    {
      tables: {
        viewed_books: declared,
        stored_books: declared,
        filed_books: declared,
        joined_books: { ...declared, sql: "SELECT b.* FROM books b JOIN writers w ON w.id = b.writer_id;\n" },
        common_books: { ...declared, sql: "WITH every_book AS (TABLE books) SELECT * FROM every_book -- all" },
        united_books: {
          ...declared,
          sql: "SELECT * FROM books WHERE id > 2 UNION ALL SELECT * FROM books WHERE id <= 2 ORDER BY title DESC",
        },
        ranks: {
          sql: "SELECT writer_id, row_number() OVER (PARTITION BY writer_id ORDER BY price) AS place, title FROM books",
          key: ["writer_id", "place"],
          computed: { shout: "upper(title)" },
          columns: { title: false },
        },
        winners: {
          sql: "SELECT id AS writer_id, 1::bigint AS place FROM writers",
          key: ["writer_id"],
          references: { "writer_id, place": "ranks", writer_id: "writers" },
        },
      },
    },
  );
});

test("the schema is valid, with no notice", () => {
  expectValid(server.api.schema);
  expect(server.api.notices).toEqual([]);
});

describe.each([
  ["a view", "viewedBook"],
  ["a materialized view", "storedBook"],
  ["a foreign table", "filedBook"],
  ["a join", "joinedBook"],
  ["a CTE", "commonBook"],
  ["a union", "unitedBook"],
])("%s", (_, one) => {
  test("pages in its key's order and in any other", async () => {
    expect(await walk(server, `${one}s`, "title")).toEqual(["Ash", "Birch", "Cedar", "Elm"]);
    const args = 'orderBy: [{ writer: { name: DESC } }, { price: DESC }], where: { title: { neq: "Cedar" } }';
    expect(await walk(server, `${one}s`, "title", args)).toEqual(["Elm", "Birch", "Ash"]);
  });

  test("has a look-up, ids and relations both ways", async () => {
    const { row } = await server.data(
      `{ row: ${one}(databaseId: 4) { id __typename writer { ${one}s { totalCount } } } }`,
    );
    expect(row.writer).toEqual({ [`${one}s`]: { totalCount: 1 } });
    expect(await server.data("query ($id: ID!) { node(id: $id) { __typename } }", { id: row.id })).toEqual({
      node: { __typename: row.__typename },
    });
    expect(fieldTypes(server, row.__typename)).toMatchObject({ databaseId: "Int!", title: "String" });
  });
});

test("a window is computed before any filter or cursor, and takes columns and computed", async () => {
  expect(await walk(server, "ranks", "shout")).toEqual(["ASH", "CEDAR", "BIRCH", "ELM"]);
  expect(await walk(server, "ranks", "place", 'where: { shout: { eq: "BIRCH" } }')).toEqual(["3"]);
  expect(fieldNames(server, "Rank")).not.toContain("title");
});

test("a reference may have several columns and lead to a sql source, and one on the key is one-to-one", async () => {
  expect(await server.data("{ writer(databaseId: 2) { winner { rank { shout } } } }")).toEqual({
    writer: { winner: { rank: { shout: "ELM" } } },
  });
});
