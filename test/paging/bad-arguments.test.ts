import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { hasIcu, LOOSE } from "../support/collations.js";
import { statementsOf } from "../support/statements.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `
    ${LOOSE}
    CREATE TABLE boxes (id int PRIMARY KEY);
    CREATE TABLE things (id int PRIMARY KEY, box_id int REFERENCES boxes, small smallint, big bigint, price numeric,
      fee money, ratio real, name text, nick text COLLATE loose, day date, at timestamptz, took interval, token uuid,
      host inet, doc jsonb, sizes smallint[], changing text);
    INSERT INTO boxes VALUES (1), (2);
    INSERT INTO things (id, box_id, name, nick, changing) VALUES (1, 1, 'a', 'a', 'x'), (2, 2, 'b', 'b', 'y');`,
    { tables: { things: { computed: { shout: "nick || '!'" } } } },
  );
});

const refusal = (args: string, declared = "", variables?: object) =>
  server.error(`query ${declared} { things(${args}) { nodes { name } pageInfo { hasPreviousPage } } }`, variables);
const naming = (code: string, argument: string) => ({
  code,
  message: expect.stringContaining(`Argument "${argument}"`),
});
const cursorOf = async (field: string) =>
  (await server.data(`{ page: ${field} { edges { cursor } } }`)).page.edges[0].cursor;

test.for([
  ["first: -1", "first"],
  ["last: -1", "last"],
  ["offset: -1", "offset"],
  ["first: 1.5", "first"],
  ["first: 3000000000", "first"],
  ["orderBy: { name: ASC, big: DESC }", "orderBy[0]"],
  ["orderBy: [{ name: ASC }, { box: { databaseId: ASC, things: { count: ASC } } }]", "orderBy[1].box"],
  ["where: { name: { eq: null } }", "where.name.eq"],
  ["where: { or: [{ box: { databaseId: { neq: null } } }] }", "where.or[0].box.databaseId.neq"],
  ['where: { name: { eq: "a\\u0000" } }', "where.name.eq"],
  ['where: { name: { in: ["a", "\\u0000"] } }', "where.name.in[1]"],
  ['where: { name: { like: "a\\\\" } }', "where.name.like"],
  ["where: { small: { gt: 40000 } }", "where.small.gt"],
  ["where: { sizes: { contains: [40000] } }", "where.sizes.contains"],
  ['where: { big: { eq: "9223372036854775808" } }', "where.big.eq"],
  ['where: { price: { eq: "1e999999" } }', "where.price.eq"],
  ['where: { fee: { eq: "1e30" } }', "where.fee.eq"],
  ["where: { ratio: { eq: 1e300 } }", "where.ratio.eq"],
  ['where: { day: { eq: "2023-02-29" } }', "where.day.eq"],
  ['where: { day: { between: { to: "+9999999-01-01" } } }', "where.day.between.to"],
  ['where: { at: { gt: "2024-01-01T00:00:00" } }', "where.at.gt"],
  ['where: { took: { gt: "P99999999999Y" } }', "where.took.gt"],
  ['where: { token: { eq: "1234" } }', "where.token.eq"],
  ['where: { host: { in: ["10.0.0.1", "nowhere"] } }', "where.host.in"],
  ['where: { doc: { contains: { a: "\\u0000" } } }', "where.doc.contains"],
  ...(hasIcu ? [['where: { shout: { icontains: "a" } }', "where"]] : []),
])("%s is an invalid %s", async ([args, argument]) => {
  expect(await refusal(args)).toEqual(naming("INVALID_ARGUMENT", argument));
});

test("a written-out null points to isNull", async () => {
  expect((await refusal("where: { name: { eq: null } }")).message).toContain("isNull: true");
});

test("a bad value in a variable names its argument", async () => {
  const error = await refusal("where: { day: { eq: $day } }", "($day: Date)", { day: "tomorrow" });
  expect(error).toEqual(naming("INVALID_ARGUMENT", "where.day.eq"));
});

test.for([
  ["first: 1001", "first"],
  ["last: 1001", "last"],
  ["offset: 10001", "offset"],
])("%s is over the limit", async ([args, argument]) => {
  expect(await refusal(args)).toEqual(naming("LIMIT_EXCEEDED", argument));
});

test("a bad argument fails its own field, and reaches no statement", async () => {
  const query = "{ box(databaseId: 1) { databaseId } things(first: -1) { totalCount } }";
  const statements = await statementsOf(async () => {
    expect(await server.request(query)).toMatchObject({
      data: { box: { databaseId: 1 }, things: null },
      errors: [{ path: ["things"] }],
    });
  });
  expect(statements).toHaveLength(1);
});

describe.for(["after", "before"])("a cursor in %s is refused", (side) => {
  const expectRefused = async (cursor: string, more = "") =>
    expect(await refusal(`${side}: $cursor, ${more}`, "($cursor: String)", { cursor })).toEqual(
      naming("INVALID_CURSOR", side),
    );

  test("if it is none", async () => {
    const { thing } = await server.data("{ thing(databaseId: 1) { id } }");
    for (const text of ["", "null", "\0", "é", btoa("arrayconnection:1"), "A".repeat(5000), thing.id])
      await expectRefused(text);
  });

  test("if any character is changed, lost or added", async () => {
    const cursor = await cursorOf("things");
    for (const [place, character] of [...cursor].entries()) {
      await expectRefused(cursor.slice(0, place) + (character === "A" ? "B" : "A") + cursor.slice(place + 1));
      await expectRefused(cursor.slice(0, place));
    }
    for (const more of ["A", "=", " "]) await expectRefused(cursor + more);
  });

  test("if it is of another table, order, direction or NULL placement", async () => {
    await expectRefused(await cursorOf("boxes"));
    const byName = await cursorOf("things(orderBy: { name: ASC })");
    for (const order of ["[]", "{ nick: ASC }", "{ name: DESC }", "{ name: ASC_NULLS_FIRST }"]) {
      await expectRefused(byName, `orderBy: ${order}`);
    }
  });
});

test("a cursor whose value no longer fits its column is refused", async () => {
  const cursor = await cursorOf("things(orderBy: { changing: ASC })");
  await server.database.query("ALTER TABLE things ALTER changing TYPE int USING 1");
  await server.api.reload();
  const args = `after: "${cursor}", orderBy: { changing: ASC }`;
  expect(await refusal(args)).toEqual(naming("INVALID_CURSOR", "after"));
  const nested = await server.error(`{ boxes { nodes { things(${args}) { nodes { name } } } } }`);
  expect(nested).toEqual(naming("INVALID_CURSOR", "after"));
});

test("a cursor holds for every spelling of its order", async () => {
  const cursor = await cursorOf("things(orderBy: { name: ASC })");
  for (const order of [
    "{ name: ASC_NULLS_LAST }",
    "[{ name: ASC }, { name: DESC }]",
    "[{}, { name: ASC, big: null }]",
    "[{ name: ASC }, { databaseId: ASC }, { big: DESC }]",
  ]) {
    const { things } = await server.data(`{ things(after: "${cursor}", orderBy: ${order}) { nodes { name } } }`);
    expect(things.nodes).toEqual([{ name: "b" }]);
  }
});
