import { TLSSocket } from "node:tls";
import type pg from "pg";
import type { PoolConfig } from "../config/types.js";
import { Examination } from "./batch.js";
import { unavailable } from "./errors.js";
import { Lease } from "./lease.js";

/** The message with which pg-pool gives up waiting. */
const POOL_IS_FULL = "timeout exceeded when trying to connect";

export interface ServerOptions extends PoolConfig {
  name: string;
  pool: pg.Pool;
  /** We opened the pool, rather than the application. */
  own: boolean;
  /** What the URL's `pgbouncer` parameter says, if it has one. */
  pgbouncer?: boolean;
  warn(message: string): void;
}

/** The primary or one replica: its pool, and what its connections can do. */
export class Server {
  readonly pool: pg.Pool;
  /** A replica that did not answer is passed over until it does. */
  resting = false;
  prepare: boolean;
  /** Several batches may be sent on one connection without waiting for their answers. */
  pipelines = false;
  /** It is known once the first connection has been examined. */
  encoding: string | undefined;

  constructor(readonly options: ServerOptions) {
    this.pool = options.pool;
    this.prepare = options.prepare && options.pgbouncer !== true;
  }

  async lease(): Promise<Lease> {
    try {
      const lease = new Lease(await (this.options.own ? this.pool.connect() : this.#connectInTime()));
      if (this.encoding === undefined) await this.#examine(lease);
      return lease;
    } catch (cause) {
      const full = cause instanceof Error && cause.message === POOL_IS_FULL;
      throw unavailable(
        cause,
        full ? "No database connection came free in time (pool.waitMs). Try again shortly." : undefined,
      );
    }
  }

  /** An application's pool may be set to wait for ever. */
  #connectInTime(): Promise<pg.PoolClient> {
    return new Promise((resolve, reject) => {
      let late = false;
      const timer = setTimeout(() => {
        late = true;
        reject(new Error(POOL_IS_FULL));
      }, this.options.waitMs);
      this.pool
        .connect()
        .then((client) => (late ? client.release() : resolve(client)), reject)
        .finally(() => clearTimeout(timer));
    });
  }

  async #examine(lease: Lease): Promise<void> {
    const { own, share, pgbouncer, waitMs, warn } = this.options;
    const { results, error } = await lease.ask(new Examination(), Math.max(waitMs, 1000));
    if (error) {
      lease.release();
      throw error;
    }
    // Another connection may have been examined meanwhile.
    if (this.encoding !== undefined) return;
    const [processId, encoding, keepsNames] = (results[0]?.rows[0] ?? []) as string[];
    this.encoding = encoding;
    // A pooler makes up the process id that it gives its client.
    const pooled = pgbouncer === true || (lease.processId !== undefined && lease.processId !== Number(processId));
    this.pipelines = own && share && !pooled;
    if (pooled && keepsNames === "t" && this.prepare && pgbouncer === undefined) {
      this.prepare = false;
      warn(
        "The database is behind a pooler, such as PgBouncer, that does not keep track of prepared statements, so none are used. Add ?pgbouncer=true to the URL to silence this, or ?pgbouncer=false if the pooler is in session mode.",
      );
    }
    if (own && this.pool.options.enableChannelBinding && !(lease.stream instanceof TLSSocket)) {
      warn("The database URL has channel_binding=require, which does nothing without TLS. Add sslmode=verify-full.");
    }
  }
}
