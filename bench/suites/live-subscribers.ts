import { SignJWT } from "jose";
import { WebSocket } from "ws";
import { applyChanges, type Changes } from "../../src/client.js";
import { MEMBER_ROLE } from "../data/datasets.js";
import type { Server } from "../servers/server.js";
import { jwtSecret } from "../servers/token.js";

type Edge = { node: { id: string; subject: string } };

const SUBSCRIPTION = `subscription {
  messagesChanged(first: 20, orderBy: [{ createdAt: DESC }]) {
    reset removedIds edges { cursor previousId node { id subject createdAt } } pageInfo { hasNextPage endCursor } } }`;

const CONNECTING_AT_ONCE = 50;

export const tokenOf = (user: number): Promise<string> =>
  new SignJWT({ role: MEMBER_ROLE })
    .setProtectedHeader({ alg: "HS256" })
    .setSubject(String(user))
    .setExpirationTime("1 day")
    .sign(Buffer.from(jwtSecret));

/** The users from 1 up, each with a WebSocket of their own and a live list of their 20 newest messages. */
export class Subscribers {
  /** By user. */
  readonly lists = new Map<number, Edge[]>();
  /** When a message with this subject first arrived. */
  readonly arrivals = new Map<string, number>();
  readonly #sockets: WebSocket[] = [];
  #failure: Error | undefined;

  constructor(private readonly server: Server) {}

  async growTo(count: number): Promise<void> {
    let user = this.#sockets.length;
    const connectInTurn = async (): Promise<void> => {
      while (user < count) await this.#connect(++user);
    };
    await Promise.all(Array.from({ length: CONNECTING_AT_ONCE }, connectInTurn));
  }

  assertHealthy(): void {
    if (this.#failure) throw this.#failure;
  }

  close(): void {
    for (const socket of this.#sockets) socket.terminate();
  }

  /** It speaks the protocol itself, since a client library for each socket would take the server's processor time. */
  async #connect(user: number): Promise<void> {
    const authorization = `Bearer ${await tokenOf(user)}`;
    const socket = new WebSocket(`ws://127.0.0.1:${this.server.port}/graphql`, "graphql-transport-ws");
    this.#sockets.push(socket);
    const send = (message: object) => socket.send(JSON.stringify(message));
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        this.#failure ??= error;
        reject(error);
      };
      socket.on("open", () => send({ type: "connection_init", payload: { authorization } }));
      socket.on("error", fail).on("close", (code) => fail(new Error(`A socket was closed with ${code}.`)));
      socket.on("message", (bytes) => {
        const { type, payload } = JSON.parse(String(bytes));
        if (type === "connection_ack") return send({ type: "subscribe", id: "1", payload: { query: SUBSCRIPTION } });
        if (type !== "next" || payload.errors) return fail(new Error(`A subscriber was sent ${bytes}`));
        this.#apply(user, payload.data.messagesChanged);
        resolve();
      });
    });
  }

  #apply(user: number, event: Changes<Edge>): void {
    this.lists.set(user, applyChanges(this.lists.get(user) ?? [], event));
    for (const { node } of event.reset ? [] : event.edges) {
      if (!this.arrivals.has(node.subject)) this.arrivals.set(node.subject, performance.now());
    }
  }
}
