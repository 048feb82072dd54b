import type { IncomingMessage, Server } from "node:http";
import type { Duplex } from "node:stream";
import { type ExecutionArgs, type ExecutionResult, GraphQLError, type GraphQLFormattedError, parse } from "graphql";
import { CloseCode, type Context, handleProtocols, makeServer, type SubscribePayload } from "graphql-ws";
import { type GraphQLParams, isAsyncIterable, mapAsyncIterator } from "graphql-yoga";
import { type WebSocket, WebSocketServer } from "ws";
import { timerDelay } from "../db/timers.js";
import type { Trace } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import { limitExceeded } from "../errors.js";
import { isPlainObject, type PlainObject } from "../values.js";
import type { Authenticator } from "./auth.js";
import type { YogaBridge } from "./bridge.js";
import type { BrowserGuard } from "./browsers.js";
import { fitInMessage } from "./json.js";
import { abandon, newTrace, noteErrors, type Reporter } from "./reporter.js";
import { Refusal, refusalFor } from "./respond.js";
import { onWebSocket, refuseUpgrade } from "./upgrade.js";
import { maskError } from "./yoga.js";

const FIRST_MESSAGE_MS = 3000;
/** A client that has not answered one ping by the next is gone, or has stopped reading. */
const PING_MS = 20_000;
/** How long a client gets to answer our closing of its socket. */
const CLOSING_MS = 1000;
/** A socket stays open this long after its token has expired, so that its subscriptions can say why they end. */
const EXPIRY_GRACE_MS = 1000;

const GOING_AWAY = 1001;
const TRY_AGAIN_LATER = 1013;

/** One open WebSocket. */
interface Client {
  socket: WebSocket;
  req: IncomingMessage;
  /** `req` as Yoga's plugins see it. */
  request: Request;
  /** What plugins have put into the context when the socket was opened. */
  context: object | undefined;
  authorization?: string | undefined;
  expiry?: NodeJS.Timeout;
  answeredPing: boolean;
  /** The operations that have no result yet, each with a test of whether the client still wants one. */
  starting: Map<Trace, () => boolean>;
}

type ClientContext = Context<PlainObject | undefined, Client>;

/**
 * graphql-ws wants to parse and execute in two steps, but Yoga does both in one. So an operation has run by the time
 * graphql-ws gets its arguments. They hold this empty operation, and the real one's outcome as the root value.
 */
const ALREADY_RUN = parse("{ __typename }");

/** GraphQL over WebSocket, by the graphql-transport-ws protocol. Operations take the same way as those over HTTP. */
export class WebSockets {
  readonly #clients = new Set<Client>();
  readonly #upgrader: WebSocketServer;
  #pinging: NodeJS.Timeout | undefined;
  #closing = false;

