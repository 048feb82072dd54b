import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Config } from "../config/types.js";
import { messageOf, SetupError } from "../errors.js";
import type { Handler } from "./frameworks.js";
import { Refusal, sendRefusal } from "./respond.js";

/** Longer than the idle timeouts of common load balancers, so that they close first and never write to a dead socket. */
const KEEP_ALIVE_MS = 75_000;
/** On top of the request timeout, for bodies and responses that are still on their way. */
const DRAIN_GRACE_MS = 2000;

const ROUTES = /^\/(graphql\/?|healthz|readyz)(\?|$)/;

export interface Listening {
  url: string;
  /** Takes no more requests, and resolves when those in flight have been answered. */
  close(): Promise<void>;
}

export async function listen(handler: Handler, { host, port, limits }: Config): Promise<Listening> {
  const inFlight = new Set<ServerResponse>();
  let closing = false;
  function forget(this: ServerResponse): void {
    inFlight.delete(this);
    if (closing) closeUnused();
  }
  /** Node does not count a socket as idle before its first request, and would wait for it. */
  const closeUnused = (): void => (inFlight.size === 0 ? server.closeAllConnections() : server.closeIdleConnections());

  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    inFlight.add(response.on("close", forget));
    if (closing) response.shouldKeepAlive = false;
    if (ROUTES.test(request.url ?? "")) void handler(request, response);
    else if (request.url === "/") response.writeHead(302, { location: "graphql" }).end();
    else sendRefusal(response, new Refusal(404, "NOT_FOUND", "There is nothing here. The API is at /graphql."));
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw listenProblem(error, host, port);
  }
  const shownHost = /^(0\.0\.0\.0|::)$/.test(host) ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return {
    url: `http://${shownHost}:${(server.address() as AddressInfo).port}/graphql`,
    async close() {
      closing = true;
      for (const response of inFlight) response.shouldKeepAlive = false;
      const timer = setTimeout(() => server.closeAllConnections(), limits.timeoutMs + DRAIN_GRACE_MS);
      const closed = once(server.close(), "close");
      closeUnused();
      await closed;
      clearTimeout(timer);
    },
  };
}

function listenProblem(error: unknown, host: string, port: number): SetupError {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "EADDRINUSE")
    return new SetupError(`Port ${port} is in use: stop what listens there, or choose another with --port.`);
  if (code === "EACCES")
    return new SetupError(`This user may not listen on port ${port}: choose one above 1023 with --port.`);
  return new SetupError(
    `Cannot listen on ${host}:${port} (${code ?? messageOf(error)}): give an address of this machine with --host.`,
  );
}
