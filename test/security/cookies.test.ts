import { beforeAll, describe, expect, test } from "vitest";
import { type SocketServer, sendRaw, serveWithSockets } from "../server/support.js";
import { createDatabase } from "../support/database.js";
import { connect } from "../support/sockets.js";
import { bearer, roleName, SECRET, signToken } from "../support/tokens.js";

const APP = "https://app.example";
const WHO = "{ callers { nodes { name } } }";
const [member, visitor] = ["member", "visitor"].map(roleName);

let server: SocketServer;
let cookie: string;
let own: string;

beforeAll(async () => {
  const database = await createDatabase(`
    CREATE ROLE ${member}; CREATE ROLE ${visitor};
    CREATE VIEW callers AS SELECT current_user::text AS name; GRANT SELECT ON callers TO PUBLIC;`);
  server = await serveWithSockets(database, {
    auth: { secret: SECRET, cookie: "session", defaultRole: member, anonymousRole: visitor },
    // With "*" every page may ask, but only a listed one as the cookie's user.
    cors: [APP, "*"],
    tables: { callers: { key: ["name"] } },
  });
  cookie = `theme=dark; old_session=x; session=${await signToken({})}; last=1`;
  own = new URL(server.url).origin;
});

type Headers = Record<string, string>;

const get = (headers: Headers) => sendRaw(`${server.url}?query=${encodeURIComponent(WHO)}`, headers);
const roleIn = (text: unknown) => /"name":"(\w+)"/.exec(String(text))?.[1];

const WAYS: Record<string, (headers: Headers) => Promise<unknown>> = {
  GET: async (headers) => (await get(headers)).body,
  POST: async (headers) => (await sendRaw(server.url, headers, { query: WHO })).body,
  "server-sent events": async (headers) => (await get({ ...headers, accept: "text/event-stream" })).body,
  WebSocket: async (headers) => JSON.stringify(await (await connect(server.url, {}, headers)).ask(WHO)),
};

describe.each(Object.keys(WAYS))("over %s, the cookie", (way) => {
  const roleWith = async (headers: Headers) => roleIn(await WAYS[way]({ cookie, ...headers }));

  test("counts for the API's own pages, for listed ones, and outside a browser", async () => {
    for (const headers of [
      {},
      { origin: own },
      { referer: `${own}/page` },
      { "sec-fetch-site": "none" },
      { "sec-fetch-site": "same-origin", origin: "https://behind-a-proxy.example" },
      { "sec-fetch-site": "cross-site", origin: APP },
      { authorization: "" },
    ] as Headers[]) {
      expect(await roleWith(headers), JSON.stringify(headers)).toBe(member);
    }
  });

  test("counts for nothing from any other page", async () => {
    for (const headers of [
      { origin: "https://other.example" },
      { origin: `${APP}.other.example` },
      { origin: "null" },
      { origin: "*" },
      { origin: "http://127.0.0.1:1" },
      { origin: own, "x-forwarded-proto": "https" },
      { referer: "https://other.example/page" },
      { "sec-fetch-site": "cross-site" },
      { "sec-fetch-site": "same-site" },
    ] as Headers[]) {
      expect(await roleWith(headers), JSON.stringify(headers)).toBe(visitor);
    }
  });

  test("gives way to the Authorization header", async () => {
    expect(await roleWith(await bearer({ role: visitor }))).toBe(visitor);
  });
});

test("an empty cookie is none, a quoted one counts, and a bad one is refused", async () => {
  expect(roleIn((await get({ cookie: "session=" })).body)).toBe(visitor);
  expect(roleIn((await get({ cookie: `session="${await signToken({})}"` })).body)).toBe(member);
  expect((await get({ cookie: "session=nonsense" })).status).toBe(401);
});

test("an answer for a cookie is kept out of shared caches", async () => {
  expect((await get({ cookie })).headers["cache-control"]).toBe("private");
});