  readonly #protocol = makeServer<PlainObject | undefined, Client>({
    connectionInitWaitTimeout: FIRST_MESSAGE_MS,
    onConnect: (context) => this.#identify(context),
    onSubscribe: (context, id, payload) => this.#run(context, id, payload),
    execute: ({ rootValue }) => rootValue as ExecutionResult,
    onNext: (_context, _id, _payload, _args, { errors, ...rest }) =>
      errors && { ...rest, errors: errors.map(formatError) },
    onError: (_context, _id, _payload, errors) =>
      errors
        .flatMap((error) => (error.originalError instanceof AggregateError ? error.originalError.errors : error))
        .map(formatError),
  });

  constructor(
    private readonly runtime: Runtime,
    private readonly guard: BrowserGuard,
    private readonly authenticator: Authenticator,
    private readonly bridge: YogaBridge,
    private readonly reporter: Reporter,
  ) {
    const maxPayload = Math.min(runtime.config.limits.maxBodyBytes, 2 ** 31 - 1);
    const options = { noServer: true, clientTracking: false, handleProtocols, maxPayload, closeTimeout: CLOSING_MS };
    this.#upgrader = new WebSocketServer(options);
  }

  get size(): number {
    return this.#clients.size;
  }

  attach(server: Server, path: string): void {
    onWebSocket(server, path, (req, stream, head) => void this.#upgrade(req, stream, head));
  }

  close(): void {
    this.#closing = true;
    clearInterval(this.#pinging);
    for (const { socket } of this.#clients) socket.close(GOING_AWAY, "The server is stopping.");
  }

  async #upgrade(req: IncomingMessage, stream: Duplex, head: Buffer): Promise<void> {
    // Node has taken its own listener off, and an error that has none would end the process.
    stream.on("error", ignore);
    try {
      this.guard.checkHost(req);
      this.guard.checkSocketOrigin(req);
      const opening = this.bridge.requestOf(req);
      const context = await this.bridge.admit(opening, req);
      if (this.#closing) throw new Refusal(503, "UNAVAILABLE", "The server is stopping.");
      // Plugins may know the request by its identity. Its method changes because Yoga refuses a mutation in a GET.
      const request = Object.defineProperty(opening, "method", { value: "POST" });
      this.#upgrader.handleUpgrade(req, stream, head, (socket) =>
        this.#open({ socket, req, request, context, answeredPing: true, starting: new Map() }, stream),
      );
    } catch (error) {
      refuseUpgrade(stream, refusalFor(error, this.runtime.log, undefined));
    }
  }

  #open(client: Client, stream: Duplex): void {
    const { socket } = client;
    this.#clients.add(client);
    this.#pinging ??= setInterval(() => this.#ping(), PING_MS).unref();
    // A client that sends without reading would pile up answers here, so it is not heard until it has caught up.
    const holdBack = (): void => {
      if (!stream.writableNeedDrain || socket.isPaused) return;
      socket.pause();
      stream.once("drain", () => socket.resume());
    };
    const fail = (error: Error): void => {
      // graphql-ws throws this for a message that only a server may send.
      if (error.message?.startsWith("Unexpected message of type")) socket.close(CloseCode.BadRequest, error.message);
      else socket.close(CloseCode.InternalServerError, refusalFor(error, this.runtime.log, undefined).code);
    };
    const closed = this.#protocol.opened(
      {
        protocol: socket.protocol,
        send: (message) => this.#send(socket, message),
        close: (code, reason) => socket.close(code, shortReason(reason)),
        onMessage(receive) {
          socket.on("message", (message) => {
            holdBack();
            if (socket.readyState === socket.OPEN) receive(String(message)).catch(fail);
            abandonUnwanted(client);
          });
        },
      },
      client,
    );
    // ws closes the socket itself after an error, such as a message that is too large.
    socket.on("error", ignore).on("ping", holdBack);
    socket.on("pong", () => {
      client.answeredPing = true;
    });
    socket.on("close", (code) => {
      this.#clients.delete(client);
      clearTimeout(client.expiry);
      closed(code).catch(fail);
      abandonUnwanted(client);
    });
  }

  /** It resolves when the message has been written. Only then does graphql-ws ask a subscription for its next event. */
  #send(socket: WebSocket, message: string): Promise<void> | undefined {
    if (socket.readyState !== socket.OPEN) return undefined;
    // Each subscription has at most one event waiting, but one socket may have many subscriptions.
    if (socket.bufferedAmount > this.runtime.config.limits.maxResponseBytes) return void socket.terminate();
    return new Promise((resolve) => socket.send(message, () => resolve()));
  }

  #ping(): void {
    for (const client of this.#clients) {
      if (client.answeredPing) client.socket.ping();
      else client.socket.terminate();
      client.answeredPing = false;
    }
  }

  /** Checks the token of the first message, or else that of the request that opened the socket. */
  async #identify({ connectionParams, extra: client }: ClientContext): Promise<boolean> {
    const { socket, req } = client;
    const { authenticator, runtime } = this;
    try {
      const given = runtime.config.auth && authorizationIn(connectionParams);
      client.authorization = given || authenticator.authorizationOf(req);
      this.#closeAt(authenticator.expiryOf(await authenticator.userOf(client.authorization)), client);
      return true;
    } catch (error) {
      const { code, message } = refusalFor(error, runtime.log, undefined);
      this.reporter.report({ ...newTrace(), errors: [code] }, performance.now(), "websocket");
      socket.close(code === "UNAVAILABLE" ? TRY_AGAIN_LATER : CloseCode.Forbidden, shortReason(`${code}: ${message}`));
      return false;
    }
  }

  /** After this close code, a graphql-ws client connects again, and asks its application for a new token. */
  #closeAt(expiry: number, client: Client): void {
    const { socket } = client;
    if (expiry === Infinity || socket.readyState !== socket.OPEN) return;
    const left = expiry + EXPIRY_GRACE_MS - Date.now();
    if (left > 0) client.expiry = setTimeout(() => this.#closeAt(expiry, client), timerDelay(left));
    else socket.close(CloseCode.Forbidden, "UNAUTHENTICATED: The token has expired. Get a new one.");
  }

  async #run(
    context: ClientContext,
    id: string,
    payload: SubscribePayload,
  ): Promise<ExecutionArgs | readonly GraphQLError[]> {
    const start = performance.now();
    const trace = newTrace();
    const { starting } = context.extra;
    starting.set(trace, () => id in context.subscriptions);
    const outcome = await this.#outcomeOf(context, payload, trace).catch(
      (error): ExecutionResult => ({ errors: [maskError(error, this.runtime.log)] }),
    );
    const isAwaited = starting.delete(trace);
    if (isAwaited && !isAsyncIterable(outcome)) noteErrors(outcome, trace);
    this.reporter.report(trace, start, "websocket");
    if (!isAsyncIterable(outcome) && isFailure(outcome)) return outcome.errors;
    return { document: ALREADY_RUN, rootValue: outcome } as ExecutionArgs;
  }

  async #outcomeOf({ extra: client, subscriptions }: ClientContext, payload: SubscribePayload, trace: Trace) {
    const { limits } = this.runtime.config;
    if (Object.keys(subscriptions).length > limits.maxSubscriptionsPerSocket) {
      const problem = `This socket has ${limits.maxSubscriptionsPerSocket} operations running`;
      throw limitExceeded(problem, "maxSubscriptionsPerSocket", "End one first.");
    }
    const { req, request, authorization } = client;
    const user = await this.authenticator.userOf(authorization);
    const claims = authorization === undefined ? undefined : user.claims;
    // The protocol demands a `query`, so a client that sends a persisted query's id leaves it empty.
    const params = { ...payload, query: payload.query || undefined } as GraphQLParams;
    const context = { ...client.context, req, res: undefined, claims, edgewiseTrace: trace };
    const outcome = (await this.bridge.run(params, request, context)) as ExecutionResult | Events;
    return isAsyncIterable(outcome) ? asGenerator(outcome) : fitInMessage(outcome, limits);
  }
}

