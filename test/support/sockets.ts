import { once } from "node:events";
import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { eventually } from "./wait.js";

// biome-ignore lint/suspicious/noExplicitAny: a payload has the shape of its query
type Message = { type: string; id?: string; payload?: any };

/** A WebSocket that shows the protocol's messages as they are. It is closed when the test ends. */
export async function openSocket(url: string, headers: Record<string, string> = {}) {
  const socket = new WebSocket(url.replace(/^http/, "ws"), "graphql-transport-ws", { headers });
  onTestFinished(() => socket.terminate());
  const messages: Message[] = [];
  socket.on("message", (data) => messages.push(JSON.parse(String(data))));
  const closed = new Promise<{ code: number; reason: string }>((resolve) =>
    socket.on("close", (code, reason) => resolve({ code, reason: String(reason) })),
  );
  await once(socket, "open");
  socket.on("error", () => {});
  let lastId = 0;
  const send = (message: Message) => socket.send(JSON.stringify(message));
  /** Takes the next message about an operation, or without an id the next one about the socket. */
  const next = (id?: string) =>
    eventually(() => {
      const index = messages.findIndex((message) => message.id === id);
      if (index < 0) throw new Error(`No message for operation ${id}`);
      return messages.splice(index, 1)[0];
    });
  function start(query: string, rest: object = {}) {
    const id = String(++lastId);
    send({ type: "subscribe", id, payload: { query, ...rest } });
    return id;
  }
  return {
    socket,
    messages,
    closed,
    send,
    next,
    start,
    ask: (query: string, rest?: object) => next(start(query, rest)),
  };
}

/** A socket whose first message the server has accepted. */
export async function connect(url: string, params?: object, headers?: Record<string, string>) {
  const client = await openSocket(url, headers);
  client.send({ type: "connection_init", payload: params });
  await client.next();
  return client;
}

/** Subscribes by server-sent events. `next` gives each event, and undefined once the stream has ended. */
export async function openEvents(url: string, query: string, headers: Record<string, string> = {}) {
  const abort = new AbortController();
  onTestFinished(() => abort.abort());
  const response = await fetch(`${url}?query=${encodeURIComponent(query)}`, {
    headers: { accept: "text/event-stream", ...headers },
    signal: abort.signal,
  });
  const reader = (response.body as ReadableStream).pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  async function next(): Promise<Message | undefined> {
    for (;;) {
      const match = /event: (\w+)\ndata: ?(.*)\n\n/.exec(text);
      if (match) {
        text = text.slice(match.index + match[0].length);
        return { type: match[1], payload: match[2] ? JSON.parse(match[2]) : undefined };
      }
      const { done, value } = await reader.read();
      if (done) return undefined;
      text += value;
    }
  }
  return { response, next, leave: () => abort.abort() };
}
