import { type IncomingHttpHeaders, request } from "node:http";
import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { SECRET } from "../support/tokens.js";

const APP = "https://app.example";
const READ = JSON.stringify({ query: "{ notes { totalCount } }" });
const WRITE = "mutation { createNote(input: { note: { databaseId: 1 } }) { __typename } }";

let plain: TestServer;
let listing: TestServer;

beforeAll(async () => {
  plain = await serve("CREATE TABLE notes (id int PRIMARY KEY)", { tables: { notes: { write: ["create"] } } });
  listing = await serve(plain.database, { cors: [APP] });
});

/** Through node:http, since fetch does not let its caller set Host. */
const send = (url: string, method: string, headers: Record<string, string>, body?: string) =>
  new Promise<{ status?: number; headers: IncomingHttpHeaders }>((resolve, reject) => {
    request(url, { method, headers }, (response) =>
      resolve({ status: response.resume().statusCode, headers: response.headers }),
    )
      .on("error", reject)
      .end(body);
  });

const post = ({ url }: TestServer, headers: Record<string, string>, body = READ) =>
  send(url, "POST", { "content-type": "application/json", ...headers }, body);

const preflight = ({ url }: TestServer, origin: string) =>
  send(url, "OPTIONS", {
    origin,
    "access-control-request-method": "POST",
    "access-control-request-headers": "authorization,content-type",
  });

const grantsIn = ({ headers }: { headers: IncomingHttpHeaders }) =>
  Object.keys(headers).filter((name) => name.startsWith("access-control-"));

describe("CORS", () => {
  test("by default no origin is granted anything", async () => {
    expect(grantsIn(await preflight(plain, APP))).toEqual([]);
    expect(grantsIn(await post(plain, { origin: APP }))).toEqual([]);
  });

  test("a listed origin may send a token and read the answer", async () => {
    const granted = { "access-control-allow-origin": APP, "access-control-allow-credentials": "true", vary: "Origin" };
    expect(await preflight(listing, APP)).toMatchObject({
      status: 204,
      headers: { ...granted, "access-control-allow-headers": "authorization,content-type" },
    });
    expect(await post(listing, { origin: APP })).toMatchObject({ status: 200, headers: granted });
  });

  test.each(["https://app.example.org", "http://app.example", "https://app.example:8443", "null"])(
    "%s is not the listed origin",
    async (origin) => {
      expect(grantsIn(await preflight(listing, origin))).toEqual([]);
      expect(grantsIn(await post(listing, { origin }))).toEqual([]);
    },
  );

  test("a listed origin can read a refusal too", async () => {
    const guarded = await serve(plain.database, { cors: [APP], auth: { secret: SECRET } });
    expect((await preflight(guarded, APP)).status).toBe(204);
    expect(await post(guarded, { origin: APP })).toMatchObject({
      status: 401,
      headers: { "access-control-allow-origin": APP, "www-authenticate": "Bearer" },
    });
  });

  test("* grants every origin, without credentials", async () => {
    const { headers } = await post(await serve(plain.database, { cors: ["*"] }), { origin: APP });
    expect(headers["access-control-allow-origin"]).toBe("*");
    expect(headers).not.toHaveProperty("access-control-allow-credentials");
  });
});

describe("what a page can send without asking first never writes:", () => {
  const expectNoNotes = async () => expect(await plain.database.query("TABLE notes")).toEqual([]);

  test.each([
    ["application/x-www-form-urlencoded", `query=${encodeURIComponent(WRITE)}`],
    ["multipart/form-data; boundary=b", `--b\r\nContent-Disposition: form-data; name="operations"\r\n\r\n{}\r\n--b--`],
    ["text/plain", JSON.stringify({ query: WRITE })],
    ["text/plain; application/json", JSON.stringify({ query: WRITE })],
    ["application/json;, text/plain", JSON.stringify({ query: WRITE })],
    ["", JSON.stringify({ query: WRITE })],
  ])('a post of type "%s"', async (type, body) => {
    expect((await post(plain, { origin: APP, "content-type": type }, body)).status).toBe(415);
    await expectNoNotes();
  });

  test("a mutation in a GET", async () => {
    expect((await send(`${plain.url}?query=${encodeURIComponent(WRITE)}`, "GET", {})).status).toBe(405);
    await expectNoNotes();
  });
});

describe("on loopback, the Host", () => {
  test.each(["localhost", "LOCALHOST:4000", "api.localhost:4000", "127.0.0.1:4000", "[::1]:4000"])(
    "%s is served",
    async (host) => expect((await post(plain, { host })).status).toBe(200),
  );

  test.each(["app.example", "localhost.example", "127.0.0.1.example:4000"])("%s is refused", async (host) => {
    expect((await post(plain, { host })).status).toBe(403);
    expect((await send(plain.url, "GET", { host, accept: "text/html" })).status).toBe(403);
  });

  test("of an origin under cors is served", async () => {
    expect((await post(listing, { host: "app.example" })).status).toBe(200);
  });
});
