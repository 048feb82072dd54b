import fc from "fast-check";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { StatementCache } from "../../src/engine/statements.js";
import { sql } from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { SCALE, SEED } from "../support/seed.js";
import { bearer, SECRET } from "../support/tokens.js";

// A statement is printed once for each shape. These tests fail if that stops, or if two requests share one wrongly.

const SQL = `
  CREATE TABLE teams (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE cards (id serial PRIMARY KEY, team_id int REFERENCES teams, suit text, rank int, pay int, doc jsonb);
  CREATE INDEX ON cards (suit, rank, id);
  INSERT INTO teams SELECT n, 'team ' || n FROM generate_series(1, 3) n;
  INSERT INTO cards (team_id, suit, rank, pay, doc)
    SELECT nullif(n % 4, 0), ('{a,b,NULL}'::text[])[1 + n % 3], nullif(n % 5, 0), n, jsonb_build_object('a', n % 2) FROM generate_series(1, 30) n;
  CREATE FUNCTION dealt(least_rank int DEFAULT 0, hand text DEFAULT 'a') RETURNS SETOF cards LANGUAGE sql STABLE
    AS 'SELECT * FROM cards WHERE rank >= least_rank OR suit = hand';`;

const byTeam = ({ claims }) =>
  claims.team === 0 ? true : claims.team === 4 ? { suit: { eq: "a" } } : { team_id: { eq: claims.team } };

let server: TestServer;
beforeAll(async () => {
  server = await serve(SQL, {
    auth: { secret: SECRET },
    functions: { dealt: true },
    tables: {
      cards: {
        scope: byTeam,
        columns: { pay: { visible: ({ claims }) => claims.boss || { rank: { eq: claims.team } } } },
        computed: { near: { args: { to: "int" }, sql: "abs(rank - args.to)" } },
        write: ["create", "update", "delete"],
      },
    },
  });
});
afterEach(() => vi.restoreAllMocks());

/** How many statements are printed while `work` runs. */
async function compilationsOf(work: () => Promise<unknown>) {
  const { statementFor } = StatementCache.prototype;
  let count = 0;
  const spy = vi.spyOn(StatementCache.prototype, "statementFor").mockImplementation(function (...args) {
    const before = this.compilations;
    const result = statementFor.apply(this, args);
    count += this.compilations - before;
    return result;
  });
  await work();
  spy.mockRestore();
  return count;
}

const ask = async (team: number, query: string, variables?: object) =>
  server.data(query, variables, await bearer({ team, boss: false }));
const cards = (team: number) => server.api.as({ claims: { team, boss: false } }).table("cards");
const newCard = async (team: number) => (await cards(team).create({ rank: team })).id;

const TRAFFIC: Record<string, (n: number) => Promise<unknown>> = {
  "a filter": (n) =>
    ask(n, "query($n: Int) { cards(where: { rank: { gt: $n } }) { nodes { pay team { name } } } }", { n }),
  "a list of values": (n) =>
    ask(n, "query($n: [Int!]) { cards(where: { rank: { in: $n } }) { totalCount } }", {
      n: [0, 1, 2, 3].slice(0, n + 1),
    }),
  "a look-up with a count and a page": (n) =>
    ask(n, "query($n: Int!) { team(databaseId: $n) { cards(first: 2) { totalCount(upTo: $n) nodes { id } } } }", { n }),
  "an order with arguments": (n) =>
    ask(n, "query($n: Int) { cards(orderBy: { near: { args: { to: $n } } }) { nodes { near(to: $n) } } }", { n }),
  "a function": (n) => ask(n, "query($n: Int) { dealt(leastRank: $n) { nodes { id } } }", { n }),
  "a value in the query's own text": (n) => ask(n, `{ cards(where: { suit: { contains: "${n}" } }) { nodes { id } } }`),
  "the next page": async (n) => {
    const { pageInfo } = await cards(n).page({ first: 1, offset: n });
    await ask(n, "query($at: String) { cards(after: $at) { nodes { id } pageInfo { hasPreviousPage } } }", {
      at: pageInfo.endCursor,
    });
  },
  "an update": async (n) =>
    ask(n, "mutation($id: ID!, $n: Int) { updateCard(input: { id: $id, patch: { rank: $n } }) { card { rank } } }", {
      id: await newCard(n),
      n,
    }),
  "library calls": async (n) => {
    await cards(n).count({ where: { rank: { lt: n } } });
    await cards(n).find({ databaseId: n }, { columns: ["suit"] });
    await cards(n).delete(await newCard(n));
  },
  "a query of the application's": (n) =>
    server.api.table(sql`SELECT id FROM cards WHERE id > ${n}`, { key: ["id"] }).page(),
};

