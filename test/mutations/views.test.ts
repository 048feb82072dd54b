import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { globalId, trigger, writerFor } from "./support.js";

let server: TestServer;
beforeAll(async () => {
  const view = { key: ["id"], write: { create: true, update: true, delete: true, upsert: true } };
  server = await serve(
    `CREATE TABLE items (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, price int, taxed int GENERATED ALWAYS AS (price * 2) STORED);
     INSERT INTO items (price) VALUES (1);
     CREATE VIEW offers AS SELECT *, price + 1 AS padded FROM items WHERE price < 10 WITH CHECK OPTION;
     CREATE VIEW totals AS SELECT min(id) AS id, sum(price)::int AS price FROM items;
     CREATE VIEW inboxes AS SELECT DISTINCT id, price FROM items;
     ${trigger("INSTEAD OF INSERT", "inboxes", "INSERT INTO items (price) VALUES (NEW.price); RETURN NEW;")}
     CREATE VIEW guards AS SELECT DISTINCT id, price FROM items;
     CREATE RULE r AS ON UPDATE TO guards WHERE NEW.price < 0 DO INSTEAD NOTHING;`,
    { tables: { offers: view, totals: view, inboxes: view, guards: view } },
  );
});

const user = writerFor(() => server);
const id = (view: string) => globalId(view, 1);

test("a view that PostgreSQL can write takes every mutation", async () => {
  const { offer } = await user.ok("createOffer", { offer: { price: 2 } }, "offer { id databaseId }");
  const upsert = { offer: { databaseId: offer.databaseId, price: 3 } };
  expect(await user.ok("upsertOffer", upsert, "created offer { padded }")).toEqual({
    created: false,
    offer: { padded: 4 },
  });
  expect(await user.ok("deleteOffer", { id: offer.id }, "deletedId")).toEqual({ deletedId: offer.id });
});

test.each([
  ["createOffer", { offer: { padded: 1 } }, "INVALID_ARGUMENT", '"input.offer.padded" is read-only'],
  ["updateOffer", { id: id("offers"), increment: { padded: 1 } }, "INVALID_ARGUMENT", "is read-only"],
  ["createOffer", { offer: { databaseId: 9 } }, "INVALID_ARGUMENT", '"id"'],
  ["updateOffer", { id: id("offers"), patch: { taxed: 9 } }, "INVALID_ARGUMENT", "taxed"],
  ["createOffer", { offer: { price: 99 } }, "FORBIDDEN", "permission"],
  ["upsertTotal", { total: { databaseId: 1, price: 1 } }, "FORBIDDEN", "cannot create a Total"],
  ["deleteTotals", { where: { price: { eq: 1 } }, atMost: 1 }, "FORBIDDEN", "cannot delete a Total"],
  ["upsertInbox", { inbox: { databaseId: 1, price: 1 } }, "FORBIDDEN", "cannot update"],
  ["updateGuard", { id: id("guards"), patch: { price: 1 } }, "FORBIDDEN", "cannot update a Guard"],
])("%s with %j gets a clear error", async (name, input, code, words) => {
  expect(await user.refused(name, input)).toMatchObject({ code, message: expect.stringContaining(words) });
});
