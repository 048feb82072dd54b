import { expect, test } from "vitest";
import { applyChanges } from "../../src/client.js";
import { serveInTurn } from "../support/schema.js";
import { ITEMS_SQL, QUICK } from "./support.js";

test("watch gives a range's events, and needs no `live`", async () => {
  const { api, database } = await serveInTurn(ITEMS_SQL);
  const items = api.table("items");
  const orderBy = { rank: "DESC" };
  const page = await items.page({ first: 3, orderBy });
  const events = items.watch({ orderBy, through: page.pageInfo.endCursor }, { totalCount: true });
  const first = (await events.next()).value;
  expect(first).toMatchObject({ reset: true, totalCount: 5, pageInfo: page.pageInfo });
  expect(applyChanges([], first)).toEqual(page.edges);

  await database.query("UPDATE items SET rank = 45 WHERE id = 1");
  const second = (await events.next()).value;
  expect(second).toMatchObject({ reset: false, edges: [{ previousId: page.nodes[0].id, node: { rank: 45 } }] });
  expect(applyChanges(page.edges, second)).toEqual((await items.page({ first: 4, orderBy })).edges);
  await events.return();
});

test("`columns` narrows the rows, which keep their id, and a signal ends the loop", async () => {
  const { api } = await serveInTurn(ITEMS_SQL, QUICK);
  const stop = new AbortController();
  const nodes = [];
  for await (const { edges } of api.table("items").watch({ first: 1 }, { columns: ["name"], signal: stop.signal })) {
    nodes.push(edges[0].node);
    setImmediate(() => stop.abort());
  }
  expect(nodes).toEqual([{ id: expect.any(String), name: "item 1" }]);
});

test("a scope holds, and two watchers never get the same objects", async () => {
  const scope = ({ claims }) => ({ id: { eq: claims.item } });
  const { api } = await serveInTurn(ITEMS_SQL, { ...QUICK, tables: { items: { scope } } });
  await expect(api.table("items").watch().next()).rejects.toMatchObject({ code: "FORBIDDEN" });
  const watch = (item: number) => api.as({ claims: { item } }).table("items").watch();
  const events = await Promise.all([1, 1, 1, 2].map((item) => watch(item).next()));
  const nodes = events.map(({ value }) => value.edges[0].node);
  expect(nodes.map(({ databaseId }) => databaseId)).toEqual([1, 1, 1, 2]);
  expect(new Set(nodes).size).toBe(4);
});

test("bad arguments, a transaction and a table that is gone each throw", async () => {
  const { api, database } = await serveInTurn(`${ITEMS_SQL} CREATE TABLE others (id int PRIMARY KEY)`, QUICK);
  const first = async (client, args?: object) => client.table("items").watch(args).next();
  await expect(first(api, { after: "x" })).rejects.toThrow('"after"');
  await expect(first(api, { from: "x" })).rejects.toMatchObject({ code: "INVALID_CURSOR" });
  await expect(api.transaction(first)).rejects.toThrow("transaction");

  const events = api.table("items").watch();
  await events.next();
  await database.query("DROP TABLE items");
  await api.reload();
  await expect(events.next()).rejects.toThrow("items");
  expect((await events.next()).done).toBe(true);
});
