import { Duplex } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Extensions, PGlite } from "@electric-sql/pglite";
import pg from "pg";

/**
 * Runs PostgreSQL inside this process, behind an ordinary pool, so that it takes the same code path as a server.
 * A statement runs on the main thread: neither `statement_timeout` nor a cancel request can interrupt it.
 */
export async function openEmbeddedDatabase(
  setupSql: string,
  extensions?: Extensions,
): Promise<{ pool: pg.Pool; close(): Promise<void> }> {
  const database = await startPGlite(extensions);
  try {
    await database.exec(setupSql);
  } catch (error) {
    await database.close();
    throw error;
  }

  let lastClosed: Promise<unknown> = Promise.resolve();
  const pool = new pg.Pool({
    max: 1,
    idleTimeoutMillis: 0,
    // These are spelled out, so that PG* variables meant for a real server do not apply.
    user: USER,
    database: "postgres",
    ssl: false,
    sslnegotiation: "postgres",
    // PGlite has only one session, so a new connection waits until all earlier ones have closed.
    stream: () => {
      const socket = new EmbeddedSocket(database, lastClosed);
      lastClosed = Promise.all([lastClosed, new Promise((resolve) => socket.once("close", resolve))]).then(() => {});
      return socket;
    },
  });

  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    if (!pool.ending) await pool.end();
    await lastClosed;
    await database.close();
  };
  return { pool, close: () => (closing ??= close()) };
}

const USER = "postgres";

async function startPGlite(extensions: Extensions | undefined): Promise<PGlite> {
  const { PGlite } = await import("@electric-sql/pglite").catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== "ERR_MODULE_NOT_FOUND") throw cause;
    throw new Error('The demo database needs PGlite: install it with "npm install @electric-sql/pglite".', { cause });
  });
  // PostgreSQL must run out of stack before V8 does, or PGlite drops the statement without an answer.
  return PGlite.create({ extensions, startParams: [...PGlite.defaultStartParams, "-c", "max_stack_depth=100kB"] });
}

/** Stands in for pg's TCP socket. It passes protocol messages to PGlite, and its answers back. */
class EmbeddedSocket extends Duplex {
  readonly #database: PGlite;
  readonly #turn: Promise<unknown>;
  #unread: Buffer = Buffer.alloc(0);
  #started = false;

  constructor(database: PGlite, turn: Promise<unknown>) {
    super();
    this.#database = database;
    this.#turn = turn;
  }

  connect(): void {
    void this.#turn.then(() => this.destroyed || this.emit("connect"));
  }

  setNoDelay(): void {}
  ref(): void {}
  unref(): void {}

  override _read(): void {}

  override _writev(writes: { chunk: Buffer }[], done: (error?: Error) => void): void {
    this.#unread = Buffer.concat([this.#unread, ...writes.map(({ chunk }) => chunk)]);
    this.#answer().then(() => done(), done);
  }

  override _final(done: () => void): void {
    this.push(null);
    done();
  }

  async #answer(): Promise<void> {
    // Answering in the same turn of the event loop would let a run of queries starve timers and other requests.
    await nextTurn();
    while (!this.destroyed) {
      const message = this.#takeMessage();
      if (!message) return;
      if (!this.#started) await resetSession(this.#database);
      this.#started = true;
      this.push(await exchange(this.#database, message));
    }
  }

  /** PGlite cannot wait for the rest of a message, so it is given only whole ones. */
  #takeMessage(): Buffer | undefined {
    const typeLength = this.#started ? 1 : 0;
    if (this.#unread.length < typeLength + 4) return undefined;
    const length = typeLength + this.#unread.readUInt32BE(typeLength);
    if (this.#unread.length < length) return undefined;
    const message = this.#unread.subarray(0, length);
    this.#unread = this.#unread.subarray(length);
    return message;
  }
}

/** PGlite's session outlives a connection, so each new one clears what the last left behind. */
async function resetSession(database: PGlite): Promise<void> {
  const query = (text: string): Buffer => frame("Q", `${text}\0`);
  const messages = [
    // The last batch may have been cut off before its Sync, which would commit it, so it is rolled back first.
    // If that batch had failed, everything up to the Sync is skipped, hence the second ROLLBACK.
    query("ROLLBACK"),
    frame("S", ""),
    query("ROLLBACK"),
    query("DISCARD ALL"),
    // In PGlite, DISCARD ALL leaves the user as it is.
    query(`SET SESSION AUTHORIZATION ${USER}; SET ROLE NONE`),
  ];
  await exchange(database, Buffer.concat(messages));
}

async function exchange(database: PGlite, messages: Buffer): Promise<Buffer> {
  const chunks: Buffer[] = [];
  // The simpler execProtocolRaw would also parse every answer, and keep it for ever.
  // The bytes are a view of PGlite's memory, and must be copied.
  await database.execProtocolRawStream(messages, {
    syncToFs: false,
    onRawData: (bytes) => chunks.push(Buffer.from(bytes)),
  });
  return Buffer.concat(chunks);
}

function frame(type: string, body: string): Buffer {
  const message = Buffer.from(`${type}\0\0\0\0${body}`);
  message.writeUInt32BE(message.length - 1, 1);
  return message;
}
