import {
  buildSchema,
  GraphQLScalarType,
  type GraphQLSchema,
  getIntrospectionQuery,
  graphql,
  printSchema,
  validateSchema,
} from "graphql";
import { beforeAll, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

const TABLES = `
  CREATE TYPE mood AS ENUM ('glad', 'sad');
  CREATE TABLE authors (id int PRIMARY KEY, name text, facts jsonb); INSERT INTO authors VALUES (1, 'Ann', '{"a": 1}');
  CREATE TABLE notes (id int PRIMARY KEY, author_id int REFERENCES authors, mood mood); INSERT INTO notes VALUES (1, 1, 'sad');`;

const typeDefs = `
  directive @audit(where: NoteWhere = { databaseId: { eq: 1 } }) on FIELD_DEFINITION
  interface Named { name: String }
  extend type Author implements Named { initial: String @deprecated(reason: "Use name.") }
  type Robot implements Node & Named { id: ID!, name: String }
  union Found = Author | Robot
  enum Size { SMALL LARGE }
  input Search { where: NoteWhere = { mood: { eq: SAD } }, size: Size = LARGE }
  type Query {
    found: [Found!]!
    robot: Node
    echo(search: Search = {}, order: [NoteOrderBy!] = [{ mood: DESC }]): JSON @audit
    again: Query
  }`;

const resolvers = {
  Size: { SMALL: 1, LARGE: 2 },
  JSON: new GraphQLScalarType({ name: "JSON", description: "The application's own." }),
  Found: { __resolveType: ({ isRobot }: { isRobot?: boolean }) => (isRobot ? "Robot" : "Author") },
  Robot: { __isTypeOf: ({ isRobot }: { isRobot?: boolean }) => isRobot },
  Author: { initial: ({ name }: { name: string }) => name[0] },
  Query: {
    found: () => [{ isRobot: true, name: "R" }, { databaseId: 1 }],
    robot: () => ({ isRobot: true, id: "r" }),
    echo: (_: unknown, args: object) => args,
    again: () => ({}),
  },
};

let server: TestServer;

beforeAll(async () => {
  server = await serve(TABLES, {
    extend: { typeDefs, resolvers },
    live: true,
    tables: { notes: { write: ["create"] } },
  });
});

describe("an extension", () => {
  test("gives a valid schema, with one type of each name", () => {
    const { schema } = server.api;
    const Schema = schema.constructor as typeof GraphQLSchema;
    expect(validateSchema(new Schema({ ...schema.toConfig(), assumeValid: false }))).toEqual([]);
    expect(validateSchema(buildSchema(printSchema(schema)))).toEqual([]);
    expect(schema.getType("JSON")?.description).toBe("The application's own.");
  });

  test("can use generated types in unions, interfaces and default values", async () => {
    expect(
      await server.data(
        "{ found { __typename ... on Named { name } ... on Author { initial } } robot { __typename } echo }",
      ),
    ).toEqual({
      found: [
        { __typename: "Robot", name: "R" },
        { __typename: "Author", name: "Ann", initial: "A" },
      ],
      robot: { __typename: "Robot" },
      echo: { search: { where: { mood: { eq: "SAD" } }, size: 2 }, order: [{ mood: "DESC" }] },
    });
  });

  test("leaves nothing in another instance's schema", async () => {
    const { api } = await serve(server.database);
    expect(printSchema(api.schema)).not.toMatch(/Named|Robot|application's own/);
  });

  test.each([
    [
      "interface Aged { age: Int } extend type Author implements Aged",
      "Aged.age expected but Author does not provide it",
    ],
    ["extend type Query { a(note: Note): Int }", "must be Input Type"],
    ["extend type Query { a(where: NoteWere): Int }", 'Did you mean "NoteWhere"'],
    ["extend type Author { name: Int }", '"Author.name" already exists'],
    ["type NoteEdge { a: Int }", '"NoteEdge" already exists'],
  ])("%s stops the start", async (typeDefs, problem) => {
    await expect(serve(server.database, { extend: { typeDefs } })).rejects.toThrow(problem);
  });
});

describe("introspection gives what graphql's own executor gives", () => {
  const everything = {
    specifiedByUrl: true,
    directiveIsRepeatable: true,
    schemaDescription: true,
    inputValueDeprecation: true,
  };
  test.each([
    getIntrospectionQuery(),
    getIntrospectionQuery(everything).replace(/\{$/gm, "{ __typename"),
    'query($name: String = "Author") { __proto__: __type(name: $name) { __proto__: name fields { name } } }',
    '{ a: __type(name: "Nothing") { name } __typename b: __type(name: "Mood") { kind enumValues { name @skip(if: true) } } }',
  ])("(%#)", async (source) => {
    const expected = JSON.stringify(await graphql({ schema: server.api.schema, source }));
    expect(JSON.stringify(await server.request(source)) === expected).toBe(true);
  });

  test("beside other fields, and below one", async () => {
    const query = '{ notes { totalCount } __type(name: "Note") { name } again { __schema { queryType { name } } } }';
    expect(JSON.stringify(await server.data(query))).toBe(
      '{"notes":{"totalCount":1},"__type":{"name":"Note"},"again":{"__schema":{"queryType":{"name":"Query"}}}}',
    );
  });
});

test("a chain of 1,000 tables, each with a foreign key to the one before, is served", {
  timeout: 180_000,
}, async () => {
  const tables = Array.from(
    { length: 1000 },
    (_, n) => `CREATE TABLE link_${n} (id int PRIMARY KEY, previous_id int REFERENCES link_${Math.max(0, n - 1)});`,
  );
  const rows = "INSERT INTO link_998 VALUES (1); INSERT INTO link_999 VALUES (2, 1);";
  const chain = await serve(tables.join("") + rows, { aggregates: false });
  expect(await chain.data("{ link999(databaseId: 2) { previous { databaseId } } }")).toEqual({
    link999: { previous: { databaseId: 1 } },
  });
});
