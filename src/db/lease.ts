import { connect, Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import type { Batch, Outcome } from "./batch.js";
import { isConnectionLoss } from "./errors.js";
import { PreparedStatements } from "./prepared.js";

const CANCEL_REQUEST_CODE = 80_877_102;
const CANCEL_WAIT_MS = 1000;
const CANCEL_PAUSE_MS = 10;

const PREPARED = Symbol("prepared statements");

type Client = pg.PoolClient &
  Pick<pg.Client, "connection" | "host" | "port"> & {
    processID: number;
    secretKey: number;
    [PREPARED]?: PreparedStatements;
  };

// A lost connection also fails the running or the next batch, which reports it.
const ignore = (): void => {};

/** A connection while it is out of its pool. */
export class Lease {
  /** The connection is broken, or no longer of use, and is closed when it is released. */
  lost = false;
  readonly #client: Client;
  /** The batches that were sent and have not ended. PostgreSQL is at work on the first. */
  readonly #unanswered: Batch[] = [];
  #held = true;
  readonly #onChunk = (chunk: Buffer): void => this.#unanswered[0]?.handleChunk(chunk.length);

  constructor(client: pg.PoolClient) {
    this.#client = client as Client;
    client.on("error", ignore);
    this.stream.on("data", this.#onChunk);
  }

  get stream(): pg.Connection["stream"] {
    return this.#client.connection.stream;
  }

  /** The process that the other end named when the connection was opened. An embedded database has none. */
  get processId(): number | undefined {
    return this.stream instanceof Socket ? this.#client.processID : undefined;
  }

  /** An application's pool may come from an older pg, which cannot tell. */
  get inTransaction(): boolean {
    return this.#client.getTransactionStatus?.() === "T";
  }

  /** If the batch reads more than it may, reading stops, and `onOverflow` has to cancel the lease. */
  send(batch: Batch, prepare: boolean, onEnd: (outcome: Outcome) => void, onOverflow: () => void = ignore): void {
    if (prepare) batch.prepared = this.#client[PREPARED] ??= new PreparedStatements();
    batch.onEnd = (outcome) => {
      this.#unanswered.shift();
      if (outcome.error && isConnectionLoss(outcome.error)) this.lost = true;
      onEnd(outcome);
    };
    batch.onOverflow = () => {
      this.lost = true;
      this.stream.pause();
      onOverflow();
    };
    this.#unanswered.push(batch);
    this.#client.query(batch as unknown as pg.Submittable);
  }

  /** Sends a batch that must not take long. If it does, the connection is closed, which fails it. */
  async ask(batch: Batch, withinMs: number): Promise<Outcome> {
    const timer = setTimeout(() => this.stream.destroy(new Error("timeout expired")), withinMs);
    const outcome = await new Promise<Outcome>((resolve) => this.send(batch, false, resolve));
    clearTimeout(timer);
    return outcome;
  }

  release(): void {
    if (!this.#held) return;
    this.#held = false;
    this.#giveBack();
  }

  /** Stops what is running, and closes the connection, on which a late cancel could hit another request's statement. */
  cancel(): void {
    if (!this.#held) return;
    this.#held = false;
    this.lost = true;
    for (const batch of this.#unanswered) batch.unwanted = true;
    void this.#cancelEach().then(() => this.#giveBack());
  }

  #giveBack(): void {
    this.stream.off("data", this.#onChunk);
    if (!this.lost) this.#client.off("error", ignore);
    // In pipeline mode pg would wait for the answers before it closes the socket.
    else if (this.#unanswered.length > 0 || this.stream.isPaused()) this.stream.destroy();
    this.#client.release(this.lost);
  }

  /**
   * A cancel stops one batch, and does nothing if it comes between two. The connection stays open meanwhile, because a
   * pooler forwards a cancel only for a client that is still there.
   */
  async #cancelEach(): Promise<void> {
    const giveUpAt = performance.now() + CANCEL_WAIT_MS;
    for (let tries = this.#unanswered.length + 1; tries > 0 && this.#unanswered.length > 0; tries--) {
      if (this.processId === undefined || performance.now() > giveUpAt) return;
      await this.#sendCancel();
      await sleep(CANCEL_PAUSE_MS);
    }
  }

  #sendCancel(): Promise<unknown> {
    const { host, port, processID, secretKey } = this.#client;
    const { remoteAddress = host, remotePort = port } = this.stream as Socket;
    const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(remotePort, remoteAddress);
    const request = Buffer.alloc(16);
    for (const [index, word] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries()) {
      request.writeInt32BE(word, index * 4);
    }
    // If the request is lost, statement_timeout still ends the statement.
    socket.on("error", ignore).setTimeout(CANCEL_WAIT_MS, () => socket.destroy());
    socket.resume().write(request);
    return new Promise((resolve) => socket.on("close", resolve));
  }
}
