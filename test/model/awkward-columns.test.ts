import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { expectValid, WRITABLE } from "../support/schema.js";

// Names that mean something to JavaScript or to our own inputs, and nothing special to PostgreSQL.
const COLUMNS = {
  constructor: "constructor",
  to_string: "toString",
  value_of: "valueOf",
  has_own_property: "hasOwnProperty",
  to_json: "toJson",
  count: "count",
  key: "key",
  sum: "sum",
  and: "and",
  or: "or",
  not: "not",
  node: "node",
  cursor: "cursor",
  length: "length",
  eq: "eq",
  null: "null",
};
const columns = [...Object.entries(COLUMNS), ["then", "then"]];

let server: TestServer;
beforeAll(async () => {
  const names = columns.map(([name]) => `"${name}"`);
  server = await serve(
    `CREATE TABLE things (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, ${names.map((name) => `${name} int UNIQUE`)});
     INSERT INTO things (${names}) VALUES (${names.map(() => 1)}), (${names.map(() => 2)});
     CREATE TABLE constructors (id int PRIMARY KEY, then_id int REFERENCES things, to_string_id int REFERENCES things);
     INSERT INTO constructors VALUES (1, 1, 2)`,
    { tables: { things: WRITABLE, constructors: WRITABLE } },
  );
});

test("the schema is valid, with no notice", () => {
  expectValid(server.api.schema);
  expect(server.api.notices).toEqual([]);
});

describe.each(columns)("a column called %s", (name, field) => {
  const filter = ["and", "or", "not"].includes(field) ? `${field}_` : field;
  const lookup = `thingBy${field[0].toUpperCase()}${field.slice(1)}`;

  test("is selected, filtered, sorted, grouped and looked up, from literals and from variables", async () => {
    const query = (where: string, orderBy: string, having: string) => `{
      things(where: ${where}, orderBy: ${orderBy}) {
        nodes { ${field} } aggregate { sum { ${field} } }
        groups(by: ${name.toUpperCase()}, having: ${having}, orderBy: { key: { ${field}: DESC } }) {
          nodes { key { ${field} } count } } }
      found: ${lookup}(${field}: 2) { databaseId } }`;
    const expected = {
      things: {
        nodes: [{ [field]: 2 }, { [field]: 1 }],
        aggregate: { sum: { [field]: "3" } },
        groups: { nodes: [{ key: { [field]: 2 }, count: 1 }] },
      },
      found: { databaseId: 2 },
    };
    const literals = query(`{ ${filter}: { lt: 3 } }`, `{ ${field}: DESC }`, `{ max: { ${field}: { gt: 1 } } }`);
    expect(await server.data(literals)).toEqual(expected);
    const variables = {
      where: { [filter]: { lt: 3 } },
      orderBy: [{ [field]: "DESC" }],
      having: { max: { [field]: { gt: 1 } } },
    };
    const head = "query ($where: ThingWhere, $orderBy: [ThingOrderBy!], $having: ThingAggregateGroupWhere)";
    expect(await server.data(head + query("$where", "$orderBy", "$having"), variables)).toEqual(expected);
  });

  test("is written", async () => {
    const { createThing } = await server.data(
      `mutation ($input: CreateThingInput!) { createThing(input: $input) { thing { id ${field} } } }`,
      { input: { thing: { [field]: 7 } } },
    );
    const { id } = createThing.thing;
    expect(createThing.thing).toEqual({ id, [field]: 7 });
    expect(
      await server.data(
        `mutation ($input: UpdateThingInput!, $id: ID!) {
           updateThing(input: $input) { thing { ${field} } } deleteThing(input: { id: $id }) { deletedId } }`,
        { input: { id, increment: { [field]: 1 } }, id },
      ),
    ).toEqual({ updateThing: { thing: { [field]: 8 } }, deleteThing: { deletedId: id } });
  });

  test("is read through the library", async () => {
    const page = await server.api
      .table("things")
      .page({ where: { [filter]: { eq: 2 } }, orderBy: [{ [field]: "ASC" }] });
    expect(page.nodes.map((row) => row[field])).toEqual([2]);
  });
});

test("a table and its relations may have such names too", async () => {
  const query = `query ($where: ConstructorWhere) {
    constructor(databaseId: 1) { then { databaseId } toString { databaseId } }
    constructors(where: $where) { totalCount } }`;
  expect(JSON.stringify(await server.data(query, { where: { databaseId: { eq: 1 } } }))).toBe(
    '{"constructor":{"then":{"databaseId":1},"toString":{"databaseId":2}},"constructors":{"totalCount":1}}',
  );
});
