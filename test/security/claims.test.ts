import fc from "fast-check";
import { CompactSign } from "jose";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import type { AuthConfig } from "../../src/config/types.js";
import { parseClaims, printClaims } from "../../src/engine/claims.js";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { SEED } from "../support/seed.js";
import { bearer, roleName, SECRET, withToken } from "../support/tokens.js";

const [admin, member, visitor] = ["admin", "member", "visitor"].map(roleName);
const BIG = "1234567890123456789";
const LONG = "0.12345678901234567890123";

let database: TestDatabase;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE ROLE ${admin}; CREATE ROLE ${member}; CREATE ROLE ${visitor};
    CREATE VIEW callers AS SELECT current_user::text AS name, current_setting('request.jwt.claims') AS claims,
      current_setting('app.user_id', true) AS user_id, current_setting('app.more', true) AS more;
    CREATE TABLE notes (id int PRIMARY KEY, owner bigint, share numeric);
    INSERT INTO notes VALUES (1, ${BIG}, ${LONG}), (2, ${Number(BIG)}, ${Number(LONG)});
    GRANT SELECT ON callers, notes TO PUBLIC;`);
});

afterEach(() => void vi.useRealTimers());

const serveWith = (auth: AuthConfig, notes = {}) =>
  serve(database, {
    auth: { secret: SECRET, ...auth },
    tables: { callers: { key: ["name"] }, notes },
    pool: { max: 1 },
  });

const callerOf = async (server: TestServer, headers?: Record<string, string>) =>
  (await server.data("{ callers { nodes { name claims userId more } } }", {}, headers)).callers.nodes[0];

/** A token whose payload is this very text. */
const signed = async (json: string) =>
  withToken(await new CompactSign(Buffer.from(json)).setProtectedHeader({ alg: "HS256" }).sign(Buffer.from(SECRET)));

describe("exact values", () => {
  test("the database sees every number as the token has it", async () => {
    const json = `{"id":${BIG},"in":{"list":[-${BIG},${LONG},1.50,1e400]},"text":"\\"${BIG}\\\\","__proto__":${BIG}}`;
    expect((await callerOf(await serveWith({}), await signed(json))).claims).toBe(json);
  });

  test.each([
    ["owner", BIG],
    ["share", LONG],
  ])("a scope on %s finds the row of %s, and not its neighbour", async (column, value) => {
    const scope = ({ claims }: { claims: Record<string, unknown> }) => ({ [column]: { in: claims.values } });
    const server = await serveWith({}, { scope });
    expect(await server.data("{ notes { nodes { databaseId } } }", {}, await signed(`{"values":[${value}]}`))).toEqual({
      notes: { nodes: [{ databaseId: 1 }] },
    });
  });

  test("the library takes a bigint", async () => {
    const { api } = await serveWith({ defaultRole: member });
    const caller = await api
      .as({ claims: { id: BigInt(BIG), gone: undefined } })
      .table("callers")
      .find({ name: member });
    expect(caller?.claims).toBe(`{"id":${BIG},"role":"${member}"}`);
  });

  test("a number stays a number wherever JavaScript can hold it", () => {
    expect(parseClaims('{"a":[0,-1.50,1e3,0.1,9007199254740991,9007199254740993,1e-400]}').a).toEqual([
      ...[0, -1.5, 1000, 0.1, 9007199254740991],
      ...["9007199254740993", "1e-400"],
    ]);
  });

  test("any claims keep their meaning, and are printed in ASCII", () => {
    const anyClaims = fc.dictionary(fc.string({ unit: "binary" }), fc.jsonValue({ stringUnit: "binary" }));
    const survives = (claims: object) => {
      const json = JSON.stringify(claims);
      for (const printed of [printClaims(parseClaims(json), null), printClaims(claims, null)]) {
        expect(JSON.stringify(JSON.parse(printed))).toBe(json);
        expect(printed).toMatch(/^[ -\x7f]+$/);
      }
    };
    fc.assert(fc.property(anyClaims, survives), { seed: SEED, numRuns: 300 });
  });
});

