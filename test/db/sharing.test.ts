import { randomBytes } from "node:crypto";
import { afterAll, afterEach, beforeAll, expect, test, vi } from "vitest";
import { Pace } from "../../src/db/pace.js";
import { RoundTrip } from "../../src/db/round-trip.js";
import { serve } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { openGate, shutGate, untilWaiting, WAITING } from "../support/gate.js";
import { eventually } from "../support/wait.js";
import { firstValue, open, statement } from "./sessions.js";

const [red, blue] = ["red", "blue"].map((name) => `${name}_${randomBytes(4).toString("hex")}`) as [string, string];
let server: TestDatabase;

beforeAll(async () => {
  server = await createDatabase(`
    CREATE ROLE ${red}; CREATE ROLE ${blue};
    CREATE TABLE notes AS SELECT n AS id, n % 20 AS tenant FROM generate_series(1, 100) n;
    ALTER TABLE notes ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON notes TO ${red} USING (tenant = (current_setting('request.jwt.claims')::json ->> 'tenant')::int);
    GRANT SELECT ON notes TO ${red}, ${blue};
    CREATE FUNCTION act(what text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
      IF what = 'wait' THEN PERFORM pg_advisory_xact_lock_shared(1); END IF;
      IF what = 'fail' THEN RAISE 'failed'; END IF;
      IF what = 'flood' THEN RETURN repeat('x', 5000000); END IF;
      RETURN what;
    END $$`);
});

afterAll(() => server.query(`DROP OWNED BY ${red}, ${blue}; DROP ROLE ${red}, ${blue}`));

afterEach(() => {
  vi.restoreAllMocks();
  return openGate(server);
});

const act = (what: string) => statement("SELECT act($1)", what);
const range = (length: number) => Array.from({ length }, (_, index) => index);

/** Gives a function that tells how many reads each round trip has had since. */
function watchTrips() {
  const sizes: number[] = [];
  const { send } = RoundTrip.prototype;
  vi.spyOn(RoundTrip.prototype, "send").mockImplementation(function (this: RoundTrip, ...args) {
    sizes.push(this.reads.length);
    send.apply(this, args);
  });
  return () => sizes.splice(0);
}

/** Every statement counts as quick, so that which reads share does not depend on the machine's load. */
async function sharing(pool = {}) {
  const layer = open(server.url, pool);
  await firstValue(layer.read(), "SELECT 1");
  vi.spyOn(Pace.prototype, "expectedMs").mockReturnValue(0);
  return { ...layer, trips: watchTrips() };
}

test("a statement shares only once it has proved quick, and not after it has held others up", async () => {
  const { read } = open(server.url);
  const trips = watchTrips();
  const together = (...acts: string[]) => Promise.all(acts.map((what) => firstValue(read(), act(what))));
  await together("a", "b", "c");
  expect(trips()).toEqual([1, 1, 1]);
  await eventually(async () => {
    for (const _ of range(10)) await together("a");
    trips();
    await together("a", "b", "c");
    expect(trips()).toEqual([3]);
  });

  await shutGate(server);
  let slow: Promise<unknown> | undefined;
  await eventually(async () => {
    slow ??= firstValue(read(), act("wait"));
    await together("a", "b");
    expect(trips().slice(-2)).toEqual([1, 1]);
  });
  await openGate(server);
  expect(await slow).toBe("wait");
});

test("with pool.share off, each read has its own round trip", async () => {
  const { read, trips } = await sharing({ share: false });
  await Promise.all(range(3).map(() => read().run(act("a"))));
  expect(trips()).toEqual([1, 1, 1]);
});

test("no role, claim or setting passes to the next read of a round trip", async () => {
  const { read, trips } = await sharing();
  const who =
    statement(`SELECT nullif(current_user, session_user), nullif(current_setting('request.jwt.claims', true), ''),
    nullif(current_setting('app.user', true), '')`);
  const identities = [
    { role: red, claims: '{"a":1}', settings: { "app.user": "7" } },
    { role: null, claims: null },
    { role: blue, claims: null },
    { role: null, claims: '{"b":2}' },
  ];
  const results = await Promise.all(identities.map((identity) => read({ identity }).run(who)));
  expect(trips()[0]).toBe(4);
  expect(results.map(({ rows }) => rows[0])).toEqual([
    [red, '{"a":1}', "7"],
    [null, null, null],
    [blue, null, null],
    [null, '{"b":2}', null],
  ]);
});

