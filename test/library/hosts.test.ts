import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { mergeSchemas } from "@graphql-tools/schema";
import express from "express";
import fastify from "fastify";
import { graphql, parse } from "graphql";
import { createHandler } from "graphql-http/lib/use/http";
import { createYoga, type Plugin } from "graphql-yoga";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import type { Edgewise } from "../../src/index.js";
import { type GraphQLClient, graphqlClient, serve, type TestServer } from "../support/api.js";
import { ROWS, SCHEMA, TABLES } from "./support.js";

let server: TestServer;
let api: Edgewise;
const listening: Server[] = [];

beforeAll(async () => {
  server = await serve(SCHEMA, {
    tables: { ...TABLES, posts: { write: ["create"] } },
    limits: { maxRows: 100, maxBodyBytes: 2000 },
  });
  api = server.api;
});
beforeEach(() => server.database.query(ROWS));
afterAll(() => {
  for (const http of listening) http.close().closeAllConnections();
});

async function listen(listener: RequestListener): Promise<GraphQLClient> {
  const http = createServer(listener).listen(0, "127.0.0.1");
  listening.push(http);
  await once(http, "listening");
  return graphqlClient(`http://127.0.0.1:${(http.address() as AddressInfo).port}/api/graphql`);
}

const HANDLERS: Record<string, () => RequestListener | Promise<RequestListener>> = {
  "node:http": () => api.handler,
  Express: () => express().use("/api/graphql", api.handler),
  "Express after express.json()": () => express().use(express.json()).use("/api/graphql", api.handler),
  "Express after express.raw()": () =>
    express()
      .use(express.raw({ type: "*/*" }))
      .all("/api/graphql", api.handler),
  async Fastify() {
    const app = fastify();
    await app.all("/api/graphql", api.handler).ready();
    return app.routing;
  },
};

const claimsOf = (tenant: unknown) => (tenant ? { tenant } : null);

const OTHER_SERVERS: Record<string, () => RequestListener> = {
  "graphql-http": () =>
    createHandler({
      schema: () => api.schema,
      execute: api.execute,
      context: ({ raw }) => ({ claims: claimsOf(raw.headers.tenant) }),
    }),
  Yoga: () =>
    createYoga({
      graphqlEndpoint: "/api/graphql",
      schema: () => api.schema,
      context: ({ request }) => ({ claims: claimsOf(request.headers.get("tenant")) }),
      plugins: [{ onExecute: ({ setExecuteFn }) => setExecuteFn(api.execute) } satisfies Plugin],
      logging: false,
    }),
};

describe.each(Object.entries({ ...HANDLERS, ...OTHER_SERVERS }))("under %s", (name, host) => {
  let client: GraphQLClient;
  beforeAll(async () => {
    client = await listen(await host());
  });

  test("a query runs over POST and GET", async () => {
    const query = "query ($first: Int) { posts(first: $first) { nodes { title } } }";
    const data = { posts: { nodes: [{ title: "a" }] } };
    expect(await client.data(query, { first: 1 })).toEqual(data);
    const response = await fetch(`${client.url}?${new URLSearchParams({ query, variables: '{"first":1}' })}`);
    expect(await response.json()).toEqual({ data });
  });

  test("the mutations of a request are one transaction", async () => {
    const text = `mutation ($author: Int) {
      first: createPost(input: { post: { title: "é😀" } }) { post { title } }
      createPost(input: { post: { title: "y", authorId: $author } }) { clientMutationId } }`;
    expect(await client.request(text, { author: 9 })).toMatchObject({
      data: null,
      errors: [{ extensions: { code: "CONSTRAINT_VIOLATION", fields: ["authorId"] } }],
    });
    expect(await api.table("posts").count()).toBe(5);
    expect((await client.data(text, { author: 1 })).first).toEqual({ post: { title: "é😀" } });
    expect(await api.table("posts").count()).toBe(7);
  });

  test("the limits hold, and errors keep their codes", async () => {
    expect(await client.error("{ posts(first: 101) { nodes { id } } }")).toMatchObject({ code: "LIMIT_EXCEEDED" });
    expect(await client.error('{ posts(after: "x") { nodes { id } } }')).toMatchObject({ code: "INVALID_CURSOR" });
  });

  if (name in HANDLERS) {
    test("maxBodyBytes holds", async () => {
      expect(await client.error(`{ __typename ${" ".repeat(2000)} }`)).toMatchObject({ code: "LIMIT_EXCEEDED" });
    });
  } else {
    test("the context's claims say who asks", async () => {
      const query = "{ notes { nodes { body } } }";
      expect(await client.data(query, {}, { tenant: "2" })).toEqual({ notes: { nodes: [{ body: "theirs" }] } });
      expect(await client.error(query)).toMatchObject({ code: "FORBIDDEN" });
    });
  }
});

test("the schema reads and writes nothing under another executor", async () => {
  for (const source of [
    "{ posts { totalCount } }",
    'mutation { createPost(input: { post: { title: "x" } }) { clientMutationId } }',
  ]) {
    const { errors } = await graphql({ schema: api.schema, source });
    expect(errors?.map(({ message }) => message)).toEqual([expect.stringContaining("runs only under api.execute")]);
  }
  expect(await api.table("posts").count()).toBe(5);
});

test("execute runs a schema that ours was merged into, and gives its resolvers the request's client", async () => {
  const schema = mergeSchemas({
    schemas: [api.schema],
    typeDefs: "type Query { noteCount: Int }",
    resolvers: { Query: { noteCount: (_, __, { edgewise }) => edgewise.table("notes").count() } },
  });
  const document = parse("{ noteCount post(databaseId: 2) { status author { name } } }");
  expect(await api.execute({ schema, document, contextValue: { claims: { tenant: 1 } } })).toEqual({
    data: { noteCount: 1, post: { status: "DRAFT", author: { name: "Ann" } } },
  });
});

test("plugins run around each request, and can add to the context and change the result", async () => {
  const seen: string[] = [];
  const plugin: Plugin = {
    onParams: ({ params }) => void seen.push(`params ${params.query}`),
    onContextBuilding: ({ extendContext }) => extendContext({ greeting: "hello" }),
    onExecute: () => ({
      onExecuteDone: ({ result, setResult }) => setResult({ ...result, extensions: { seen } }),
    }),
    onResponse: ({ response }) => response.headers.set("x-plugin", "ran"),
  };
  const { url } = await serve(server.database, {
    plugins: [plugin],
    extend: {
      typeDefs: "type Query { greeting: String }",
      resolvers: { Query: { greeting: (_, __, context) => context.greeting } },
    },
  });
  const response = await fetch(`${url}?query={greeting}`);
  expect(response.headers.get("x-plugin")).toBe("ran");
  expect(await response.json()).toEqual({ data: { greeting: "hello" }, extensions: { seen: ["params {greeting}"] } });
});
