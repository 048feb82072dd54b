import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { exportJWK, exportSPKI, generateKeyPair, type JWK, SignJWT, UnsecuredJWT } from "jose";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import type { AuthConfig } from "../../src/config/types.js";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { statementsOf } from "../support/statements.js";
import { bearer, roleName, SECRET, signToken, withToken } from "../support/tokens.js";

const member = roleName('Member "of" us;');
const visitor = roleName("visitor");
const WHO = "{ callers { nodes { name claims } } }";
const now = () => Math.floor(Date.now() / 1000);

let database: TestDatabase;

beforeAll(async () => {
  const quoted = `"${member.replaceAll('"', '""')}"`;
  database = await createDatabase(`
    CREATE ROLE ${quoted}; CREATE ROLE ${visitor};
    CREATE VIEW callers AS SELECT current_user::text AS name, current_setting('request.jwt.claims')::jsonb AS claims;
    CREATE TABLE notes (id int PRIMARY KEY);
    GRANT SELECT ON callers TO PUBLIC; GRANT SELECT ON notes TO ${quoted};`);
});

afterEach(() => void vi.useRealTimers());

const serveWith = (auth: AuthConfig) => serve(database, { auth, tables: { callers: { key: ["name"] } } });

const callerOf = async (server: TestServer, headers?: Record<string, string>) =>
  (await server.data(WHO, {}, headers)).callers.nodes[0];

async function expectRefused(server: TestServer, headers: Record<string, string>, status: number, code: string) {
  const statements = await statementsOf(async () => {
    const response = await fetch(`${server.url}?query=${encodeURIComponent(WHO)}`, { headers });
    expect(await response.json()).toEqual({ errors: [{ message: expect.any(String), extensions: { code } }] });
    expect(response.status).toBe(status);
  });
  expect(statements).toEqual([]);
}

describe("with a secret, an issuer, an audience and an anonymous role", () => {
  const good = { role: member, iss: "https://issuer.example", aud: "api", sub: "Zoë '\\" };
  let server: TestServer;
  beforeAll(async () => {
    const { iss: issuer, aud: audience } = good;
    server = await serveWith({ secret: SECRET, issuer, audience, roles: [member], anonymousRole: visitor });
  });

  test.each(["HS256", "HS384", "HS512"])("a %s token runs as its role, with its claims", async (alg) => {
    expect(await callerOf(server, withToken(await signToken(good, SECRET, alg)))).toEqual({
      name: member,
      claims: good,
    });
  });

  test.each([undefined, { authorization: "" }])("no token (%j) runs as the anonymous role", async (headers) => {
    expect(await callerOf(server, headers)).toEqual({ name: visitor, claims: { role: visitor } });
  });

  test("a token without a role runs as the anonymous role, with its claims", async () => {
    const { role: _, ...claims } = good;
    expect(await callerOf(server, await bearer(claims))).toEqual({
      name: visitor,
      claims: { ...claims, role: visitor },
    });
  });

  test("a role without the privilege is forbidden", async () => {
    expect((await server.error("{ notes { totalCount } }")).code).toBe("FORBIDDEN");
    expect(await server.data("{ notes { totalCount } }", {}, await bearer(good))).toEqual({ notes: { totalCount: 0 } });
  });

  test.each<[string, () => Promise<Record<string, string>> | Record<string, string>]>([
    ["an expired token", () => bearer({ ...good, exp: now() - 1 })],
    ["a token that is not yet valid", () => bearer({ ...good, nbf: now() + 600 })],
    ["another issuer", () => bearer({ ...good, iss: "https://other.example" })],
    ["no issuer", () => bearer({ ...good, iss: undefined })],
    ["another audience", () => bearer({ ...good, aud: "other" })],
    ["no audience", () => bearer({ ...good, aud: undefined })],
    ["another secret", async () => withToken(await signToken(good, `not ${SECRET}`))],
    ["an unsigned token", () => withToken(new UnsecuredJWT(good).encode())],
    [
      "a public-key algorithm",
      async () => {
        const { privateKey } = await generateKeyPair("ES256");
        return withToken(await new SignJWT(good).setProtectedHeader({ alg: "ES256" }).sign(privateKey));
      },
    ],
    ["text that is no token", () => withToken("undefined")],
    ["another scheme", () => ({ authorization: "Basic dXNlcjpwYXNz" })],
    ["a scheme without a token", () => ({ authorization: "Bearer" })],
  ])("%s is refused, and never taken as anonymous", async (_, headers) => {
    await expectRefused(server, await headers(), 401, "UNAUTHENTICATED");
  });

  test.each([["postgres"], ["none"], [""], [{ member }], [7]])(
    "the role %j, which is not listed, is refused",
    async (role) => {
      await expectRefused(server, await bearer({ ...good, role }), 403, "FORBIDDEN");
    },
  );

  test("a token that was accepted is refused once it has expired", async () => {
    const headers = await bearer({ ...good, exp: now() + 30 });
    expect((await callerOf(server, headers)).name).toBe(member);
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 31_000 });
    await expectRefused(server, headers, 401, "UNAUTHENTICATED");
  });
});

