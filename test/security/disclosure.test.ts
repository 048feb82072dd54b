import { beforeAll, describe, expect, test } from "vitest";
import { folderWith, startServer } from "../support/cli.js";
import { createDatabase, type TestDatabase } from "../support/database.js";
import { logOf } from "../support/log.js";
import { bearer, SECRET, withToken } from "../support/tokens.js";
import { eventually } from "../support/wait.js";

/** It stands in every value that a client sends or that the database holds. */
const PRIVATE = "s3cr3t";

const CONFIG = `export default {
  logLevel: "debug",
  auth: { secret: ${JSON.stringify(SECRET)} },
  tables: {
    notes: { write: ["create"], computed: { number: "body::int", broken: "broken(body)" } },
    vaults: { scope: ({ claims }) => ({ id: { eq: claims.sub } }) },
  },
  extend: {
    typeDefs: "extend type Query { crash: String }",
    resolvers: { Query: { crash() { throw new Error("the resolver's own words"); } } },
  },
}`;

let database: TestDatabase;
let server: Awaited<ReturnType<typeof startServer>>;
let user: Record<string, string>;

beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE notes (id serial PRIMARY KEY, body text NOT NULL UNIQUE, address inet);
    INSERT INTO notes (body) VALUES ('${PRIVATE}');
    CREATE FUNCTION broken(body text) RETURNS int LANGUAGE plpgsql
      AS $$ BEGIN RETURN body::int; END $$;
    CREATE TABLE vaults (id int PRIMARY KEY);
    CREATE TABLE leavers (id int PRIMARY KEY);
    CREATE TABLE events AS SELECT n AS id, n % 97 AS size FROM generate_series(1, 20000) n;
    ALTER TABLE events ADD PRIMARY KEY (id);
    ANALYZE;`);
  server = await startServer(["--database", database.url], { cwd: folderWith({ "edgewise.config.mjs": CONFIG }) });
  await database.query("DROP TABLE leavers");
  user = await bearer({ sub: PRIVATE });
});

let requests = 0;

/** A request's result, and its lines in the log. */
async function traced(query: string, variables: object = {}, headers = user) {
  const requestId = `test-${++requests}`;
  const result = await server.request(query, variables, { ...headers, "x-request-id": requestId });
  const lines = () => logOf(server).filter((line) => line.requestId === requestId);
  await eventually(() => expect(lines().at(-1)?.msg).toBe("request"));
  return { result, lines: lines() };
}

describe("a client learns nothing of", () => {
  test.each([
    ["a missing table", "{ leavers { totalCount } }", { sqlState: "42P01" }],
    ["a function that fails", "{ notes { nodes { broken } } }", { sqlState: "22P02" }],
    ["a resolver that throws", "{ crash }", { message: "the resolver's own words", stack: expect.any(String) }],
  ])("%s, which goes to the log", async (_, query, logged) => {
    const { result, lines } = await traced(query);
    expect(result.errors).toEqual([
      {
        message: "Unexpected error.",
        path: [expect.any(String)],
        locations: [{ line: 1, column: 3 }],
        extensions: { code: "INTERNAL_SERVER_ERROR" },
      },
    ]);
    expect(lines).toContainEqual(expect.objectContaining({ level: 50, error: expect.objectContaining(logged) }));
  });

  test("a row's value that PostgreSQL quotes in an error", async () => {
    const { result } = await traced("{ notes { nodes { number } } }");
    expect(result.errors).toHaveLength(1);
    expect(JSON.stringify(result)).not.toContain(PRIVATE);
  });
});

describe("the log", () => {
  test("has a line for each request, and its SQL at debug level", async () => {
    const { lines } = await traced("query Overview { notes { totalCount nodes { id } } }");
    expect(lines).toMatchObject([
      { level: 20, sql: expect.stringContaining('"public"."notes"') },
      { level: 20, sql: expect.stringContaining("count(*)") },
      {
        level: 30,
        time: expect.any(Number),
        operation: "Overview",
        status: 200,
        ms: expect.any(Number),
        statements: 2,
      },
    ]);
  });

  test.each([
    ["a refused token", "{ __typename }", withToken(PRIVATE), "UNAUTHENTICATED"],
    ["a limit", "{ notes(first: 5000) { totalCount } }", undefined, "LIMIT_EXCEEDED"],
    ["a syntax error", "{", undefined, "GRAPHQL_PARSE_FAILED"],
    ["an unknown field", "{ nothing }", undefined, "GRAPHQL_VALIDATION_FAILED"],
  ])("names the code of %s", async (_, query, headers, code) => {
    expect((await traced(query, {}, headers)).lines).toMatchObject([{ statements: 0, errors: [code] }]);
  });

  test("makes up an id where the client's could break a line, and sends it back", async () => {
    const response = await fetch(server.url, { headers: { "x-request-id": 'a" b' } });
    const requestId = response.headers.get("x-request-id");
    expect(requestId).toMatch(/^[\w-]+$/);
    await eventually(() => expect(logOf(server)).toContainEqual(expect.objectContaining({ requestId })));
  });

  test("advises a missing index once", async () => {
    for (const first of [1, 2, 3]) await traced(`{ events(first: ${first}, orderBy: { size: ASC }) { nodes { id } } }`);
    await traced("{ events { nodes { id } } }");
    expect(logOf(server).filter((line) => line.createIndex)).toMatchObject([
      { level: 40, table: "events", createIndex: expect.stringMatching(/CREATE INDEX.*size/) },
    ]);
  });

  test("never holds a token, a claim, a parameter or a password", async () => {
    await traced(`{ notes(where: { body: { eq: "${PRIVATE}" } }) { nodes { body } } }`);
    await traced("query ($text: String) { notes(where: { address: { eq: $text } }) { totalCount } }", {
      text: PRIVATE,
    });
    await traced(`mutation { createNote(input: { note: { body: "${PRIVATE}" } }) { __typename } }`);
    await traced("{ vaults { totalCount } notes { nodes { number } } }");
    await traced("{ notes { nodes { broken } } }");
    await traced(`{ "${PRIVATE}" }`);
    const printed = server.output.stdout + server.output.stderr;
    const { password } = new URL(database.url);
    for (const hidden of [PRIVATE, SECRET, user.authorization.slice(-40), password || SECRET]) {
      expect(printed).not.toContain(hidden);
    }
  });
});
