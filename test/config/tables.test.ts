import { beforeAll, describe, expect, test } from "vitest";
import type { EdgewiseOptions } from "../../src/index.js";
import { serve } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { expectValid, fieldNames, fieldTypes, rootFields, WRITABLE } from "../support/schema.js";
import { SHOP, walk } from "./shop.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(SHOP);
});

const serveWith = async (options: EdgewiseOptions) => {
  const server = await serve(database, options);
  expectValid(server.api.schema);
  return server;
};

describe("what is served", () => {
  test("with no config: the keyed tables of public, read-only", async () => {
    const server = await serveWith({});
    expect(rootFields(server)).toEqual(["books", "book", "writers", "writer", "writerByEmail"]);
    expect(server.api.schema.getMutationType()).toBeUndefined();
  });

  test("schemas chooses the schemas, and relations cross them", async () => {
    expect(rootFields(await serveWith({ schemas: ["stock"] }))).toEqual(["copies", "copy"]);
    const { data } = await serveWith({ schemas: ["public", "stock"], tables: { "stock.copies": { name: "Volume" } } });
    expect(await data("{ book(databaseId: 1) { volumes { totalCount } } }")).toEqual({
      book: { volumes: { totalCount: 1 } },
    });
  });

  test.each<EdgewiseOptions>([
    { tables: { writers: false } },
    { tables: { "public.writers": false } },
    { expose: "listed", tables: { books: true } },
    { expose: "listed", tables: { books: {}, writers: false } },
  ])("%j leaves out a table, its relations and its ids", async (options) => {
    const { writer } = await (await serveWith({})).data("{ writer(databaseId: 1) { id } }");
    const server = await serveWith(options);
    expect(rootFields(server)).toEqual(["books", "book"]);
    expect(fieldNames(server, "Book")).toEqual(["id", "databaseId", "writerId", "title", "price"]);
    expect(await server.data("query ($id: ID!) { node(id: $id) { id } }", writer)).toEqual({ node: null });
  });
});

test("name and columns rename everywhere, and keep ids and cursors", async () => {
  const before = await (await serveWith({})).data(
    "{ books(first: 1, orderBy: { title: ASC }) { nodes { id } pageInfo { endCursor } } }",
  );
  const server = await serveWith({
    tables: { books: { name: "Work", columns: { title: { name: "heading" } }, ...WRITABLE } },
  });
  const query = `query ($id: ID!, $after: String) {
    node(id: $id) { ... on Work { heading } }
    works(first: 1, after: $after, orderBy: { heading: ASC }, where: { heading: { neq: "" } }) { nodes { heading } } }`;
  expect(await server.data(query, { id: before.books.nodes[0].id, after: before.books.pageInfo.endCursor })).toEqual({
    node: { heading: "Ash" },
    works: { nodes: [{ heading: "Birch" }] },
  });
  expect(fieldNames(server, "WorkPatchValues")).toContain("heading");
  expect(fieldNames(server, "Mutation")).toContain("createWork");
});

test("defaultOrder holds at the root and under a parent, until orderBy is given", async () => {
  const server = await serveWith({ tables: { books: { defaultOrder: [{ price: "DESC_NULLS_LAST" }] } } });
  expect(await walk(server, "books", "title")).toEqual(["Cedar", "Ash", "Elm", "Birch"]);
  expect(await walk(server, "books", "title", "orderBy: { title: ASC }")).toEqual(["Ash", "Birch", "Cedar", "Elm"]);
  const { writer } = await server.data("{ writer(databaseId: 1) { books { nodes { title } } } }");
  expect(writer.books.nodes).toEqual([{ title: "Cedar" }, { title: "Ash" }, { title: "Birch" }]);
});

test("a computed field selects, filters, sorts, sums and groups as a column, and is not written", async () => {
  const computed = {
    letters: "length(title) -- a comment",
    doubled: "price * 2",
    writerName: "SELECT name FROM writers WHERE writers.id = books.writer_id",
  };
  const server = await serveWith({ tables: { books: { computed, ...WRITABLE } } });
  expect(fieldTypes(server, "Book")).toMatchObject({ letters: "Int", doubled: "Decimal", writerName: "String" });
  expect(await walk(server, "books", "doubled", "orderBy: { doubled: DESC }")).toEqual([
    null,
    "19.80",
    "10.00",
    "4.50",
  ]);
  expect(await walk(server, "books", "title", 'where: { letters: { eq: 3 }, writerName: { eq: "Bo" } }')).toEqual([
    "Elm",
  ]);
  const { books } = await server.data(
    "{ books { aggregate { sum { letters } } groups(by: LETTERS) { nodes { key { letters } count } } } }",
  );
  expect(books).toEqual({
    aggregate: { sum: { letters: "16" } },
    groups: {
      nodes: [
        { key: { letters: 3 }, count: 2 },
        { key: { letters: 5 }, count: 2 },
      ],
    },
  });
  expect(fieldNames(server, "BookPatchValues")).toEqual(["databaseId", "writerId", "title", "price", "writer"]);
});

test("write lists the mutations, and readOnlyColumns stay out of their inputs", async () => {
  const server = await serveWith({ tables: { books: { write: ["update"], readOnlyColumns: ["id", "writer_id"] } } });
  expect(fieldNames(server, "Mutation")).toEqual(["updateBook", "updateBooks"]);
  expect(fieldNames(server, "BookPatchValues")).toEqual(["title", "price"]);
});
