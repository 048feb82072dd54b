import pg from "pg";
import { beforeAll, expect, test } from "vitest";
import { parseUrl } from "../../src/db/url.js";
import { createEdgewise } from "../../src/index.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { firstValue, open } from "./sessions.js";

let server: TestDatabase;

beforeAll(async () => {
  server = await createDatabase("CREATE TABLE items (id int PRIMARY KEY)");
});

const start = async (database: string) => (await createEdgewise({ database, logLevel: "silent" })).close();

test.each([
  "ssl=true",
  "ssl=require",
  "sslmode=allow",
  "sslmode=prefer",
  "sslmode=require&channel_binding=require",
  "sslmode=verify-ca",
  "sslrootcert=system",
  "sslmode=verify-full&sslrootcert=system",
  "sslmode=require&sslrootcert=system&uselibpqcompat=true",
  "ssl=false&sslmode=require",
])("?%s has the certificate checked in full", (query) => {
  const { ssl } = new pg.Client(parseUrl(`postgres://db.example/app?${query}`));
  expect([true, {}]).toContainEqual(ssl);
});

test.each(["ssl=false", "ssl=0", "sslmode=disable", "channel_binding=require", "connection_limit=1&pool_timeout=0&"])(
  "?%s connects without TLS",
  async (query) => {
    expect(await firstValue(open(`${server.url}?${query}`).read(), "SELECT current_database()")).toBe(server.name);
  },
);

test.each(["jdbc:postgresql", "postgresql+asyncpg", "postgis"])("the scheme %s connects", async (scheme) => {
  const url = `${server.url.replace(/^\w+/, scheme)}?application_name=a%26b=c`;
  expect(await firstValue(open(url).read(), "SHOW application_name")).toBe("a&b=c");
});

test.each([
  ["ssl=require", /sslmode=disable|sslrootcert/],
  ["sslmode=prefer", /sslmode=disable|sslrootcert/],
  ["ssl=maybe", /sslmode=verify-full/],
  ["sslrootcert=/no/such/file", /no\/such\/file/],
])("?%s on a server without a trusted certificate gets the remedy", async (query, remedy) => {
  await expect(start(`${server.url}?${query}`)).rejects.toMatchObject({
    name: "SetupError",
    message: expect.stringMatching(remedy),
  });
});

test("several hosts get the remedy, and a comma in a password is not taken for them", () => {
  expect(() => parseUrl("postgres://u:p@a:5432,b:5432/app")).toThrow('"replicas"');
  expect(parseUrl("postgres://u:p,q@a/app").connectionString).toBe("postgres://u:p,q@a/app");
});

test("?pgbouncer=true prepares nothing, and says nothing", async () => {
  const { read, warnings } = open(`${server.url}?pgbouncer=true`);
  expect(await firstValue(read(), "SELECT count(*) FROM pg_prepared_statements")).toBe("0");
  expect(warnings).toEqual([]);
});
