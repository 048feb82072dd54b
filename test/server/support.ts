import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, request, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { afterAll } from "vitest";
import { createEdgewise, type Edgewise, type EdgewiseOptions } from "../../src/index.js";
import { graphqlClient } from "../support/api.js";
import type { TestDatabase } from "../support/database.js";

const opened: { api: Edgewise; http: Server }[] = [];

afterAll(async () => {
  for (const { api, http } of opened) {
    await api.close();
    http.close().closeAllConnections();
  }
});

/** edgewise over HTTP and WebSocket, in this process. It ends with the test file. */
export async function serveWithSockets(database: TestDatabase, options: EdgewiseOptions = {}) {
  const api = await createEdgewise({ database: database.url, logLevel: "silent", ...options });
  const http = createServer(api.handler).listen(0, "127.0.0.1");
  api.attach(http);
  opened.push({ api, http });
  await once(http, "listening");
  return { ...graphqlClient(`http://127.0.0.1:${(http.address() as AddressInfo).port}/graphql`), api, http };
}

export type SocketServer = Awaited<ReturnType<typeof serveWithSockets>>;

/** Through node:http, which sends the headers that it is given and no others, and does not decompress. */
export const sendRaw = (url: string, headers: Record<string, string>, body?: object) =>
  new Promise<{ status?: number; headers: IncomingHttpHeaders; body: Buffer }>((resolve, reject) => {
    const options = { method: body ? "POST" : "GET", headers: { "content-type": "application/json", ...headers } };
    request(url, options, async (response) => {
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: Buffer.concat(await response.toArray()),
      });
    })
      .on("error", reject)
      .end(JSON.stringify(body));
  });
