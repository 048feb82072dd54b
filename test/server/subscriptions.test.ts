import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { parse } from "graphql";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { connect, openEvents, openSocket } from "../support/sockets.js";
import { bearer, SECRET } from "../support/tokens.js";
import { eventually } from "../support/wait.js";
import { type SocketServer, sendRaw, serveWithSockets } from "./support.js";

const COUNT = "subscription { notes { totalCount } }";
const counted = (totalCount: number) => ({ type: "next", payload: { data: { notes: { totalCount } } } });
const errors = (code: string) => [{ extensions: { code } }];

let database: TestDatabase;
let server: SocketServer;

/** A subscription that has a large event ready whenever it is asked for one. */
const flood = { open: 0, sent: 0 };
const subscribe = () => {
  flood.open++;
  let isOpen = true;
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      flood.sent++;
      return { done: !isOpen, value: { flood: "x".repeat(500_000) } };
    },
    async return() {
      if (isOpen) flood.open--;
      isOpen = false;
      return { done: true, value: undefined };
    },
  };
};

beforeAll(async () => {
  database = await createDatabase("CREATE TABLE notes (id serial PRIMARY KEY, owner int)");
  server = await serveWithSockets(database, {
    live: { intervalMs: 50 },
    limits: { maxSubscriptionsPerSocket: 2 },
    extend: {
      typeDefs: "extend type Subscription { flood: String }",
      resolvers: { Subscription: { flood: { subscribe } } },
    },
  });
});

beforeEach(async () => {
  await database.query("DELETE FROM notes");
  flood.sent = 0;
});

const addNote = (owner = 1) => database.query(`INSERT INTO notes (owner) VALUES (${owner})`);

test("a change arrives over WebSocket, by server-sent events and through api.subscribe", async () => {
  const client = await connect(server.url);
  const id = client.start(COUNT);
  const stream = await openEvents(server.url, COUNT);
  const events = (await server.api.subscribe({ document: parse(COUNT) })) as AsyncIterableIterator<unknown>;
  for (const total of [0, 1]) {
    expect(await client.next(id)).toMatchObject(counted(total));
    expect(await stream.next()).toEqual(counted(total));
    expect((await events.next()).value).toEqual(counted(total).payload);
    await addNote();
  }
  await events.return?.();
});

test("a socket holds maxSubscriptionsPerSocket, and one that ends makes room", async () => {
  const client = await connect(server.url);
  const [first, second, third] = [1, 2, 3].map(() => client.start(COUNT));
  expect(await client.next(second)).toMatchObject(counted(0));
  expect(await client.next(third)).toMatchObject({ type: "error", payload: errors("LIMIT_EXCEEDED") });
  client.send({ type: "complete", id: first });
  expect(await client.ask(COUNT)).toMatchObject(counted(0));
});

describe("a client that stops reading is sent no more, and its subscription ends when it leaves:", () => {
  const FLOOD = "subscription { flood }";

  async function expectHeldBack() {
    await eventually(() => expect(flood.sent).toBeGreaterThan(0));
    // Other requests mark the time. The kernel's buffers take a few events first.
    await eventually(async () => {
      const before = flood.sent;
      for (let n = 0; n < 10; n++) await server.data("{ notes { totalCount } }");
      expect(flood.sent).toBe(before);
    });
    expect(flood.sent).toBeLessThan(100);
  }

  test("over WebSocket", async () => {
    const client = await connect(server.url);
    client.socket.pause();
    client.start(FLOOD);
    await expectHeldBack();
    client.socket.terminate();
    await eventually(() => expect(flood.open).toBe(0));
  });

  test("by server-sent events", async () => {
    const request = get(`${server.url}?query=${encodeURIComponent(FLOOD)}`, {
      headers: { accept: "text/event-stream" },
    });
    const [response] = (await once(request, "response")) as IncomingMessage[];
    await expectHeldBack();
    response.destroy();
    await eventually(() => expect(flood.open).toBe(0));
  });

  test("or accepts no stream at all", async () => {
    const { status, body } = await sendRaw(server.url, { accept: "application/json" }, { query: FLOOD });
    expect(status).toBe(406);
    expect(JSON.parse(body.toString())).toEqual({
      errors: [{ message: expect.stringContaining("Accept: text/event-stream"), extensions: { code: "BAD_REQUEST" } }],
    });
    await eventually(() => expect(flood.open).toBe(0));
  });
});

test("a subscription runs as its user, and ends when the token expires", async () => {
  const { url } = await serveWithSockets(database, {
    live: true,
    auth: { secret: SECRET },
    tables: { notes: { scope: ({ claims }) => ({ owner: { eq: claims.user } }) } },
  });
  await Promise.all([addNote(1), addNote(2)]);
  const headers = await bearer({ user: 1, exp: Math.ceil(Date.now() / 1000) + 3 });
  const [client, stream] = await Promise.all([connect(url, headers), openEvents(url, COUNT, headers)]);
  const id = client.start(COUNT);
  expect(await client.next(id)).toMatchObject(counted(1));
  expect(await stream.next()).toEqual(counted(1));

  expect(await client.next(id)).toMatchObject({ type: "error", payload: errors("UNAUTHENTICATED") });
  expect((await client.closed).code).toBe(4403);
  expect(await stream.next()).toMatchObject({ type: "next", payload: { errors: errors("UNAUTHENTICATED") } });
  expect((await stream.next())?.type).toBe("complete");
});

describe("edgewise serve", () => {
  const start = (config: object) =>
    startServer(["--database", database.url], { cwd: folderWith({ "edgewise.config.json": JSON.stringify(config) }) });

  test("on SIGTERM closes subscriptions without completing them, so that clients connect again", async () => {
    const cli = await start({ live: true, limits: { timeoutMs: 2 ** 31 - 1 } });
    const [client, stream] = await Promise.all([connect(cli.url), openEvents(cli.url, COUNT)]);
    await Promise.all([client.ask(COUNT), stream.next()]);
    cli.process.kill("SIGTERM");
    expect((await client.closed).code).toBe(1001);
    expect(client.messages).toEqual([]);
    expect(await stream.next()).toBeUndefined();
    expect(await cli.exited).toBe(0);
    expect(cli.output.stderr).not.toContain("TimeoutOverflowWarning");
  });

  test("opens no WebSocket for an API without subscriptions", async () => {
    await expect(openSocket((await start({})).url)).rejects.toThrow("Unexpected server response");
  });
});
