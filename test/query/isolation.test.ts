import { parse } from "graphql";
import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

// What is read for one resolver or one request must not show in another's result.

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE users (id int PRIMARY KEY, name text NOT NULL, pin text NOT NULL, joined timestamptz NOT NULL, boss_id int REFERENCES users);
    INSERT INTO users VALUES (1, 'one', '4711', '2020-01-01Z', NULL), (2, 'two', '0815', '2022-01-01Z', 1);`,
    {
      tables: { users: { columns: { pin: false } } },
      extend: {
        typeDefs: "extend type User { pinLength: Int, whole: JSON } type Query { found: JSON, changed: JSON }",
        resolvers: {
          User: { pinLength: { columns: ["pin"], resolve: ({ pin }) => pin.length }, whole: (user) => user },
          Query: {
            found: (_, __, { edgewise }) => edgewise.table("users").find({ databaseId: 2 }),
            changed: async (_, __, { edgewise }) =>
              Object.assign(await edgewise.table("users").find({ databaseId: 2 }), { name: "other" }),
          },
        },
      },
    },
  );
});

test("a find has its own columns alone, whatever else is found in the same tick", async () => {
  const { found: alone } = await server.data("{ found }");
  const { user, found } = await server.data(
    "{ changed user(databaseId: 2) { name pinLength boss { pinLength } users { totalCount } } found }",
  );
  expect(user).toEqual({ name: "two", pinLength: 4, boss: { pinLength: 4 }, users: { totalCount: 0 } });
  expect(found).toEqual(alone);
  expect(Object.keys(found)).toEqual(["id", "databaseId", "name", "joined", "bossId"]);
});

test("a hidden column reaches only the resolver that lists it", async () => {
  const data = await server.data("{ users { nodes { pinLength whole boss { pinLength } } } }");
  expect(data.users.nodes[1]).toMatchObject({ pinLength: 4, whole: { name: "two" } });
  expect(JSON.stringify(data)).not.toMatch(/4711|0815/);
});

test("a Date that the caller changes between two calls is read anew", async () => {
  const document = parse("query($since: DateTime) { users(where: { joined: { gt: $since } }) { nodes { name } } }");
  const since = new Date("2019-01-01");
  const names = async () =>
    JSON.stringify((await server.api.execute({ document, variableValues: { since } })).data).match(/one|two/g);
  expect(await names()).toEqual(["one", "two"]);
  since.setFullYear(2021);
  expect(await names()).toEqual(["two"]);
});

test("requests that share one context object each keep their own arguments", async () => {
  const document = parse("query($id: Int!) { user(databaseId: $id) { users { totalCount } } }");
  const contextValue = {};
  const results = await Promise.all(
    [1, 2, 1].map((id) => server.api.execute({ document, contextValue, variableValues: { id } })),
  );
  expect(results.map(({ data }) => JSON.stringify(data).match(/\d/)[0])).toEqual(["1", "0", "1"]);
});