describe("without an anonymous role", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await serveWith({ secret: SECRET, roles: [member], roleClaim: "app.role" });
  });

  test("no token is refused", () => expectRefused(server, {}, 401, "UNAUTHENTICATED"));

  test("a token without a role is refused", async () => {
    await expectRefused(server, await bearer({ role: member }), 403, "FORBIDDEN");
  });

  test.each([{ app: { role: member } }, { "app.role": member }])("roleClaim finds the role in %j", async (claims) => {
    expect((await callerOf(server, await bearer(claims))).name).toBe(member);
  });

  test("the health checks need no token", async () => {
    for (const path of ["/healthz", "/readyz"]) expect((await fetch(new URL(path, server.url))).status).toBe(200);
  });
});

test("without roles, a token's role is only a claim", async () => {
  const server = await serveWith({ secret: SECRET });
  const [{ login }] = await database.query("SELECT current_user AS login");
  expect(await callerOf(server, await bearer({ role: visitor }))).toEqual({ name: login, claims: { role: visitor } });
});

describe("with a JWKS", () => {
  let published: JWK[] | "broken" = [];
  const issuer = createServer((_, response) =>
    published === "broken" ? response.writeHead(500).end() : response.end(JSON.stringify({ keys: published })),
  );
  beforeAll(async () => void (await once(issuer.listen(0, "127.0.0.1"), "listening")));
  afterAll(() => issuer.close().closeAllConnections());

  const serveKeys = () =>
    serveWith({ jwksUrl: `http://127.0.0.1:${(issuer.address() as AddressInfo).port}/keys`, roles: [member] });

  async function newKey(alg: string, kid: string) {
    const { privateKey, publicKey } = await generateKeyPair(alg);
    const token = await new SignJWT({ role: member }).setProtectedHeader({ alg, kid }).sign(privateKey);
    return { publicKey, jwk: { ...(await exportJWK(publicKey)), kid }, headers: withToken(token) };
  }

  test.each(["RS256", "PS256", "ES256", "EdDSA"])("a %s token is accepted", async (alg) => {
    const key = await newKey(alg, "one");
    published = [key.jwk];
    expect((await callerOf(await serveKeys(), key.headers)).name).toBe(member);
  });

  test("an unpublished key is refused, as is a public key used as a secret", async () => {
    const key = await newKey("ES256", "one");
    published = [key.jwk];
    const server = await serveKeys();
    const asSecret = withToken(await signToken({ role: member }, await exportSPKI(key.publicKey)));
    for (const headers of [(await newKey("ES256", "one")).headers, (await newKey("ES256", "two")).headers, asSecret]) {
      await expectRefused(server, headers, 401, "UNAUTHENTICATED");
    }
  });

  test("keys can be rotated without a restart", async () => {
    const [old, fresh] = [await newKey("ES256", "old"), await newKey("ES256", "new")];
    published = [old.jwk];
    const server = await serveKeys();
    await callerOf(server, old.headers);
    published = [fresh.jwk];
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 61_000 });
    expect((await callerOf(server, fresh.headers)).name).toBe(member);
    await expectRefused(server, old.headers, 401, "UNAUTHENTICATED");
  });

  test("while the keys cannot be fetched the answer is UNAVAILABLE, so that clients keep their tokens", async () => {
    const key = await newKey("ES256", "one");
    published = "broken";
    const server = await serveKeys();
    await expectRefused(server, key.headers, 503, "UNAVAILABLE");
    published = [key.jwk];
    expect((await callerOf(server, key.headers)).name).toBe(member);
  });
});
