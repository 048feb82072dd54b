import { connect, Socket } from "node:net";
import type pg from "pg";
import type { Statement } from "../sql/statement.js";
import { type BatchOutcome, runBatch } from "./batch.js";
import { isConnectionLoss } from "./errors.js";

const CANCEL_REQUEST_CODE = 80_877_102;
const CANCEL_WAIT_MS = 1000;

// A lost connection also fails the running or the next batch, which reports it.
const ignore = (): void => {};

/** A connection while it is out of its pool. */
export class Lease {
  #held = true;
  #lost = false;

  constructor(
    private readonly client: pg.PoolClient,
    readonly pool: pg.Pool,
  ) {
    client.on("error", ignore);
  }

  get lost(): boolean {
    return this.#lost;
  }

  async run(statements: Statement[], prepare: boolean): Promise<BatchOutcome> {
    const outcome = await runBatch(this.client, statements, prepare);
    if (outcome.error && isConnectionLoss(outcome.error)) this.#lost = true;
    return outcome;
  }

  release(destroy: boolean = this.#lost): void {
    if (!this.#held) return;
    this.#held = false;
    if (!destroy) this.client.off("error", ignore);
    this.client.release(destroy);
  }

  /** Stops the running statement and closes the connection, on which a late cancel could hit another's statement. */
  cancel(): void {
    if (!this.#held) return;
    this.#held = false;
    const socket = this.#openCancelSocket();
    // A pooler forwards a cancel only while the connection that it is for is still there.
    if (socket) socket.on("close", () => this.client.release(true));
    else this.client.release(true);
  }

  #openCancelSocket(): Socket | undefined {
    const { connection, host, port, processID, secretKey } = this.client as unknown as pg.Client & {
      processID: number;
      secretKey: number;
    };
    const { stream } = connection;
    // An embedded database has no address.
    if (!(stream instanceof Socket)) return undefined;
    const socket = host.startsWith("/")
      ? connect(`${host}/.s.PGSQL.${port}`)
      : connect(stream.remotePort ?? port, stream.remoteAddress ?? host);
    const request = Buffer.alloc(16);
    for (const [place, word] of [16, CANCEL_REQUEST_CODE, processID, secretKey].entries()) {
      request.writeInt32BE(word, place * 4);
    }
    // If it is lost, statement_timeout still ends the statement.
    socket.on("error", ignore).setTimeout(CANCEL_WAIT_MS, () => socket.destroy());
    socket.resume().write(request);
    return socket;
  }
}
