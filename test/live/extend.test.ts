import { EventEmitter, on } from "node:events";
import { parse } from "graphql";
import { expect, test } from "vitest";
import { serveInTurn } from "../support/schema.js";
import { eventually } from "../support/wait.js";
import { follow, ITEMS_SQL, open, QUICK, refusal } from "./support.js";

const typeDefs = "extend type Subscription { picked(min: Int! = 0): Item  count: Int }";

function picking(events: EventEmitter) {
  const picked = {
    subscribe(_, { min }) {
      if (min < 0) throw new Error("a secret");
      return on(events, "pick");
    },
    resolve: ([databaseId], _, { edgewise }) => edgewise.table("items").find({ databaseId }),
  };
  const count = {
    async *subscribe(_, __, { edgewise }) {
      yield { count: await edgewise.table("items").count() };
    },
  };
  return { typeDefs, resolvers: { Subscription: { picked, count } } };
}

test.for([{}, QUICK])("an application's own subscription sends each of its events, with %o", async (options) => {
  const events = new EventEmitter();
  const { api } = await serveInTurn(ITEMS_SQL, { ...options, extend: picking(events) });
  const picks = await open(api, "subscription { picked { name } }");
  for (const id of [2, 2]) events.emit("pick", id);
  await api.reload();
  for (const _ of [2, 2]) expect((await picks.next()).value).toEqual({ data: { picked: { name: "item 2" } } });
  const waiting = picks.next();
  await picks.return();
  expect((await waiting).done).toBe(true);
  expect(events.listenerCount("pick")).toBe(0);

  const count = await follow(api, "subscription { count }");
  await eventually(() => expect(count.ended).toBe(true));
  expect(count.results).toEqual([{ data: { count: 5 } }]);
});

test("its faults are masked, and it counts towards maxSubscriptions", async () => {
  const events = new EventEmitter();
  const { api } = await serveInTurn(ITEMS_SQL, { extend: picking(events), limits: { maxSubscriptions: 1 } });
  expect((await refusal(api, "subscription { picked(min: -1) { name } }")).message).toBe("Unexpected error.");
  const picks = await open(api, "subscription { picked { name } }");
  expect((await refusal(api, "subscription { count }")).code).toBe("LIMIT_EXCEEDED");
  events.emit("error", new Error("a secret"));
  expect((await picks.next()).value).toMatchObject({ errors: [{ message: "Unexpected error." }] });
  expect((await picks.next()).done).toBe(true);
  await follow(api, "subscription { count }");
});

test("a reload ends it if a field that it selects is gone", async () => {
  const { api, database } = await serveInTurn(ITEMS_SQL, { extend: picking(new EventEmitter()) });
  const picks = await open(api, "subscription { picked { rank } }");
  const waiting = picks.next();
  await database.query("ALTER TABLE items DROP rank");
  await api.reload();
  expect((await waiting).value.errors[0].message).toContain('"rank"');
});

test("an application's resolver runs in live results, each time with its own subscriber's context", async () => {
  const { api, database } = await serveInTurn(ITEMS_SQL, {
    ...QUICK,
    extend: {
      typeDefs: "extend type Item { greeting: String }",
      resolvers: { Item: { greeting: ({ name }, _, { word }) => `${word}, ${name}` } },
    },
  });
  const document = parse("subscription { item(databaseId: 1) { greeting } }");
  const greeters = await Promise.all(
    ["Hello", "Hi"].map((word) => api.subscribe({ document, contextValue: { word } })),
  );
  const next = () => Promise.all(greeters.map(async (each) => (await each.next()).value.data.item.greeting));
  expect(await next()).toEqual(["Hello, item 1", "Hi, item 1"]);
  await database.query("UPDATE items SET name = 'you'");
  expect(await next()).toEqual(["Hello, you", "Hi, you"]);
});

test("a field of Subscription needs `subscribe`", async () => {
  await expect(serveInTurn(ITEMS_SQL, { extend: { typeDefs } })).rejects.toThrow(/Subscription.*subscribe/);
});
