import type { Plugin } from "graphql-yoga";
import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

// A request skips the steps of Yoga that no plugin hooks into. It must get the same answer whichever way it takes.

let plain: TestServer;
let withPlugin: TestServer;
let withExecutePlugin: TestServer;
let seenByPlugin = 0;

beforeAll(async () => {
  plain = await serve("CREATE TABLE notes (id int PRIMARY KEY, body text); INSERT INTO notes VALUES (1, 'é ☃')");
  withPlugin = await serve(plain.database, { plugins: [{ onRequestParse: () => void seenByPlugin++ }] });
  withExecutePlugin = await serve(plain.database, { plugins: [{ onExecute() {} }] });
});

async function answerOf({ url }: TestServer, accept: string, body: string) {
  const response = await fetch(url, { method: "POST", headers: { "content-type": "application/json", accept }, body });
  return { status: response.status, type: response.headers.get("content-type"), text: await response.text() };
}

const BODIES = [
  { query: "{ notes { nodes { body } } }" },
  { query: "{ notes(first: -1) { totalCount } }" },
  { query: "{ notes(first: 1001) { totalCount } }" },
  { query: "query($n: Int) { notes(first: $n) { totalCount } }", variables: { n: "x" } },
  { query: "{ nothing }" },
  { query: "{" },
  { query: "query A { __typename } query B { __typename }" },
  { query: "subscription { __typename }" },
  { query: "{ __typename }", variables: [] },
  { query: "{ __typename }", unknown: 1 },
  { query: "{ __typename }", operationName: "Other" },
  { query: "{ __typename }", operationName: 1 },
  { query: "{ __typename }", extensions: "x" },
  { query: 1 },
  {},
  [{ query: "{ __typename }" }],
  null,
].map((body) => JSON.stringify(body));

test.for(["*/*", "application/json", "application/graphql-response+json, application/json;q=0.9", "text/csv"])(
  "every kind of request gets the same answer either way, with Accept: %s",
  async (accept) => {
    const bodies = [...BODIES, ...BODIES, "{ not json"];
    const before = seenByPlugin;
    for (const body of bodies) {
      const expected = await answerOf(withPlugin, accept, body);
      expect(await answerOf(plain, accept, body), body).toEqual(expected);
      expect(await answerOf(withExecutePlugin, accept, body), body).toEqual(expected);
    }
    expect(seenByPlugin - before).toBe(bodies.length);
  },
);

test("a plugin that another plugin adds sees every request", async () => {
  let seen = 0;
  const adder: Plugin = { onPluginInit: ({ addPlugin }) => addPlugin({ onResponse: () => void seen++ } as Plugin) };
  const server = await serve(plain.database, { plugins: [adder] });
  for (let n = 0; n < 3; n++) await server.data("{ __typename }");
  expect(seen).toBe(3);
});

test("a resolver finds the request and its parameters in its context, whichever way it came", async () => {
  const resolvers = {
    Query: {
      // biome-ignore lint/suspicious/noExplicitAny: Yoga's part of the context
      echo: (_: unknown, __: unknown, { request, req, params }: any) =>
        [request.headers.get("x-note"), req.headers["x-note"], params.variables.n].join(),
    },
  };
  const server = await serve(plain.database, { extend: { typeDefs: "extend type Query { echo: String }", resolvers } });
  for (const n of [1, 2]) expect(await server.data("{ echo }", { n }, { "x-note": "a" })).toEqual({ echo: `a,a,${n}` });
});