function abandonUnwanted({ starting }: Client): void {
  for (const [trace, isWanted] of starting) if (!isWanted() && starting.delete(trace)) abandon(trace);
}

type Events = AsyncIterable<ExecutionResult>;

/** A result without `data` ends its operation, which the protocol says with an "error" message. */
const isFailure = (result: ExecutionResult): result is { errors: readonly GraphQLError[] } =>
  result.data === undefined && Boolean(result.errors?.length);

/** graphql-ws ends an iterator only if it looks like a generator, and sends an "error" message only for a throw. */
function asGenerator(events: Events): Events {
  const mapped = mapAsyncIterator(events, (event) => {
    if (isFailure(event)) throw new AggregateError(event.errors);
    return event;
  });
  return Object.assign(mapped, { [Symbol.toStringTag]: "AsyncGenerator" });
}

/** Yoga keeps the HTTP status of an error among its extensions. */
function formatError(error: GraphQLError): GraphQLFormattedError {
  const { extensions: { http: _, ...extensions } = {}, ...rest } =
    error instanceof GraphQLError ? error.toJSON() : error;
  return { ...rest, extensions };
}

/** Clients write the name in either case, and some put it under `headers`. */
function authorizationIn(params: unknown): string | undefined {
  if (!isPlainObject(params)) return undefined;
  const headers = isPlainObject(params.headers) ? params.headers : {};
  const given = params.authorization ?? params.Authorization ?? headers.authorization ?? headers.Authorization ?? "";
  if (typeof given === "string") return given;
  throw new Refusal(401, "UNAUTHENTICATED", "connectionParams.authorization must read: Bearer <token>.");
}

/** The reason for closing a socket may take at most 123 bytes. */
const shortReason = (reason = ""): string => reason.replace(/[^ -~]/g, "?").slice(0, 123);

function ignore(): void {}