test("tenants whose requests share round trips each get their own rows", async () => {
  const { api } = await serve(server, { auth: { secret: "s".repeat(32), roles: [red, blue] } });
  vi.spyOn(Pace.prototype, "expectedMs").mockReturnValue(0);
  const trips = watchTrips();
  await Promise.all(
    range(200).map(async (index) => {
      const [tenant, role] = [index % 20, index % 7 === 0 ? blue : red];
      const { edges } = await api.as({ claims: { role, tenant } }).table("notes").page({ first: 10 });
      expect(edges.map(({ node }) => node.tenant)).toEqual(role === red ? Array(5).fill(tenant) : []);
    }),
  );
  expect(Math.max(...trips())).toBeGreaterThan(10);
});

test("a failure, in a statement or in taking a role, is that read's alone", async () => {
  const { read, trips } = await sharing();
  const outcomes = await Promise.allSettled([
    firstValue(read({ identity: { role: "no such role", claims: null } }), act("a")),
    firstValue(read(), act("b")),
    firstValue(read(), act("fail")),
    firstValue(read(), act("d")),
  ]);
  expect(trips()[0]).toBe(4);
  expect(outcomes).toMatchObject([
    { status: "rejected" },
    { value: "b" },
    { reason: { message: "failed" } },
    { value: "d" },
  ]);
});

test("reads behind a slow one are answered while it still runs, and it is not run twice", async () => {
  const { read, trips } = await sharing();
  await shutGate(server);
  const [before, slow, ...behind] = ["a", "wait", "b", "c"].map((what) => firstValue(read(), act(what)));
  expect(await Promise.all([before, ...behind])).toEqual(["a", "b", "c"]);
  expect(trips()[0]).toBe(4);
  await untilWaiting(server, 1);
  await openGate(server);
  expect(await slow).toBe("wait");
});

test("a timeout or a cancel hits only its own read, and nothing of it stays running", async () => {
  const { read, trips } = await sharing();
  await shutGate(server);
  const [hasty, leaving, patient] = [read({ timeoutMs: 1000 }), read(), read()];
  const outcomes = Promise.allSettled([hasty, leaving].map((session) => firstValue(session, act("wait"))));
  const answer = firstValue(patient, act("wait"));
  expect(await firstValue(read(), act("quick"))).toBe("quick");
  expect(trips()[0]).toBe(4);
  leaving.cancel(new Error("left"));
  expect(await outcomes).toMatchObject([{ reason: { code: "TIMEOUT" } }, { reason: { message: "left" } }]);
  await untilWaiting(server, 1);
  await openGate(server);
  expect(await answer).toBe("wait");
});

test("a read that is too large fails alone", async () => {
  const { read, trips } = await sharing();
  const outcomes = await Promise.allSettled(
    ["a", "flood", "b"].map((what) => firstValue(read({ maxBytes: 1000 }), act(what))),
  );
  expect(trips()[0]).toBe(3);
  expect(outcomes).toMatchObject([{ value: "a" }, { reason: { code: "LIMIT_EXCEEDED" } }, { value: "b" }]);
});

test("a read whose process is ended takes no other with it", async () => {
  const { read } = await sharing();
  await shutGate(server);
  const outcomes = Promise.allSettled(["wait", "a"].map((what) => firstValue(read({ background: true }), act(what))));
  await untilWaiting(server, 1);
  await server.query(`SELECT pg_terminate_backend(pid) ${WAITING}`);
  expect(await outcomes).toMatchObject([{ reason: { code: "UNAVAILABLE" } }, { value: "a" }]);
});

test("background reads go a hundred at a time, on a quarter of the pool", async () => {
  const { read, trips, database } = await sharing({ max: 8 });
  const answers = await Promise.all(range(450).map((index) => firstValue(read({ background: true }), act(`${index}`))));
  expect(answers).toEqual(range(450).map(String));
  expect(trips().slice(0, 2)).toEqual([100, 100]);
  expect(database.pools()).toMatchObject([{ name: "primary", total: 2, waiting: 0 }]);
});
