import { beforeAll, expect, test } from "vitest";
import { createEdgewise } from "../../src/index.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { SHOP } from "./shop.js";

let database: TestDatabase;
beforeAll(async () => {
  database = await createDatabase(`${SHOP}
    CREATE TABLE stock.writers (id int PRIMARY KEY);
    CREATE VIEW cheap AS SELECT * FROM books;
    CREATE MATERIALIZED VIEW stored AS SELECT * FROM books`);
});

const books = (entry: unknown) => ({ tables: { books: entry } });
const source = (sql: string, more = {}) => ({ tables: { own: { sql, key: ["id"], ...more } } });

test.each<[config: object, entry: string, problem: string]>([
  [{ tabels: {} }, "", 'unknown key "tabels". Did you mean "tables"?'],
  [{ limits: { maxPagesize: 1 } }, "limits", 'Did you mean "maxPageSize"?'],
  [{ limits: { maxOffset: -1 } }, "limits.maxOffset", ">=0"],
  [{ limits: { maxOffset: "1" } }, "limits.maxOffset", "expected number, received string"],
  [{ limits: { defaultPageSize: 5000 } }, "limits", "must not be above maxPageSize"],
  [{ schemas: "public" }, "schemas", "expected array, received string"],
  [{ expose: "some" }, "expose", '"all"|"listed"'],
  [{ cors: ["app.example"] }, "cors.0", "expected an origin"],
  [{ auth: { secret: undefined } }, "auth", "that variable is not set"],
  [{ auth: { secret: undefined, anonymousRole: "guest" } }, "auth", "that variable is not set"],
  [{ auth: { secret: "s", jwksUrl: "https://id.example/keys" } }, "auth", "not both"],
  [{ auth: { roles: ["no_such_role"] } }, "auth", 'there is no role "no_such_role"'],

  [{ tables: { book: false } }, "tables.book", 'no table "book" in the served schemas. Did you mean "books"?'],
  [{ tables: { "public.book": {} } }, "tables.public.book", 'Did you mean "public.books"?'],
  [{ tables: { books: {}, "public.books": {} } }, "tables.public.books", '"books" is the same table'],
  [
    { schemas: ["public", "stock"], tables: { writers: false } },
    "tables.writers",
    '"public.writers" or "stock.writers"',
  ],
  [books(null), "tables.books", "expected boolean or object"],
  [books({ colums: {} }), "tables.books", 'Did you mean "columns"?'],
  [books({ name: "My Book" }), "tables.books.name", "expected a GraphQL name"],
  [books({ name: "Query" }), "tables.books.name", "reserved or taken"],
  [{ tables: { books: { name: "Item" }, writers: { name: "Item" } } }, "tables.writers.name", "reserved or taken"],

  [books({ columns: { titel: false } }), "tables.books.columns", 'no column "titel". Did you mean "title"?'],
  [books({ columns: { id: false } }), "tables.books.columns.id", "a key column cannot be hidden"],
  [books({ columns: { title: { name: "price" } } }), "tables.books.columns.title.name", "is taken"],
  [books({ columns: { title: { name: "id" } } }), "tables.books.columns.title.name", "is taken"],
  [books({ columns: { title: { name: "and_" } } }), "tables.books.columns.title.name", "is taken"],
  [books({ readOnlyColumns: ["writerId"] }), "tables.books.readOnlyColumns", 'Did you mean "writer_id"?'],
  [books({ defaultOrder: [{ writer_id: "ASC" }] }), "tables.books.defaultOrder", 'Did you mean "writerId"?'],
  [books({ defaultOrder: [{ title: "up" }] }), "tables.books.defaultOrder", "expected one of ASC"],
  [books({ scope: { writerid: { eq: 1 } } }), "tables.books.scope", 'Did you mean "writer_id"?'],
  [books({ scope: () => ({ writerid: { eq: 1 } }) }), "tables.books.scope", 'Did you mean "writer_id"?'],
  [books({ write: ["insert"] }), "tables.books.write.0", '"create"|"update"|"delete"'],

  [books({ computed: { title: "1" } }), "tables.books.computed.title", "is taken"],
  [books({ computed: { size: "length(titel)" } }), "tables.books.computed.size", '"books.title"'],
  [books({ computed: { size: "count(*)" } }), "tables.books.computed.size", "aggregate functions are not allowed"],

  [
    { tables: { cheap: {} } },
    "tables.cheap",
    "it has no key. Name the columns that are never NULL and together unique",
  ],
  [{ tables: { cheap: { key: ["idd"] } } }, "tables.cheap.key", 'Did you mean "id"?'],
  [{ tables: { stored: { key: ["id"], write: ["create"] } } }, "tables.stored.write", "cannot be written to"],
  [books({ references: { price: "writer" } }), "tables.books.references.price", 'Did you mean "writers"?'],
  [books({ references: { "id, price": "writers" } }), "tables.books.references.id, price", "give a column for each"],
  [books({ references: { title: "writers" } }), "tables.books.references", "operator does not exist"],

  [source("SELEC 1"), "tables.own.sql", "syntax error"],
  [source("SELECT id FROM book"), "tables.own.sql", 'Did you mean "books"?'],
  [source("SELECT 1 AS id, 2 AS id"), "tables.own.sql", 'two columns named "id"'],
  [source("WITH gone AS (DELETE FROM books RETURNING id) TABLE gone"), "tables.own.sql", "data-modifying"],
  [source("SELECT '1'::json AS id"), "tables.own.key", "cannot be sorted"],
  [source("SELECT 1 AS id", { write: ["create"] }), "tables.own.write", "a sql source cannot be written to"],
  [books({ sql: "SELECT 1 AS id", key: ["id"] }), "tables.books", "a table of this name exists"],
])("%j stops the start", async (config, entry, problem) => {
  const error = await createEdgewise({ database: database.url, ...config }).catch((error) => error);
  expect(error.name).toBe("SetupError");
  expect(error.message.split(": ")[0]).toBe(entry ? `Config entry "${entry}"` : "Config");
  expect(error.message).toContain(problem);
});

test.each<[object, string | RegExp]>([
  [{ schemas: ["stok"] }, /has no schema "stok".*Did you mean "stock"\?/],
  [{ expose: "listed" }, "the config hides them all"],
  [{ port: "80", graphiql: "no" }, /"port".*\n.*"graphiql"/],
])("%j stops the start", async (config, message) => {
  await expect(createEdgewise({ database: database.url, ...config })).rejects.toThrow(message);
});