test.for(Object.keys(TRAFFIC))("%s is printed once, whatever the values and the user", async (name) => {
  expect(await compilationsOf(() => TRAFFIC[name](1))).toBeGreaterThan(0);
  expect(await compilationsOf(() => Promise.all([2, 3, 1].map(TRAFFIC[name])))).toBe(0);
});

const pick = <T>(...choices: T[]) => fc.noBias(fc.constantFrom(...choices));
const number = pick(1, 2);
const suit = pick("a", "b");

// The choices are few, so that many requests meet a statement that another has left.
const where = fc.oneof(
  fc.constant(null),
  suit.map((eq) => ({ suit: { eq } })),
  fc.tuple(suit, number).map(([eq, rank]) => ({ or: [{ suit: { startsWith: eq } }, { pay: { gt: rank } }] })),
  fc.array(number, { maxLength: 2 }).map((list) => ({ rank: { in: list } })),
  fc.boolean().map((isNull) => ({ suit: { isNull } })),
  fc.tuple(suit, number).map(([key, gt]) => ({ doc: { at: { path: [key], gt } } })),
  number.map((gt) => ({ team: { cards: { count: { gt } } } })),
  number.map((to) => ({ near: { args: { to }, lt: 2 } })),
);
const orderBy = fc.oneof(
  pick("ASC", "DESC", "ASC_NULLS_FIRST").map((direction) => [{ suit: direction }, { rank: "ASC" }]),
  number.map((to) => [{ near: { args: { to } } }]),
  fc.constant([{ pay: "DESC" }]),
);

test("a kept statement equals a fresh one, for any two requests of one shape", { timeout: 120_000 }, async () => {
  const { statementFor } = StatementCache.prototype;
  const differences = [];
  let reused = 0;
  vi.spyOn(StatementCache.prototype, "statementFor").mockImplementation(function (...args) {
    const before = this.compilations;
    const kept = statementFor.apply(this, args);
    if (this.compilations > before) return kept;
    reused++;
    const [mine, fresh] = [kept, statementFor.apply(new StatementCache(), args)].map(({ statement, printed }) =>
      JSON.stringify([statement, printed], (key, value) =>
        key === "table" ? value.entry : key === "tables" ? value.length : value,
      ),
    );
    if (mine !== fresh) differences.push({ mine, fresh });
    return kept;
  });

  const source = pick("cards(", "dealt(leastRank: 2, ", 'dealt(hand: "b", ');
  const user = fc.record({ team: pick(0, 1, 2, 4), boss: fc.boolean() });
  const window = fc.record({
    after: fc.option(fc.nat(29)),
    before: fc.option(fc.nat(29), { freq: 2 }),
    backward: fc.boolean(),
  });
  const windows = fc.array(fc.noBias(window), { minLength: 4, maxLength: 4 });
  const property = fc.asyncProperty(
    source,
    where,
    orderBy,
    fc.tuple(user, user),
    windows,
    async (field, where, orderBy, users, windows) => {
      const query = `query($where: CardWhere, $orderBy: [CardOrderBy!], $first: Int, $last: Int, $after: String, $before: String) {
      page: ${field}where: $where, orderBy: $orderBy, first: $first, last: $last, after: $after, before: $before) {
        totalCount pageInfo { hasNextPage hasPreviousPage } edges { cursor node { pay team { cards(first: 1) { nodes { id } } } } } } }`;
      const { edges } = (await server.data(query, { orderBy, first: 30 }, await bearer({ team: 0, boss: true }))).page;
      const cursorAt = (index: number | null) => (index === null ? null : edges[index % edges.length].cursor);
      for (const [index, { after, before, backward }] of windows.entries()) {
        const variables = {
          where,
          orderBy,
          [backward ? "last" : "first"]: 2,
          after: cursorAt(after),
          before: cursorAt(before),
        };
        await server.data(query, variables, await bearer(users[index % 2]));
      }
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 120 * SCALE, endOnFailure: true });
  expect(differences.slice(0, 1)).toEqual([]);
  expect(reused).toBeGreaterThan(500);
});
