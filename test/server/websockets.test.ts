import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "graphql-ws";
import type { Plugin } from "graphql-yoga";
import { beforeAll, describe, expect, test } from "vitest";
import WebSocket, { WebSocketServer } from "ws";
import { createEdgewise } from "../../src/index.js";
import { folderWith } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { connect, openSocket } from "../support/sockets.js";
import { bearer, SECRET } from "../support/tokens.js";
import { type SocketServer, sendRaw, serveWithSockets } from "./support.js";

const COUNT = "{ notes { totalCount } }";
const counted = (totalCount: number) => ({ type: "next", payload: { data: { notes: { totalCount } } } });
const failed = (code: string) => ({ type: "error", payload: [{ extensions: { code } }] });

let database: TestDatabase;
let plain: SocketServer;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE notes (id int PRIMARY KEY, owner int, body text);
    INSERT INTO notes VALUES (1, 1, repeat('x', 1000)), (2, 2, ''), (3, 2, '');
    CREATE TABLE tags (id int PRIMARY KEY);`);
  const limits = { maxBodyBytes: 5000, maxResponseBytes: 20_000 };
  plain = await serveWithSockets(database, { tables: { tags: { write: ["create"] } }, limits });
});

test("graphql-ws's client can query and write", async () => {
  const client = createClient({ url: plain.url.replace("http", "ws"), webSocketImpl: WebSocket });
  const ask = async (query: string) => (await client.iterate({ query }).next()).value;
  expect(await ask("mutation { createTag(input: { tag: { databaseId: 7 } }) { tag { databaseId } } }")).toEqual({
    data: { createTag: { tag: { databaseId: 7 } } },
  });
  expect(await ask("{ tags { totalCount } }")).toEqual({ data: { tags: { totalCount: 1 } } });
  await client.dispose();
});

test.each([
  ["{", "GRAPHQL_PARSE_FAILED"],
  ["{ nothing }", "GRAPHQL_VALIDATION_FAILED"],
  ["{ notes(first: 1001) { totalCount } }", "LIMIT_EXCEEDED"],
  ["query A { __typename } query B { __typename }", "OPERATION_RESOLUTION_FAILURE"],
  ["", "BAD_REQUEST"],
])("%j gets the error that it gets over HTTP, and the socket stays open", async (query, code) => {
  const client = await connect(plain.url);
  const { type, payload } = await client.ask(query);
  expect([type, payload[0].extensions]).toEqual(["error", { code }]);
  expect(await client.ask(COUNT)).toMatchObject(counted(3));
});

test("a result that aliases make larger than maxResponseBytes is refused", async () => {
  const bodies = Array.from({ length: 30 }, (_, n) => `b${n}: body`).join(" ");
  expect(await (await connect(plain.url)).ask(`{ notes { nodes { ${bodies} } } }`)).toMatchObject(
    failed("LIMIT_EXCEEDED"),
  );
});

describe("a socket is closed", () => {
  test("if it sends no first message", async () => {
    expect((await (await openSocket(plain.url)).closed).code).toBe(4408);
  });

  test("if it asks before its first message", async () => {
    const client = await openSocket(plain.url);
    client.start(COUNT);
    expect((await client.closed).code).toBe(4401);
  });

  test.each([
    [`{"type":"ping","payload":{"text":"${"x".repeat(5000)}"}}`, 1009],
    ["not json", 4400],
    ['{"type":"next","id":"1","payload":{}}', 4400],
  ])("for a message that is too large or makes no sense (%#)", async (message, code) => {
    const client = await connect(plain.url);
    client.socket.send(message);
    expect((await client.closed).code).toBe(code);
  });
});

describe("the page that opens a socket", () => {
  test.each(["https://other.example", "null", "http://127.0.0.1:1"])("may not be of the origin %s", async (origin) => {
    await expect(openSocket(plain.url, { origin })).rejects.toThrow("403");
  });

  test("may not use another name for a server on loopback", async () => {
    await expect(openSocket(plain.url, { host: "a.example", origin: "http://a.example" })).rejects.toThrow("403");
  });

  test("may be the API's own, or one under cors", async () => {
    const own = await connect(plain.url, {}, { origin: new URL(plain.url).origin });
    expect(await own.ask(COUNT)).toMatchObject(counted(3));
    for (const cors of [["https://app.example"], ["*"]]) {
      const { url } = await serveWithSockets(database, { cors });
      expect(await (await connect(url, {}, { origin: "https://app.example" })).ask(COUNT)).toMatchObject(counted(3));
    }
  });
});

describe("with auth", () => {
  let url: string;
  beforeAll(async () => {
    ({ url } = await serveWithSockets(database, {
      auth: { secret: SECRET },
      tables: { notes: { scope: ({ claims }) => ({ owner: { eq: claims.user } }) } },
    }));
  });

  test("the token comes from the first message, or else from the request's header", async () => {
    const [one, two] = [await bearer({ user: 1 }), await bearer({ user: 2 })];
    for (const params of [two, { Authorization: two.authorization }, { headers: two }]) {
      expect(await (await connect(url, params, one)).ask(COUNT)).toMatchObject(counted(2));
    }
    expect(await (await connect(url, { authorization: "" }, one)).ask(COUNT)).toMatchObject(counted(1));
  });

  test.each([undefined, { authorization: "Bearer nonsense" }, { authorization: { toString: 1 } }])(
    "the first message %j closes the socket",
    async (payload) => {
      const client = await openSocket(url);
      client.send({ type: "connection_init", payload });
      expect(await client.closed).toEqual({ code: 4403, reason: expect.stringContaining("UNAUTHENTICATED") });
    },
  );
});

test("only persisted queries run where the config says so", async () => {
  const file = join(folderWith({}), "queries.json");
  writeFileSync(file, JSON.stringify({ abc: COUNT }));
  const client = await connect((await serveWithSockets(database, { persistedQueries: { file, only: true } })).url);
  expect(await client.ask("", { doc_id: "abc" })).toMatchObject(counted(3));
  expect(await client.ask("", { extensions: { persistedQuery: { sha256Hash: "abc" } } })).toMatchObject(counted(3));
  expect(await client.ask("", { doc_id: "xyz" })).toMatchObject(failed("NOT_FOUND"));
  expect(await client.ask("{ tags { totalCount } }")).toMatchObject(failed("FORBIDDEN"));
});

test("a plugin that guards HTTP requests guards sockets too, and sees their operations", async () => {
  const seen: unknown[] = [];
  const guard: Plugin<{ key: string }> = {
    onRequest({ request, endResponse, serverContext }) {
      if (!request.headers.has("x-key")) endResponse(new Response("No key", { status: 401 }));
      Object.assign(serverContext, { key: request.headers.get("x-key") });
    },
    onExecute: ({ args }) => void seen.push(args.contextValue.key),
  };
  const { url } = await serveWithSockets(database, { plugins: [guard] });
  await expect(openSocket(url)).rejects.toThrow("401");
  expect(await (await connect(url, {}, { "x-key": "k" })).ask(COUNT)).toMatchObject(counted(3));
  expect(seen).toEqual(["k"]);
});

describe("attach leaves the rest of the server alone:", () => {
  test("a request that offers HTTP/2 gets an ordinary answer", async () => {
    const { body } = await sendRaw(plain.url, { connection: "Upgrade", upgrade: "h2c" }, { query: COUNT });
    expect(JSON.parse(String(body))).toEqual(counted(3).payload);
  });

  test("the application's own WebSockets, and another API's", async () => {
    const { url, http } = await serveWithSockets(database);
    const other = await createEdgewise({ database: database.url, logLevel: "silent", tables: { notes: false } });
    other.attach(http, { path: "/other" });
    const own = new WebSocketServer({ noServer: true });
    http.on("upgrade", (request, socket, head) => {
      if (request.url === "/chat") own.handleUpgrade(request, socket, head, (opened) => opened.close(1000, "hello"));
    });
    const chat = new WebSocket(url.replace("http", "ws").replace("graphql", "chat"));
    expect(String((await once(chat, "close"))[1])).toBe("hello");
    expect(await (await connect(`${url}/?a=1`)).ask(COUNT)).toMatchObject(counted(3));
    const second = await connect(url.replace("graphql", "other"));
    expect(await second.ask(COUNT)).toMatchObject(failed("GRAPHQL_VALIDATION_FAILED"));
    await other.close();
    expect((await second.closed).code).toBe(1001);
  });

  test("it says what it takes", () => {
    expect(() => plain.api.attach({ listen() {} } as never)).toThrow("node:http server");
    expect(() => plain.api.attach(plain.http, { path: "graphql" })).toThrow('start with "/"');
  });
});
