import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { afterAll, expect } from "vitest";
import { createEdgewise, type Edgewise, type EdgewiseOptions } from "../../src/index.js";
import { createDatabase, type TestDatabase } from "./database.js";

// biome-ignore lint/suspicious/noExplicitAny: a response has the shape of its query
type Data = any;

export interface GraphQLResult {
  data?: Data;
  errors?: { message: string; path?: (string | number)[]; extensions?: Record<string, Data> }[];
}

type Ask<T> = (query: string, variables?: object, headers?: Record<string, string>) => Promise<T>;

export interface GraphQLClient {
  url: string;
  request: Ask<GraphQLResult>;
  /** The data of a request that must have no error. */
  data: Ask<Data>;
  /** The first error of a request that must have one. */
  error: Ask<{ message: string; code: string }>;
}

export function graphqlClient(url: string): GraphQLClient {
  const request: Ask<GraphQLResult> = async (query, variables, headers) => {
    const response = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify({ query, variables }),
    });
    return (await response.json()) as GraphQLResult;
  };
  return {
    url,
    request,
    async data(...args) {
      const { data, errors } = await request(...args);
      expect(errors).toBeUndefined();
      return data;
    },
    async error(...args) {
      const [error] = (await request(...args)).errors ?? [];
      if (!error) throw new Error(`Expected an error from: ${args[0].slice(0, 200)}`);
      return { message: error.message, code: error.extensions?.code };
    },
  };
}

export interface TestServer extends GraphQLClient {
  api: Edgewise;
  database: TestDatabase;
  close(): Promise<void>;
}

const servers = new Set<TestServer>();

afterAll(async () => {
  await Promise.all([...servers].map((server) => server.close()));
});

/** edgewise over HTTP, in this process, on a database or on a fresh one made from SQL. It ends with the test file. */
export async function serve(source: string | TestDatabase, options: EdgewiseOptions = {}): Promise<TestServer> {
  const database = typeof source === "string" ? await createDatabase(source) : source;
  const api = await createEdgewise({ database: database.url, logLevel: "silent", ...options });
  const http = createServer(api.handler).listen(0, "127.0.0.1");
  api.attach(http);
  await once(http, "listening");
  const server: TestServer = {
    ...graphqlClient(`http://127.0.0.1:${(http.address() as AddressInfo).port}/graphql`),
    api,
    database,
    async close() {
      if (!servers.delete(server)) return;
      http.close().closeAllConnections();
      await api.close();
    },
  };
  servers.add(server);
  return server;
}
