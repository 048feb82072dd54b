import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { remember } from "../values.js";
import { Refusal } from "./respond.js";

const LOOPBACK_ADDRESS = /^(127\.|::1$|::ffff:127\.)/;
const LOOPBACK_HOST = /^(([\w-]+\.)*localhost\.?|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;
/** A form can send none of these, and a script must ask first. After a comma, a second type could take its place. */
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
