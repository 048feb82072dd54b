import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { remember } from "../values.js";
import { Refusal } from "./respond.js";

const LOOPBACK_ADDRESS = /^(127\.|::1$|::ffff:127\.)/;
const LOOPBACK_HOST = /^(([\w-]+\.)*localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;
/**
 * Another site's page cannot send these types without the permission of CORS. A comma is refused because a browser
 * goes by the last type of such a list, and Yoga by the first.
 */
const BODY_TYPES = /^application\/(json|graphql(\+json)?)\s*(;[^,]*)?$/i;

/** Keeps other sites' pages away from the API. */
export class BrowserGuard {
  readonly #origins: Set<string>;
  readonly #hosts: Set<string>;
  readonly #onLoopback = new WeakMap<Server, boolean>();

  constructor(origins: string[]) {
    this.#origins = new Set(origins);
    this.#hosts = new Set(origins.filter((origin) => origin !== "*").map((origin) => new URL(origin).hostname));
  }

  /** Any site can point a name of its own at 127.0.0.1, and the browser then takes the API for part of that site. */
  checkHost({ headers: { host }, socket }: IncomingMessage): void {
    if (host === undefined || LOOPBACK_HOST.test(host) || this.#hosts.has(host.replace(/:\d+$/, "").toLowerCase()))
      return;
    const { server } = socket as { server?: Server };
    const isLoopback = (address: ReturnType<Server["address"]>): boolean =>
      typeof address === "object" && LOOPBACK_ADDRESS.test(address?.address ?? "");
    if (!server || !remember(this.#onLoopback, server, () => isLoopback(server.address()))) return;
    throw new Refusal(
      403,
      "FORBIDDEN",
      "This server listens on loopback, and answers to localhost alone. Behind a proxy, list its public origin under `cors`.",
    );
  }

  /** Whether a request comes from a page of the API's own origin or of one listed in `cors`, or from no page at all. */
  isFromOwnPage({ headers, socket }: IncomingMessage): boolean {
    const origin = headers.origin ?? (headers.referer && originOf(headers.referer));
    if (origin && origin !== "*" && this.#origins.has(origin)) return true;
    // A page cannot set this header, but browsers leave it out over plain HTTP, and some do for WebSockets.
    const site = headers["sec-fetch-site"];
    if (site !== undefined) return site === "same-origin" || site === "none";
    if (origin === undefined) return true;
    const host = headers.host?.toLowerCase();
    const isSecure = "encrypted" in socket || headers["x-forwarded-proto"] === "https";
    return origin === `https://${host}` || (!isSecure && origin === `http://${host}`);
  }

  /** Browsers do not apply CORS to WebSockets, so the server has to turn other sites' pages away itself. */
  checkSocketOrigin(request: IncomingMessage): void {
    if (this.#origins.has("*") || this.isFromOwnPage(request)) return;
    throw new Refusal(403, "FORBIDDEN", "This page's origin may not open a WebSocket. List it under `cors`.");
  }

  /** Sets the CORS headers. It returns true if the request was a preflight, which it has then answered. */
  applyCors({ method, headers }: IncomingMessage, response: ServerResponse): boolean {
    const { origin } = headers;
    const listed = origin !== undefined && this.#origins.has(origin);
    const allowed = listed || this.#origins.has("*");
    if (this.#origins.size > 0) response.appendHeader("vary", "Origin");
    if (allowed) {
      response.setHeader("access-control-allow-origin", listed ? origin : "*");
      response.setHeader("access-control-expose-headers", "x-request-id");
    }
    if (listed) response.setHeader("access-control-allow-credentials", "true");
    if (method !== "OPTIONS") return false;
    const asked = headers["access-control-request-headers"] ?? "";
    const grant = {
      "access-control-allow-methods": "GET, POST",
      "access-control-allow-headers": /^[\w\s,-]+$/.test(asked) ? asked : "authorization, content-type",
      "access-control-max-age": "600",
    };
    response.writeHead(204, { allow: "GET, POST, OPTIONS", ...(allowed && grant) }).end();
    return true;
  }

  checkBodyType({ headers }: IncomingMessage): void {
    if (BODY_TYPES.test(headers["content-type"] ?? "")) return;
    throw new Refusal(415, "BAD_REQUEST", "Send the request as JSON, with the header Content-Type: application/json.");
  }
}

const originOf = (url: string): string => (URL.canParse(url) ? new URL(url).origin : "null");
