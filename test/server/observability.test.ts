import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { useOpenTelemetry } from "@envelop/opentelemetry";
import { usePrometheus } from "@envelop/prometheus";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { GraphQLError } from "graphql";
import { Registry } from "prom-client";
import { beforeAll, describe, expect, test } from "vitest";
import { createEdgewise } from "../../src/index.js";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { docFile } from "../support/doc-files.js";
import { readPage } from "../support/docs.js";
import { connect } from "../support/sockets.js";
import { eventually } from "../support/wait.js";
import { sendRaw, serveWithSockets } from "./support.js";

const PAGE = "docs/observability.md";
const FEED = "query Feed { notes(first: 1) { nodes { body author { name } } } }";
const FED = { notes: { nodes: [{ body: "a", author: { name: "Ann" } }] } };

let database: TestDatabase;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE authors (id int PRIMARY KEY, name text); INSERT INTO authors VALUES (1, 'Ann');
    CREATE TABLE notes (id int PRIMARY KEY, body text, author_id int REFERENCES authors);
    INSERT INTO notes VALUES (1, 'a', 1);`);
});

async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

describe("metrics", () => {
  const fail = (_: unknown, { code }: { code: string }) => new GraphQLError("No.", { extensions: { code } });
  const extend = { typeDefs: "extend type Query { fail(code: String): Int }", resolvers: { Query: { fail } } };

  async function serveMetrics() {
    const port = await freePort();
    const server = await serveWithSockets(database, { metrics: { port }, extend, live: true });
    async function scrape(): Promise<Record<string, number>> {
      const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
      return Object.fromEntries(
        [...text.matchAll(/^(\w\S*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
      );
    }
    return { ...server, port, scrape };
  }

  test("count requests, errors, statements, connections and subscriptions", async () => {
    const { url, data, error, scrape } = await serveMetrics();
    await data(FEED);
    await data(FEED);
    await error("{ notes(first: -1) { totalCount } }");
    await fetch(url, { method: "PUT" });
    await fetch(new URL("/healthz", url));
    expect((await scrape()).edgewise_statements_total).toBe(2);
    const client = await connect(url);
    await client.ask("subscription { notes { totalCount } }");

    const metrics = await scrape();
    expect(metrics).toMatchObject({
      'edgewise_requests_total{transport="http",status="200"}': 3,
      'edgewise_requests_total{transport="http",status="405"}': 1,
      'edgewise_requests_total{transport="websocket"}': 1,
      'edgewise_request_duration_seconds_count{transport="http"}': 4,
      'edgewise_errors_total{code="INVALID_ARGUMENT"}': 1,
      'edgewise_errors_total{code="BAD_REQUEST"}': 1,
      'edgewise_pool_waiting{pool="primary"}': 0,
      edgewise_subscriptions: 1,
      edgewise_websockets: 1,
      process_resident_memory_bytes: expect.any(Number),
    });
    const names = (text: string) => new Set(text.replace(/_(bucket|sum|count)\b/g, "").match(/\bedgewise_\w+/g));
    expect(names(Object.keys(metrics).join())).toEqual(names(readPage(PAGE)));

    client.socket.close();
    await eventually(async () =>
      expect(await scrape()).toMatchObject({ edgewise_subscriptions: 0, edgewise_websockets: 0 }),
    );
  });

  test("have no label that a client can multiply", async () => {
    const { error, scrape } = await serveMetrics();
    for (let n = 0; n < 60; n++) await error(`query Name${n} { fail(code: "CODE_${n}") }`);
    const metrics = await scrape();
    expect(Object.keys(metrics).filter((name) => /Name\d|CODE_/.test(name))).toHaveLength(50);
    expect(metrics['edgewise_errors_total{code="OTHER"}']).toBe(10);
  });

  test("take their port until close, and name the key if it is in use", async () => {
    const { api, port, scrape } = await serveMetrics();
    expect((await fetch(`http://127.0.0.1:${port}/graphql`)).status).toBe(404);
    await expect(createEdgewise({ database: database.url, metrics: { port } })).rejects.toThrow("metrics.port");
    await api.close();
    await expect(scrape()).rejects.toThrow();
  });
});

test("Envelop's OpenTelemetry plugin gives a span for the operation, with its resolvers' under it", async () => {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const server = await serveWithSockets(database, { plugins: [useOpenTelemetry({ resolvers: true }, provider)] });
  const client = await connect(server.url);
  const overSocket = async () => (await client.ask(FEED)).payload.data;
  for (const ask of [() => server.data(FEED), () => server.data(FEED), overSocket]) {
    exporter.reset();
    expect(await ask()).toEqual(FED);
    const spans = exporter.getFinishedSpans();
    const operation = spans.find(({ name }) => name === "query.Feed")?.spanContext().spanId;
    const children = spans.filter(({ parentSpanContext }) => operation && parentSpanContext?.spanId === operation);
    expect(children.map(({ name }) => name).sort()).toEqual([
      "Author.name",
      "Note.author",
      "Note.body",
      "NoteConnection.nodes",
      "Query.notes",
    ]);
  }
  expect((await server.data('{ __type(name: "Note") { name } }')).__type.name).toBe("Note");
});

test("Envelop's Prometheus plugin knows the operation of each request and resolver", async () => {
  const registry = new Registry();
  const metrics = { graphql_envelop_request: true, graphql_envelop_execute_resolver: true };
  const server = await serveWithSockets(database, { plugins: [usePrometheus({ registry, metrics })] });
  for (let n = 0; n < 3; n++) expect(await server.data(FEED)).toEqual(FED);
  const text = await registry.metrics();
  expect(text).toContain('graphql_envelop_request{operationName="Feed",operationType="query"} 3');
  expect(text).toMatch(/^graphql_envelop_execute_resolver_count\{operationName="Feed".*fieldName="notes".*\} 3$/m);
});

test("the documented tracing gives the spans of the operation, its resolvers and pg", async () => {
  const cwd = folderWith(
    Object.fromEntries(["tracing.mjs", "edgewise.config.mjs"].map((name) => [name, docFile(PAGE, name)])),
  );
  symlinkSync(fileURLToPath(new URL("../../node_modules", import.meta.url)), join(cwd, "node_modules"), "junction");
  const server = await startServer([], {
    cwd,
    env: { DATABASE_URL: database.url, NODE_OPTIONS: "--import ./tracing.mjs" },
  });
  expect(await server.data(FEED)).toEqual(FED);
  await eventually(() => {
    for (const name of ["query.Feed", "Query.notes", "pg.query"])
      expect(server.output.stdout).toContain(`name: '${name}`);
  });
  expect(server.output.stdout).not.toContain("Note.body");
}, 60_000);

describe("as documented,", () => {
  const DEFERRED = "{ notes { totalCount ... @defer { nodes { body } } } }";

  test("@defer is unknown, and is ignored once it is declared", async () => {
    expect((await (await serveWithSockets(database)).error(DEFERRED)).code).toBe("GRAPHQL_VALIDATION_FAILED");
    const typeDefs = "directive @defer on FRAGMENT_SPREAD | INLINE_FRAGMENT";
    const server = await serveWithSockets(database, { extend: { typeDefs } });
    expect(await server.data(DEFERRED)).toEqual({ notes: { totalCount: 1, nodes: [{ body: "a" }] } });
  });

  test("a batch is a bad request", async () => {
    const { status, body } = await sendRaw((await serveWithSockets(database)).url, {}, [{ query: FEED }]);
    expect([status, JSON.parse(String(body)).errors[0].extensions.code]).toEqual([400, "BAD_REQUEST"]);
  });
});