describe("the role", () => {
  const PLACE = "https://app.example/claims";
  let server: TestServer;
  beforeAll(async () => {
    const auth = { roleClaim: [PLACE, "role"], roles: [admin], defaultRole: member, anonymousRole: visitor };
    server = await serveWith(auth as AuthConfig);
  });

  test.each([
    ["the one at the path", admin, admin],
    ["the first of `roles` that a list holds", ["other", member, admin], admin],
    ["the default, for a list with none of them", ["other", 7, null], member],
    ["the default, for an empty list", [], member],
    ["the default, where the token names none", undefined, member],
  ])("is %s, and the database finds it among the claims", async (_, role, expected) => {
    const { name, claims } = await callerOf(server, await bearer({ [PLACE]: { role }, role: "unchecked" }));
    expect([name, JSON.parse(claims)]).toEqual([expected, { [PLACE]: { role }, role: expected }]);
  });

  test("is the anonymous one without a token, and never the default", async () => {
    expect((await callerOf(server)).name).toBe(visitor);
  });

  test("is missing from a list of other roles, if there is no default", async () => {
    const strict = await serveWith({ roles: [admin] });
    expect(await strict.error("{ __typename }", {}, await bearer({ role: [member] }))).toEqual({
      code: "FORBIDDEN",
      message: 'The token lists none of auth.roles in "role".',
    });
  });
});

test("clockToleranceSec allows for that much drift, and no more", async () => {
  const server = await serveWith({ clockToleranceSec: 30 });
  const now = Math.floor(Date.now() / 1000);
  vi.useFakeTimers({ toFake: ["Date"], now: now * 1000 });
  const codeFor = async (claims: Record<string, number>) =>
    (await server.request("{ __typename }", {}, await bearer(claims))).errors?.[0].extensions?.code;
  expect([await codeFor({ exp: now - 20 }), await codeFor({ nbf: now + 20 })]).toEqual([undefined, undefined]);
  expect(await codeFor({ nbf: now + 40 })).toBe("UNAUTHENTICATED");
  vi.setSystemTime((now + 11) * 1000);
  expect(await codeFor({ exp: now - 20 })).toBe("UNAUTHENTICATED");
});

describe("settings", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await serveWith({
      anonymousRole: visitor,
      settings: ({ claims }) => ({ "app.user_id": claims.sub, "app.more": claims.more }),
    });
  });

  test("hold each user's values, and nothing of the user before", async () => {
    const headers = await signed(`{"sub":${BIG},"more":{"a":["it's"]}}`);
    expect(await callerOf(server, headers)).toMatchObject({ userId: BIG, more: '{"a":["it\'s"]}' });
    expect(await callerOf(server)).toMatchObject({ userId: "", more: "" });
    const caller = await server.api
      .as({ claims: { sub: 7n, more: false } })
      .table("callers")
      .find({ name: visitor });
    expect(caller).toMatchObject({ userId: "7", more: "false" });
  });

  test("refuse a value that PostgreSQL cannot hold", async () => {
    expect((await server.error("{ __typename }", {}, await bearer({ sub: "a\0b" }))).code).toBe("FORBIDDEN");
  });

  test.each(["role", "search_path", "statement_timeout", "Request.JWT.claims", "app."])(
    "cannot include %s",
    async (name) => {
      await expect(serveWith({ settings: () => ({ [name]: admin }) })).rejects.toThrow(/auth\.settings.*of your own/s);
      const late = await serveWith({ settings: ({ claims }) => ({ [claims.set.name]: admin }) });
      expect((await late.request("{ __typename }", {}, await bearer({ set: { name } }))).data).toBeUndefined();
    },
  );

  test("refuse a user whose claims make the function throw", async () => {
    const strict = await serveWith({ settings: ({ claims }) => ({ "app.user_id": claims.app.id }) });
    expect((await strict.error("{ __typename }", {}, await bearer({}))).code).toBe("FORBIDDEN");
  });
});
