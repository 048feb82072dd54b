import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

// Without plugins, a request may enter Yoga behind its HTTP steps. With one, it never does. Both must answer alike.

let plain: TestServer;
let withPlugin: TestServer;
let seenByPlugin = 0;

beforeAll(async () => {
  plain = await serve("CREATE TABLE notes (id int PRIMARY KEY, body text); INSERT INTO notes VALUES (1, 'é ☃')");
  withPlugin = await serve(plain.database, { plugins: [{ onRequestParse: () => void seenByPlugin++ }] });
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
  { query: 1 },
  {},
  [{ query: "{ __typename }" }],
  null,
].map((body) => JSON.stringify(body));

test.for(["*/*", "application/json", "application/graphql-response+json, application/json;q=0.9", "text/csv"])(
  "every kind of request gets the same answer either way, with Accept: %s",
  async (accept) => {
    const bodies = [BODIES[0], ...BODIES, "{ not json"];
    const before = seenByPlugin;
    for (const body of bodies) {
      expect(await answerOf(plain, accept, body), body).toEqual(await answerOf(withPlugin, accept, body));
    }
    expect(seenByPlugin - before).toBe(bodies.length);
  },
);
