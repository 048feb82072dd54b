import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { getIntrospectionQuery, introspectionFromSchema } from "graphql";
import type { Plugin } from "graphql-yoga";
import { beforeAll, describe, expect, test } from "vitest";
import { jsonPieces, PIECE_SIZE } from "../../src/server/json.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { SEED } from "../support/seed.js";
import { type SocketServer, sendRaw, serveWithSockets } from "./support.js";

let database: TestDatabase;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE notes (id int PRIMARY KEY, body text, ratio float8);
    INSERT INTO notes SELECT n, repeat('é"😀', 5000), CASE WHEN n = 100 THEN 'NaN'::float8 END FROM generate_series(1, 100) n`);
});

test("the pieces of a value are its JSON, and none is much larger than asked for", () => {
  const long = fc.constantFrom("x", 'é"\n', "😀a").map((text) => text.repeat(PIECE_SIZE));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(long, fc.jsonValue({ maxDepth: 1 }), fc.constantFrom(undefined, new Date(0))),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(fc.string(), tie("value"), { maxKeys: 3 }),
    ),
  }));
  const isJson = (data: unknown) => {
    const pieces = [...jsonPieces({ data })].map((piece) => Buffer.from(piece));
    expect(JSON.stringify(JSON.parse(String(Buffer.concat(pieces)))) === JSON.stringify({ data })).toBe(true);
    expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(6 * PIECE_SIZE);
  };
  fc.assert(fc.property(value, isJson), { seed: SEED, numRuns: 40 });
});

const PLUGINS: Record<string, Plugin[]> = {
  "no plugin": [],
  "a plugin for GraphQL's steps": [{ onExecute() {} }],
  "a plugin for HTTP's steps": [{ onResponse: ({ response }) => response.headers.set("x-seen", "yes") }],
};

describe.each(Object.keys(PLUGINS))("with %s", (name) => {
  let server: SocketServer;
  beforeAll(async () => {
    server = await serveWithSockets(database, { plugins: PLUGINS[name], cors: ["https://app.example"] });
  });

  test.each([
    [1, "gzip", false],
    [5, "gzip, br", true],
    [100, "gzip", true],
    [100, "gzip;q=0, br", false],
    [100, "identity", false],
  ])("%i rows, for a client that accepts %s", async (first, encodings, compressed) => {
    const query = `{ notes(first: ${first}) { nodes { body ratio } } }`;
    const { headers, body } = await sendRaw(server.url, { "accept-encoding": encodings }, { query });
    expect(headers["content-encoding"]).toBe(compressed ? "gzip" : undefined);
    expect(headers["content-type"]).toBe("application/json; charset=utf-8");
    expect(headers["x-seen"]).toBe(name.includes("HTTP") ? "yes" : undefined);
    if (compressed) expect(headers.vary).toBe("Origin, Accept-Encoding");
    const { data, errors } = JSON.parse(String(compressed ? gunzipSync(body) : body));
    expect(data.notes.nodes).toEqual(Array(first).fill({ body: 'é"😀'.repeat(5000), ratio: null }));
    expect(errors?.[0].path).toEqual(first === 100 ? ["notes", "nodes", 99, "ratio"] : undefined);
  });
});

test("a plugin can read a large answer", async () => {
  const measure: Plugin = {
    async onResponse({ response, setResponse, fetchAPI }) {
      setResponse(fetchAPI.Response.json({ rows: JSON.parse(await response.text()).data.notes.nodes.length }));
    },
  };
  const server = await serveWithSockets(database, { plugins: [measure] });
  expect(await server.request("{ notes(first: 100) { nodes { body } } }")).toEqual({ rows: 100 });
});

test("the answer to an introspection is kept until a reload, and an alias cannot pass for one", async () => {
  const server = await serveWithSockets(database);
  const query = getIntrospectionQuery();
  const namesIn = (body: Buffer) =>
    JSON.parse(String(body)).data.__schema.types.map(({ name }: { name: string }) => name);
  const served = () => introspectionFromSchema(server.api.schema).__schema.types.map(({ name }) => name);
  const first = gunzipSync((await sendRaw(server.url, { "accept-encoding": "gzip" }, { query })).body);
  expect(namesIn(first)).toEqual(served());

  Object.assign(server.api.schema.getType("Note") ?? {}, { description: "Only a new answer would show this." });
  expect((await sendRaw(server.url, {}, { query })).body.equals(first)).toBe(true);

  const disguised = "{ __schema: notes(first: 100) { totalCount nodes { body } } }";
  expect((await server.data(disguised)).__schema.totalCount).toBe(100);
  await database.query("INSERT INTO notes VALUES (101); CREATE TABLE tags (id int PRIMARY KEY)");
  expect((await server.data(disguised)).__schema.totalCount).toBe(101);

  await server.api.reload();
  expect(namesIn((await sendRaw(server.url, {}, { query })).body)).toContain("Tag");
});
