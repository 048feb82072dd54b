import { once } from "node:events";
import { createServer, type Server, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { timerDelay } from "../db/timers.js";
import { messageOf, SetupError } from "../errors.js";
import type { Endpoint } from "./endpoint.js";
import { Refusal, sendRefusal } from "./respond.js";

/** Longer than the idle timeouts of common load balancers, so that they close first and never write to a dead socket. */
const KEEP_ALIVE_MS = 75_000;
/** At shutdown, how long past the request timeout a body or a response may still be on its way. */
const DRAIN_GRACE_MS = 2000;

/** After a restart, thousands of subscribers connect again at once. */
const BACKLOG = 4096;

const ROUTES = /^\/(graphql\/?|healthz|readyz)(\?|$)/;

export interface Listening {
  url: string;
  /** Takes no more requests, and resolves when those in flight have been answered. */
  close(): Promise<void>;
}

/** Serves the API on the config's port, and its metrics on theirs. */
export async function serveHttp(endpoint: Endpoint): Promise<Listening> {
  await endpoint.serveMetrics();
  const { handler, source } = endpoint;
  const { host, port, limits } = source.runtime.config;
  // Adding each response to a Set and deleting it again makes V8 keep it until a full garbage collection, which costs a
  // tenth of the process's time. So each connection has one entry, which holds the response that it is sending.
  const answering = new Map<Socket, ServerResponse | undefined>();
  let inFlight = 0;
  let closing = false;
  function forget(this: ServerResponse): void {
    const { socket } = this.req;
    if (answering.get(socket) === this) answering.set(socket, undefined);
    inFlight--;
    if (closing) closeUnused();
  }
  /** Node does not count a socket as idle before its first request, and would wait for it. */
  const closeUnused = (): void => (inFlight === 0 ? server.closeAllConnections() : server.closeIdleConnections());

  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    inFlight++;
    answering.set(request.socket, response.on("close", forget));
    if (closing) response.shouldKeepAlive = false;
    if (ROUTES.test(request.url ?? "")) void handler(request, response);
    else if (request.url === "/") response.writeHead(302, { location: "graphql" }).end();
    else sendRefusal(response, new Refusal(404, "NOT_FOUND", "There is nothing here. The API is at /graphql."));
  });
  server.on("connection", (socket) => socket.on("close", () => answering.delete(socket)));
  if (source.served.schema.getSubscriptionType()) endpoint.attach(server, "/graphql");
  await openPort(server, { port, host }, { port: "--port", host: "--host" });
  const shownHost = /^(0\.0\.0\.0|::)$/.test(host) ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return {
    url: `http://${shownHost}:${(server.address() as AddressInfo).port}/graphql`,
    async close() {
      closing = true;
      for (const response of answering.values()) if (response) response.shouldKeepAlive = false;
      const timer = setTimeout(() => server.closeAllConnections(), timerDelay(limits.timeoutMs + DRAIN_GRACE_MS));
      const closed = once(server.close(), "close");
      endpoint.closeStreams();
      closeUnused();
      await closed;
      clearTimeout(timer);
    },
  };
}

/** `names` says what the operator sets the port and the host with, for the message if it cannot be opened. */
export async function openPort(
  server: Server,
  { port, host }: { port: number; host: string },
  names: { port: string; host: string },
): Promise<void> {
  try {
    await once(server.listen({ port, host, backlog: BACKLOG }), "listening");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "EADDRINUSE")
      throw new SetupError(`Port ${port} is in use: stop what listens there, or choose another with ${names.port}.`);
    if (code === "EACCES")
      throw new SetupError(`This user may not listen on port ${port}: choose one above 1023 with ${names.port}.`);
    throw new SetupError(
      `Cannot listen on ${host}:${port} (${code ?? messageOf(error)}): give an address of this machine with ${names.host}.`,
    );
  }
}
