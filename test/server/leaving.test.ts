import { beforeAll, expect, test } from "vitest";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { connect } from "../support/sockets.js";
import { eventually } from "../support/wait.js";
import { type SocketServer, serveWithSockets } from "./support.js";

const SLOW = "{ notes { nodes { slow } } }";

let database: TestDatabase;
let server: SocketServer;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE notes (id int PRIMARY KEY); INSERT INTO notes VALUES (1);
    CREATE FUNCTION nap() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(2); RETURN NEW; END $$;
    CREATE TRIGGER nap BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION nap();`);
  server = await serveWithSockets(database, {
    tables: { notes: { write: ["create"], computed: { slow: "pg_sleep(300)::text" } } },
    limits: { timeoutMs: 300_000 },
  });
});

const SLEEPERS = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
const expectSleepers = (count: number) =>
  eventually(async () => expect(await database.query(SLEEPERS)).toHaveLength(count));

/** Sends a request, and gives the function that leaves it. */
function post(query: string): () => void {
  const abort = new AbortController();
  const init = { method: "POST", headers: { "content-type": "application/json" }, signal: abort.signal };
  fetch(server.url, { ...init, body: JSON.stringify({ query }) }).catch(() => {});
  return () => abort.abort();
}

async function overSocket(how: "complete" | "close"): Promise<() => void> {
  const client = await connect(server.url);
  const id = client.start(SLOW);
  return () => (how === "close" ? client.socket.close() : client.send({ type: "complete", id }));
}

test.each([
  ["drops its request", () => post(SLOW)],
  ["drops a request that skips Yoga", () => server.data("{ __typename }").then(() => post(SLOW))],
  ["completes the operation on a socket", () => overSocket("complete")],
  ["closes its socket", () => overSocket("close")],
])("a read is cancelled when its client %s", async (_, start) => {
  const leave = await start();
  await expectSleepers(1);
  leave();
  await expectSleepers(0);
  expect(await server.data("{ notes { totalCount } }")).toEqual({ notes: { totalCount: 1 } });
});

test("a mutation runs to its end", async () => {
  const leave = post("mutation { createNote(input: { note: { databaseId: 2 } }) { note { databaseId } } }");
  await expectSleepers(1);
  leave();
  await eventually(async () => expect(await database.query("TABLE notes")).toHaveLength(2));
});
