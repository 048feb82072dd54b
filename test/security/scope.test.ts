import { beforeAll, describe, expect, test } from "vitest";
import type { TableConfig } from "../../src/config/types.js";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { bearer, SECRET } from "../support/tokens.js";

let database: TestDatabase;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE folders (id int PRIMARY KEY, owner_id int NOT NULL);
    CREATE TABLE notes (id int PRIMARY KEY, tenant int NOT NULL, folder_id int REFERENCES folders);
    CREATE TABLE links (id int PRIMARY KEY, note_id int REFERENCES notes);
    INSERT INTO folders VALUES (1, 10), (2, 20);
    INSERT INTO notes VALUES (1, 1, 1), (2, 1, 2), (3, 2, 2);
    INSERT INTO links VALUES (1, 1);`);
});

const serveScope = (scope: TableConfig["scope"]) =>
  serve(database, { auth: { secret: SECRET }, tables: { notes: { scope } } });

const COUNT = "{ notes { totalCount } }";
const countOf = async (server: TestServer, claims: Record<string, unknown>) =>
  (await server.data(COUNT, {}, await bearer(claims))).notes.totalCount;

describe("a scope that reads a claim", () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await serveScope(({ claims }) => ({ tenant: { eq: claims.org.id } }));
  });

  test("takes it as a number or as a string", async () => {
    expect([await countOf(server, { org: { id: 1 } }), await countOf(server, { org: { id: "2" } })]).toEqual([2, 1]);
  });

  test.each([
    {},
    { org: null },
    { org: {} },
    { org: "1" },
    { org: { id: null } },
    { org: { id: "" } },
    { org: { id: "one" } },
    { org: { id: [1, 2] } },
    { org: { id: { gt: 0 } } },
  ])("refuses the claims %j", async (claims) => {
    expect(await server.request(COUNT, {}, await bearer(claims))).toMatchObject({
      data: { notes: null },
      errors: [{ extensions: { code: "FORBIDDEN" } }],
    });
  });

  test.each([
    "{ note(databaseId: 1) { id } }",
    "{ notes { estimatedCount } }",
    "{ notes { aggregate { count } } }",
    "{ notes { groups(by: [TENANT]) { nodes { count } } } }",
    "{ folders { nodes { notes { totalCount } } } }",
    "{ links { nodes { note { id } } } }",
    "{ folders(where: { notes: { none: {} } }) { totalCount } }",
    "{ folders(orderBy: { notes: { count: ASC } }) { nodes { id } } }",
  ])("names the missing claim for %s", async (query) => {
    expect(await server.error(query, {}, await bearer({}))).toEqual({
      code: "FORBIDDEN",
      message: expect.stringContaining('"org"'),
    });
  });

  test("leaves other tables alone", async () => {
    expect(await server.data("{ folders { totalCount } }", {}, await bearer({}))).toEqual({
      folders: { totalCount: 2 },
    });
  });
});

test("a scope can test for a claim with `in`, and give all rows or none", async () => {
  const server = await serveScope(({ claims }) => "admin" in claims && claims.admin === true);
  expect([await countOf(server, { admin: true }), await countOf(server, {})]).toEqual([3, 0]);
});

test("a scope can follow a relation", async () => {
  const server = await serveScope(({ claims }) => ({ folder: { owner_id: { eq: claims.sub } } }));
  expect(await countOf(server, { sub: "20" })).toBe(2);
});

test("an empty list in a claim matches no row", async () => {
  const server = await serveScope(({ claims }) => ({ tenant: { in: claims.tenants } }));
  expect([await countOf(server, { tenants: [1, 2] }), await countOf(server, { tenants: [] })]).toEqual([3, 0]);
});

test.each<[string, (request: { claims: Record<string, unknown> }) => unknown, string]>([
  ["returns nothing", () => undefined, "FORBIDDEN"],
  ["returns an empty filter", () => ({}), "FORBIDDEN"],
  ["compares with undefined", ({ claims }) => ({ tenant: { eq: { ...claims }.tenant } }), "FORBIDDEN"],
  [
    "is async and reads a missing claim",
    async ({ claims }) => ({ tenant: { eq: claims.tenant } }),
    "INTERNAL_SERVER_ERROR",
  ],
])("a scope that %s gives no rows", async (_, scope, code) => {
  const server = await serveScope(scope as TableConfig["scope"]);
  expect(await server.request(COUNT, {}, await bearer({}))).toMatchObject({
    data: { notes: null },
    errors: [{ extensions: { code } }],
  });
});
