import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import type { Config } from "../config/types.js";
import { EdgewiseError } from "../errors.js";
import { PING } from "../sql/session.js";
import { checkUrl } from "./connect-errors.js";
import { unavailable } from "./errors.js";
import { Lease } from "./lease.js";

/** How often a replica that did not answer is asked again. */
const REPLICA_RETRY_MS = 1000;

/** The primary and its replicas. */
export class Database {
  readonly primary: pg.Pool;
  readonly prepare: boolean;
  readonly #waitMs: number;
  readonly #replicas: pg.Pool[];
  readonly #ownPools: pg.Pool[] = [];
  readonly #resting = new Set<pg.Pool>();
  #turn = 0;
  #closed = false;

  /** Without a pool or a URL, pg reads the PG* variables. */
  constructor(
    source: string | pg.Pool | undefined,
    config: Pick<Config, "pool" | "replicas">,
    private readonly onTrouble: (message: string, error: unknown) => void,
  ) {
    this.prepare = config.pool.prepare;
    this.#waitMs = config.pool.waitMs;
    this.primary = typeof source === "object" ? source : this.#open(source, config.pool.max);
    this.#replicas = config.replicas.map((url) => this.#open(url, config.pool.max, 'A URL in "replicas"'));
  }

  #open(url: string | undefined, max: number, subject?: string): pg.Pool {
    if (url !== undefined) checkUrl(url, subject);
    const pool = new pg.Pool({
      connectionString: url,
      max,
      connectionTimeoutMillis: this.#waitMs,
      idleTimeoutMillis: 60_000,
      allowExitOnIdle: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      fallback_application_name: "edgewise",
    });
    pool.on("error", (error) => this.onTrouble("An idle database connection was lost.", error));
    this.#ownPools.push(pool);
    return pool;
  }

  /** The next replica in turn that is not resting, else the primary. */
  chooseReader(): pg.Pool {
    for (let tried = 0; tried < this.#replicas.length; tried++) {
      const replica = this.#replicas[this.#turn++ % this.#replicas.length] as pg.Pool;
      if (!this.#resting.has(replica)) return replica;
    }
    return this.primary;
  }

  /** Passes a replica over until it answers a probe, so that no request has to wait to find out. */
  rest(replica: pg.Pool, error: unknown): void {
    if (this.#closed || this.#resting.has(replica)) return;
    this.#resting.add(replica);
    this.onTrouble(
      `Replica ${this.#replicas.indexOf(replica) + 1} does not answer, and is passed over for now.`,
      error,
    );
    void this.#wake(replica);
  }

  async #wake(replica: pg.Pool): Promise<void> {
    do await sleep(REPLICA_RETRY_MS, undefined, { ref: false });
    while (!this.#closed && !(await this.#answers(replica)));
    this.#resting.delete(replica);
  }

  async #answers(pool: pg.Pool): Promise<boolean> {
    const lease = await this.lease(pool).catch(() => undefined);
    if (!lease) return false;
    const timer = setTimeout(() => lease.release(true), this.#waitMs);
    const { error } = await lease.run([PING], false);
    clearTimeout(timer);
    lease.release();
    return error === undefined;
  }

  async lease(pool: pg.Pool): Promise<Lease> {
    if (this.#closed) throw new EdgewiseError("UNAVAILABLE", "This edgewise instance has been closed.");
    try {
      return new Lease(await (this.#ownPools.includes(pool) ? pool.connect() : this.#connectInTime(pool)), pool);
    } catch (cause) {
      const full = cause instanceof Error && cause.message === POOL_IS_FULL;
      throw unavailable(
        cause,
        full ? "No database connection came free in time (pool.waitMs). Try again shortly." : undefined,
      );
    }
  }

  /** An application's pool may be set to wait for ever. */
  #connectInTime(pool: pg.Pool): Promise<pg.PoolClient> {
    return new Promise((resolve, reject) => {
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        reject(new Error(POOL_IS_FULL));
      }, this.#waitMs);
      pool
        .connect()
        .then((client) => (late ? client.release() : resolve(client)), reject)
        .finally(() => clearTimeout(timer));
    });
  }

  /** An application's own pool stays open. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#ownPools.filter((pool) => !pool.ending).map((pool) => pool.end()));
  }
}

/** pg-pool's words. */
const POOL_IS_FULL = "timeout exceeded when trying to connect";
