import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { connect as connectSecurely, TLSSocket } from "node:tls";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from "vitest";
import type { EdgewiseOptions } from "../../src/index.js";
import { serve } from "../support/api.js";
import { serverAccount } from "../support/binaries.js";
import { folderWith } from "../support/cli.js";
import type { TestDatabase } from "../support/database.js";
import { ALL_ITEMS, GATE_SQL, GATE_TABLES, GATED, ITEMS, openGate, shutGate, untilWaiting } from "../support/gate.js";
import { connectionTo, handOver, type Postgres, startPostgres } from "../support/postgres.js";

const folder = folderWith({});
let postgres: Postgres;
let database: TestDatabase;

/** A certificate for 127.0.0.1 that is its own authority. */
function certificateNamed(name: string) {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  const subject = ["-subj", `/CN=${name}`, "-addext", "subjectAltName=IP:127.0.0.1"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-out", cert, "-keyout", key, ...subject], {
    stdio: "ignore",
  });
  for (const file of [cert, key]) handOver(file, serverAccount());
  return { cert, key };
}

const own = certificateNamed("database");
const TRUSTING = `sslrootcert=${own.cert}`;
const serveAt = (url: string, options: EdgewiseOptions = {}) =>
  serve(database, { database: url, tables: GATE_TABLES, ...options });

beforeAll(async () => {
  chmodSync(folder, 0o755);
  postgres = await startPostgres({ settings: { ssl: "on", ssl_cert_file: own.cert, ssl_key_file: own.key } });
  const { query, end } = connectionTo(postgres.url);
  database = { url: postgres.url, name: "postgres", query, drop: end };
  await query(`${GATE_SQL}
    CREATE VIEW links AS SELECT pid AS id, ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid();
    CREATE VIEW files AS SELECT id, repeat('x', 1000000) AS body FROM generate_series(1, 1000) id;`);
});

afterEach(() => openGate(database));
afterAll(async () => {
  await database?.drop();
  await postgres?.stop();
});

test.each([
  `sslmode=verify-full&${TRUSTING}`,
  `sslmode=prefer&${TRUSTING}`,
  `ssl=require&${TRUSTING}`,
  `sslmode=require&channel_binding=require&${TRUSTING}`,
  "sslmode=no-verify",
])("the connection is encrypted (%#)", async (query) => {
  const server = await serveAt(`${postgres.url}?${query}`, { tables: { links: { key: ["id"] } } });
  expect(await server.data("{ links { nodes { ssl } } }")).toEqual({ links: { nodes: [{ ssl: true }] } });
});

test.each(["sslmode=require", "sslmode=prefer", "ssl=true", "sslrootcert=system"])(
  "?%s refuses a certificate of an unknown authority, and gives the remedy",
  async (query) => {
    await expect(serveAt(`${postgres.url}?${query}`)).rejects.toThrow(/is not trusted.*sslrootcert/);
  },
);

test("a trusted certificate for another host name is refused", async () => {
  const url = `${postgres.url.replace("127.0.0.1", "localhost")}?sslmode=verify-ca&${TRUSTING}`;
  await expect(serveAt(url)).rejects.toThrow(/secure connection.*altnames/);
});

test("channel_binding=require refuses a relay that ends TLS with a certificate of its own", async () => {
  const { cert, key } = certificateNamed("relay");
  const relay = createServer(async (client) => {
    const upstream = connect(postgres.port, "127.0.0.1");
    // The client asks for TLS in plain text, and PostgreSQL agrees with one byte.
    upstream.write((await once(client, "data"))[0]);
    client.write((await once(upstream, "data"))[0]);
    const near = new TLSSocket(client, { isServer: true, cert: readFileSync(cert), key: readFileSync(key) });
    pipeline(near, connectSecurely({ socket: upstream, rejectUnauthorized: false }), near, () => {});
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void relay.close());
  await once(relay, "listening");
  const url = postgres.url.replace(`:${postgres.port}`, `:${(relay.address() as AddressInfo).port}`);

  expect(await (await serveAt(`${url}?sslmode=no-verify`)).data(ITEMS)).toEqual(ALL_ITEMS);
  await expect(serveAt(`${url}?sslmode=no-verify&channel_binding=require`)).rejects.toThrow(/channel binding/);
});

test("a timeout ends the statement in the database", async () => {
  const server = await serveAt(`${postgres.url}?sslmode=require&${TRUSTING}`, { limits: { timeoutMs: 1000 } });
  await shutGate(database);
  const answer = server.error(GATED);
  await untilWaiting(database, 1);
  expect((await answer).code).toBe("TIMEOUT");
  await untilWaiting(database, 0);
});

test("reading stops at maxResponseBytes, and the requests beside it are answered", async () => {
  const server = await serveAt(`${postgres.url}?sslmode=require&${TRUSTING}`, { tables: { files: { key: ["id"] } } });
  const heavy = server.error("{ files(first: 1000) { nodes { body } } }");
  const others = await Promise.all(Array.from({ length: 100 }, () => server.data(ITEMS)));
  expect(others).toEqual(Array(100).fill(ALL_ITEMS));
  expect((await heavy).code).toBe("LIMIT_EXCEEDED");
});
