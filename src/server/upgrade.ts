import { type IncomingMessage, type Server, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { Refusal } from "./respond.js";

type OnUpgrade = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

/** Marks our listeners, since several APIs may be attached to one server. */
const CLAIMS_REQUEST = Symbol.for("edgewise claims upgrade");

type Listener = OnUpgrade & { [CLAIMS_REQUEST]?: (request: IncomingMessage) => boolean };

/** Calls `accept` for each request to open a WebSocket at this path. */
export function onWebSocket(server: Server, path: string, accept: OnUpgrade): void {
  const trimmed = (url: string): string => url.replace(/\/?(\?.*)?$/s, "");
  const claims = ({ url = "", headers }: IncomingMessage): boolean =>
    headers.upgrade?.toLowerCase() === "websocket" && trimmed(url) === trimmed(path);
  const listener: Listener = (request, socket, head) => {
    const all = server.listeners("upgrade") as Listener[];
    // A listener of the application's own may want any request that is not ours.
    const taker =
      all.find((each) => each[CLAIMS_REQUEST]?.(request)) ?? all.find((each) => !each[CLAIMS_REQUEST]) ?? all[0];
    if (taker !== listener) return;
    if (claims(request)) accept(request, socket, head);
    else answerOverHttp(server, request, socket, head);
  };
  server.on("upgrade", Object.assign(listener, { [CLAIMS_REQUEST]: claims }));
}

/**
 * Once a server has an "upgrade" listener, Node gives it every request with an Upgrade header. Some HTTP clients offer
 * HTTP/2 in that way, and expect an ordinary answer. So the request goes back to the server without the header.
 */
function answerOverHttp(server: Server, request: IncomingMessage, socket: Duplex, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders } = request;
  let text = `${method} ${url} HTTP/${httpVersion}\r\n`;
  for (let index = 0; index < rawHeaders.length; index += 2) {
    if (rawHeaders[index]?.toLowerCase() !== "upgrade") text += `${rawHeaders[index]}: ${rawHeaders[index + 1]}\r\n`;
  }
  socket.unshift(Buffer.concat([Buffer.from(`${text}\r\n`, "latin1"), head]));
  server.emit("encrypted" in socket ? "secureConnection" : "connection", socket);
}

export function refuseUpgrade(socket: Duplex, { status, body }: Refusal): void {
  const json = JSON.stringify(body);
  const lines = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "connection: close",
    "content-type: application/json; charset=utf-8",
    `content-length: ${Buffer.byteLength(json)}`,
  ];
  socket.end(`${lines.join("\r\n")}\r\n\r\n${json}`, () => socket.destroy());
}
