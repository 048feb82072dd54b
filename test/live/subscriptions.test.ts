import { printType } from "graphql";
import { expect, test } from "vitest";
import { serve } from "../support/api.js";
import { expectValid, fieldNames, serveInTurn, WRITABLE } from "../support/schema.js";
import { eventually } from "../support/wait.js";
import { changesOf, follow, ITEMS_SQL, itemNames, NAMES, open, QUICK, refusal } from "./support.js";

test("without `live` there is no Subscription, and the refusal says how to get one", async () => {
  const { api } = await serveInTurn(ITEMS_SQL);
  expect(api.schema.getSubscriptionType()).toBeUndefined();
  expect(await refusal(api, NAMES)).toEqual({ code: "FORBIDDEN", message: expect.stringContaining("live") });
});

test("Subscription has the fields of Query, and one for each table's changes", async () => {
  const server = await serveInTurn(ITEMS_SQL, { live: true });
  expectValid(server.api.schema);
  expect(fieldNames(server, "Subscription")).toEqual([...fieldNames(server, "Query"), "itemsChanged"]);
});

test("a name that a table already has stays the table's", async () => {
  const server = await serveInTurn(
    `${ITEMS_SQL} CREATE TABLE logs (id int PRIMARY KEY); CREATE TABLE item_edge_changes (id int PRIMARY KEY)`,
    { live: true, tables: { logs: { name: "ItemChanges" } } },
  );
  expectValid(server.api.schema);
  expect(printType(server.api.schema.getType("ItemChanges"))).toContain("implements Node");
  expect(server.api.notices.join("\n")).toContain("ItemChanges");
});

test("a look-up, a node and an aggregate are sent whole whenever they differ", async () => {
  const { api, database, data } = await serveInTurn(ITEMS_SQL, QUICK);
  const { item } = await data("{ item(databaseId: 2) { id } }");
  const lookup = await follow(api, "subscription { item(databaseId: 2) { name } }");
  const node = await follow(api, `subscription { node(id: "${item.id}") { ... on Item { rank } } }`);
  const sum = await follow(api, "subscription { items { aggregate { max { rank } } } }");

  await database.query("UPDATE items SET rank = 99 WHERE id = 2");
  expect(await node.result(1)).toEqual({ data: { node: { rank: 99 } } });
  expect(await sum.result(1)).toEqual({ data: { items: { aggregate: { max: { rank: 99 } } } } });
  await database.query("DELETE FROM items WHERE id = 2");
  await lookup.result(1);
  expect(lookup.results).toEqual([{ data: { item: { name: "item 2" } } }, { data: { item: null } }]);
});

test("a change in a nested list or behind a view sends its row", async () => {
  const { api, database } = await serveInTurn(
    `${ITEMS_SQL} CREATE TABLE parts (id int PRIMARY KEY, item_id int REFERENCES items);
     CREATE VIEW tops AS SELECT id, name FROM items WHERE rank > 40`,
    { ...QUICK, tables: { tops: { key: ["id"] } } },
  );
  const nested = await follow(api, changesOf("", "name parts { totalCount }"));
  const view = await follow(api, changesOf().replace("itemsChanged", "topsChanged"));
  await database.query("INSERT INTO parts VALUES (1, 3); UPDATE items SET rank = 41 WHERE id = 1");
  expect((await nested.result(1)).data.changes.edges).toMatchObject([
    { previousId: nested.edges()[1].node.id, node: { name: "item 3", parts: { totalCount: 1 } } },
  ]);
  await view.untilNames(itemNames(1, 5));
});

test("aliases and fragments work in an event, and a row whose neighbour left is not sent", async () => {
  const { api, database, data } = await serveInTurn(ITEMS_SQL, QUICK);
  const ids = (await data("{ items { nodes { id } } }")).items.nodes.map(({ id }) => id);
  const live = await follow(
    api,
    `subscription { ...root } fragment root on Subscription { list: itemsChanged {
       edges: reset gone: removedIds reset: edges { after: previousId } ...more } }
     fragment more on ItemChanges { rows: edges { node { name } } }`,
  );
  await database.query("DELETE FROM items WHERE id = 1; UPDATE items SET name = 'new' WHERE id = 4");
  expect((await live.result(1)).data.list).toEqual({
    edges: false,
    gone: [ids[0]],
    reset: [{ after: ids[2] }],
    rows: [{ node: { name: "new" } }],
  });
});

