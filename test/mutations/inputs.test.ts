import type { GraphQLInputObjectType } from "graphql";
import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { mutate, mutation, WRITABLE } from "./support.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE items (
       id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
       name varchar(5) NOT NULL,
       price numeric(4, 2) NOT NULL DEFAULT 1,
       doubled numeric GENERATED ALWAYS AS (price * 2) STORED,
       secret text DEFAULT 'kept',
       made_on date DEFAULT '2020-01-01',
       "constructor" text DEFAULT 'nobody');
     CREATE TABLE tickets (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
     CREATE TABLE logs (id serial PRIMARY KEY, line text);
     CREATE TABLE readings (id int PRIMARY KEY);
     CREATE TABLE sheep (id int PRIMARY KEY);
     CREATE VIEW short_logs AS SELECT * FROM logs WHERE length(line) < 4;`,
    {
      tables: {
        items: {
          ...WRITABLE,
          columns: { secret: false },
          readOnlyColumns: ["made_on"],
          computed: { size: "length(name)" },
        },
        tickets: WRITABLE,
        logs: { write: ["create"] },
        sheep: { write: ["delete"] },
        short_logs: { write: ["create"], key: ["id"] },
      },
    },
  );
});

const fieldsOf = (name: string) =>
  Object.values((server.api.schema.getType(name) as GraphQLInputObjectType).getFields()).map(
    (field) => `${field.name}: ${field.type}`,
  );

test("there are just the mutations that `write` lists and that the columns allow", () => {
  expect(Object.keys(server.api.schema.getMutationType()?.getFields() ?? {}).sort()).toEqual(
    [
      ...["createItem", "createItems", "updateItem", "updateItems", "deleteItem", "deleteItems"],
      ...["createTicket", "deleteTicket", "deleteTickets", "createLog", "createLogs"],
      ...["deleteSheep", "deleteManySheep", "createShortLog", "createShortLogs"],
    ].sort(),
  );
});

test("without `write` there is no Mutation type", async () => {
  const readOnly = await serve(server.database);
  expect(readOnly.api.schema.getMutationType()).toBeUndefined();
  expect((await readOnly.request("mutation { createTicket(input: {}) { clientMutationId } }")).errors).toHaveLength(1);
});

test("generated, identity, computed, hidden and read-only columns are in no input", () => {
  expect(fieldsOf("ItemCreateValues")).toEqual(["name: String!", "price: Decimal", "constructor: String"]);
  expect(fieldsOf("ItemPatchValues")).toEqual(["name: String", "price: Decimal", "constructor: String"]);
  expect(fieldsOf("ItemIncrementValues")).toEqual(["price: Decimal"]);
});

test("the columns that are in no input get their values from the database", async () => {
  const payload = "item { price doubled madeOn size constructor }";
  expect(await mutate(server, "createItem", { item: { name: "pen" } }, payload)).toEqual({
    item: { price: "1.00", doubled: "2.00", madeOn: "2020-01-01", size: 3, constructor: "nobody" },
  });
  expect(await server.database.query("SELECT secret FROM items")).toEqual([{ secret: "kept" }]);
  expect(await mutate(server, "createTicket", {}, "ticket { databaseId }")).toEqual({ ticket: { databaseId: 1 } });
});

test("several rows of defaults alone", async () => {
  expect(await mutate(server, "createLogs", { logs: [{}, {}] }, "logs { line }")).toEqual({
    logs: [{ line: null }, { line: null }],
  });
});

test("a view takes writes, and a row that it does not show is null in the payload", async () => {
  const create = (line: string) => mutate(server, "createShortLog", { shortLog: { line } }, "shortLog { line }");
  expect(await create("ok")).toEqual({ shortLog: { line: "ok" } });
  expect(await create("too long")).toEqual({ shortLog: null });
});

test.each([
  [{ name: "pencil" }, `"input.items[1].name" is longer than its column's 5 characters.`],
  [{ name: "a", price: "100" }, '"input.items[1].price" is "100", but its column holds only numbers below 10^2.'],
  [{ name: "a", price: "cheap" }, '"input.items[1].price" expected a decimal number'],
  [{ name: "a\0" }, '"input.items[1].name" expected text without NUL'],
])("a value that does not fit is named: %j", async (item, message) => {
  expect(await server.error(mutation("createItems"), { input: { items: [{ name: "ok" }, item] } })).toEqual({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining(message),
  });
});
