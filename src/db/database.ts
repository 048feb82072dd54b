import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { Config } from "../config/types.js";
import { EdgewiseError } from "../errors.js";
import { PING } from "../sql/session.js";
import { Batch } from "./batch.js";
import { Dispatcher } from "./dispatcher.js";
import type { Lease } from "./lease.js";
import { Server } from "./server.js";
import { Setup } from "./setup.js";
import { parseUrl } from "./url.js";

/** How often a replica that did not answer is asked again. */
const REPLICA_RETRY_MS = 1000;

/** The primary and its replicas. Outside this folder, a server is known by its pool. */
export class Database {
  readonly primary: pg.Pool;
  readonly setup = new Setup();
  readonly dispatcher: Dispatcher;
  readonly #servers = new Map<pg.Pool, Server>();
  readonly #replicas: Server[];
  #turn = 0;
  #closed = false;

  /** Without a pool or a URL, pg reads the PG* variables. */
  constructor(
    source: string | pg.Pool | undefined,
    private readonly config: Pick<Config, "pool" | "replicas">,
    readonly warn: (message: string, error?: unknown) => void,
  ) {
    this.primary = this.#add("primary", source).pool;
    this.#replicas = config.replicas.map((url, index) => this.#add(`replica${index + 1}`, url, 'A URL in "replicas"'));
    this.dispatcher = new Dispatcher((server) => this.lease(server));
  }

  #add(name: string, source: string | pg.Pool | undefined, subject?: string): Server {
    const { pgbouncer, ...connection } = typeof source === "string" ? parseUrl(source, subject) : {};
    const own = typeof source !== "object";
    const pool = own ? this.#open(connection) : source;
    const server = new Server({ ...this.config.pool, name, pool, own, pgbouncer, warn: this.warn });
    this.#servers.set(pool, server);
    return server;
  }

  #open(connection: pg.PoolConfig): pg.Pool {
    const { max, waitMs, share } = this.config.pool;
    const pool = new pg.Pool({
      ...connection,
      max,
      pipeline: share,
      connectionTimeoutMillis: waitMs,
      idleTimeoutMillis: 60_000,
      allowExitOnIdle: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      fallback_application_name: "edgewise",
    });
    return pool.on("error", (error) => this.warn("An idle database connection was lost.", error));
  }

  serverOf(pool: pg.Pool): Server {
    return this.#servers.get(pool) as Server;
  }

  /** How many connections each pool has, how many of them are idle, and how many callers wait for one. */
  pools(): { name: string; total: number; idle: number; waiting: number }[] {
    return [...this.#servers].map(([pool, { options }]) => ({
      name: options.name,
      total: pool.totalCount,
      idle: pool.idleCount,
      waiting: pool.waitingCount,
    }));
  }

  /** The next replica in turn that is not resting, or else the primary. */
  chooseReader(): pg.Pool {
    for (let tried = 0; tried < this.#replicas.length; tried++) {
      const replica = this.#replicas[this.#turn++ % this.#replicas.length] as Server;
      if (!replica.resting) return replica.pool;
    }
    return this.primary;
  }

  /** Passes a replica over until it answers again, so that no request has to wait to find out. */
  rest(replica: Server, error: unknown): void {
    if (this.#closed || replica.resting) return;
    replica.resting = true;
    this.warn(`Replica ${this.#replicas.indexOf(replica) + 1} does not answer, and is passed over for now.`, error);
    void this.#wake(replica);
  }

  async #wake(replica: Server): Promise<void> {
    do await sleep(REPLICA_RETRY_MS, undefined, { ref: false });
    while (!this.#closed && !(await this.#answers(replica)));
    replica.resting = false;
  }

  async #answers(server: Server): Promise<boolean> {
    const lease = await this.lease(server).catch(() => undefined);
    if (!lease) return false;
    const { error } = await lease.ask(new Batch([PING]), this.config.pool.waitMs);
    lease.release();
    return error === undefined;
  }

  async lease(server: Server): Promise<Lease> {
    if (this.#closed) throw new EdgewiseError("UNAVAILABLE", "This edgewise instance has been closed.");
    const lease = await server.lease();
    this.setup.encoding ??= server.encoding;
    return lease;
  }

  /** An application's own pool stays open. */
  async close(): Promise<void> {
    this.#closed = true;
    const open = [...this.#servers.values()].filter(({ options, pool }) => options.own && !pool.ending);
    await Promise.all(open.map(({ pool }) => pool.end()));
  }
}