test("a write through the server arrives without waiting for the check", async () => {
  const { api, data } = await serveInTurn(ITEMS_SQL, { live: { intervalMs: 600_000 }, tables: { items: WRITABLE } });
  const live = await follow(api, changesOf("last: 1"));
  for (const id of [6, 7]) {
    await data(`mutation { createItem(input: { item: { databaseId: ${id}, name: "item ${id}" } }) { item { id } } }`);
    await live.untilNames(itemNames(id));
  }
  await api.table("items").delete({ databaseId: 7 });
  await live.untilNames(itemNames(6));
});

test("a write through one server reaches the subscribers of another", async () => {
  const first = await serve(ITEMS_SQL, QUICK);
  const second = await serve(first.database, QUICK);
  const live = await follow(second.api, NAMES);
  await first.api.table("items").delete({ databaseId: 1 });
  await live.untilNames(itemNames(2, 3, 4, 5));
});

test("one who joins an equal subscription starts from the present", async () => {
  const { api, database } = await serveInTurn(ITEMS_SQL, { live: { intervalMs: 600_000 } });
  const early = await follow(api, changesOf());
  await database.query("DELETE FROM items WHERE id > 1");
  const late = await follow(api, changesOf());
  expect(late.results).toMatchObject([{ data: { changes: { reset: true, edges: [{}] } } }]);
  await early.untilNames(itemNames(1));
});

test("a reader that pauses gets one event with all that changed meanwhile", async () => {
  const { api, database } = await serveInTurn(ITEMS_SQL, QUICK);
  const paused = await open(api, changesOf());
  const eager = await follow(api, changesOf());
  await paused.next();
  for (const name of ["a", "b", "c"]) {
    await database.query(`UPDATE items SET name = '${name}' WHERE id = 1`);
    await eager.untilNames([name, ...itemNames(2, 3, 4, 5)]);
  }
  expect((await paused.next()).value.data.changes.edges).toMatchObject([{ node: { name: "c" } }]);
  const waiting = paused.next();
  await paused.return();
  expect(await waiting).toEqual({ done: true, value: undefined });
});

test.for([
  ['from: "damaged"', "INVALID_CURSOR", '"from"'],
  ['through: "damaged"', "INVALID_CURSOR", '"through"'],
  ["first: 1001", "LIMIT_EXCEEDED", "maxPageSize"],
  ["last: -1", "INVALID_ARGUMENT", '"last"'],
  ["first: 1, last: 1", "INVALID_ARGUMENT", '"last"'],
])("itemsChanged(%s) is refused", async ([args, code, words]) => {
  const { api } = await serveInTurn(ITEMS_SQL, QUICK);
  expect(await refusal(api, changesOf(args))).toEqual({ code, message: expect.stringContaining(words) });
});

test.for(["subscription { nothing }", "subscription { a: itemsChanged { reset } b: itemsChanged { reset } }"])(
  "api.subscribe, which does not validate, refuses %s",
  async (query) => {
    const { api } = await serveInTurn(ITEMS_SQL, QUICK);
    expect((await refusal(api, query)).message).toContain("exactly one field");
  },
);

test("a range obeys maxPageSize and maxRows", async () => {
  const { api } = await serveInTurn(
    `${ITEMS_SQL} CREATE TABLE parts (id int PRIMARY KEY, item_id int REFERENCES items)`,
    {
      ...QUICK,
      limits: { maxPageSize: 3, maxRows: 9 },
    },
  );
  await (await follow(api, changesOf())).untilNames(itemNames(1, 2, 3));
  const { message } = await refusal(api, changesOf("", "parts(first: 3) { nodes { id } }"));
  expect(message).toContain("maxRows");
});

test("past maxSubscriptions one is refused, until another ends", async () => {
  const { api } = await serveInTurn(ITEMS_SQL, { ...QUICK, limits: { maxSubscriptions: 2 } });
  await refusal(api, changesOf("first: -1"));
  const [first] = await Promise.all([follow(api, NAMES), follow(api, NAMES)]);
  expect(await refusal(api, NAMES)).toEqual({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining("maxSubscriptions"),
  });
  await first.stop();
  await follow(api, NAMES);
});

test("closing the instance ends its subscriptions", async () => {
  const server = await serveInTurn(ITEMS_SQL, QUICK);
  const live = await follow(server.api, NAMES);
  await server.close();
  await eventually(() => expect(live.ended).toBe(true));
  expect((await refusal(server.api, NAMES)).code).toBe("UNAVAILABLE");
});
