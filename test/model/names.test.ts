import type { GraphQLEnumType } from "graphql";
import { describe, expect, test } from "vitest";
import type { TestServer } from "../support/api.js";
import { expectValid, fieldNames, fieldTypes, rootFields, serveInTurn, WRITABLE } from "../support/schema.js";

// Clients are written against these names. A test here that has to change is a breaking change.

const keyed = (...names: string[]) => names.map((name) => `CREATE TABLE ${name} (id int PRIMARY KEY);`).join("");

async function serveWritable(...names: string[]) {
  const tables = Object.fromEntries(names.map((name) => [name.replaceAll('"', ""), WRITABLE]));
  const server = await serveInTurn(keyed(...names), { tables });
  expectValid(server.api.schema);
  return server;
}

const typesOfQuery = (server: TestServer) => {
  const { node, nodes, ...fields } = fieldTypes(server, "Query");
  return fields;
};

describe("tables", () => {
  test.each([
    ["invoice_lines", "InvoiceLine", "invoiceLines", "invoiceLine"],
    ["invoice_line", "InvoiceLine", "invoiceLines", "invoiceLine"],
    ['"Order Details"', "OrderDetail", "orderDetails", "orderDetail"],
    ["person", "Person", "people", "person"],
    ["persons", "Person", "persons", "person"],
    ["series", "Series", "series", "seriesByDatabaseId"],
    ["edges", "Edge", "edges", "edge"],
    ["subscriptions", "SubscriptionRow", "subscriptions", "subscription"],
    ["queries", "QueryRow", "queries", "query"],
    ["viewers", "ViewerRow", "viewers", "viewer"],
    ["dates", "DateRow", "dates", "date"],
    ["string_filters", "StringFilterRow", "stringFilters", "stringFilter"],
    ["user_connections", "UserConnectionRow", "userConnections", "userConnection"],
    ["daily_aggregates", "DailyAggregateRow", "dailyAggregates", "dailyAggregate"],
    ["create_user_inputs", "CreateUserInputRow", "createUserInputs", "createUserInput"],
  ])("%s is %s, with no notice", async (table, type, connection, lookup) => {
    const server = await serveWritable(table);
    expect(typesOfQuery(server)).toEqual({ [connection]: `${type}Connection`, [lookup]: type });
    expect(server.api.notices).toEqual([]);
  });

  test.each([
    ["nodes", "NodeRow", "nodeRows", "nodeRow"],
    ["client_mutation_id", "ClientMutationId", "clientMutationIdRows", "clientMutationIdRow"],
    ['"2fa_codes"', "_2faCode", "_2faCodes", "_2faCode"],
    ["_migrations", "Migration", "migrations", "migration"],
    ["数", "U6570", "u6570s", "u6570"],
  ])("%s is repaired to %s, with one notice", async (table, type, connection, lookup) => {
    const server = await serveWritable(table);
    expect(typesOfQuery(server)).toEqual({ [connection]: `${type}Connection`, [lookup]: type });
    expect(server.api.notices).toEqual([expect.stringContaining(`is served as ${type} (${connection})`)]);
  });

  test("ordinary neighbours keep their plain names", async () => {
    const server = await serveWritable("users", "user_groups", "forms", "form_fields", "media", "media_lists");
    expect(rootFields(server).join(" ")).toBe(
      "formFields formField forms form media mediaByDatabaseId mediaLists mediaList userGroups userGroup users user",
    );
    expect(server.api.notices).toEqual([]);
  });

  test.each([
    ["item", "items"],
    ["items", "_items"],
    ["items", "_item"],
    ['"Items"', "items"],
  ])("%s wins its name over %s", async (winner, loser) => {
    const server = await serveInTurn(`${keyed(loser, winner)} INSERT INTO ${winner} VALUES (1);`);
    expect(await server.data("{ items { totalCount } items_2 { totalCount } item_2(databaseId: 1) { id } }")).toEqual({
      items: { totalCount: 1 },
      items_2: { totalCount: 0 },
      item_2: null,
    });
    expect(server.api.notices).toEqual([expect.stringContaining(`"${loser}" is served as Item_2 (items_2)`)]);
  });

  test("a table of a later schema takes that schema's name where its own is taken", async () => {
    const sql = `CREATE SCHEMA audit; ${keyed("users", "audit.users", "audit.events")}`;
    const server = await serveInTurn(sql, { schemas: ["public", "audit"] });
    expect(rootFields(server)).toEqual(["users", "user", "events", "event", "auditUsers", "auditUser"]);
    expect(server.api.notices).toEqual([expect.stringContaining('"audit.users" is served as AuditUser')]);
  });

  test("a name with a dot has other ids than the table that it spells", async () => {
    const sql = `CREATE SCHEMA a; ${keyed('"a.b"', "a.b")} INSERT INTO "a.b" VALUES (1); INSERT INTO a.b VALUES (1);`;
    const { data } = await serveInTurn(sql, { schemas: ["public", "a"] });
    const { aB, b } = await data("{ aB(databaseId: 1) { id } b(databaseId: 1) { id } }");
    expect(await data("query ($ids: [ID!]!) { nodes(ids: $ids) { __typename } }", { ids: [aB.id, b.id] })).toEqual({
      nodes: [{ __typename: "AB" }, { __typename: "B" }],
    });
  });

  test("a look-up makes way for a table", async () => {
    const server = await serveInTurn(`
      CREATE TABLE users (id int PRIMARY KEY, email text UNIQUE); ${keyed("user_by_email")}`);
    expect(typesOfQuery(server)).toMatchObject({ userByEmail: "UserByEmail", userByEmail_2: "User" });
    expect(server.api.notices).toEqual([
      'A look-up of "users" is served as userByEmail_2, since userByEmail is taken.',
    ]);
  });
});

describe("mutations", () => {
  test.each([
    ["posts", "Post", "Posts", ["post", "postEdge"], "posts"],
    ["series", "Series", "ManySeries", ["series", "seriesEdge"], "series"],
    ["subscriptions", "Subscription", "Subscriptions", ["subscription", "subscriptionEdge"], "subscriptions"],
    ["nodes", "NodeRow", "NodeRows", ["node", "nodeEdge"], "nodes"],
  ])("of %s", async (table, one, many, row, rows) => {
    const server = await serveInTurn(`CREATE TABLE ${table} (id int PRIMARY KEY, title text)`, {
      tables: { [table]: WRITABLE },
    });
    const names = ["Create", "Update", "Delete"].flatMap((action) => [action + one, action + many]);
    expect(fieldTypes(server, "Mutation")).toEqual(
      Object.fromEntries(names.map((name) => [name[0].toLowerCase() + name.slice(1), `${name}Payload`])),
    );
    const own = (type: string) => fieldNames(server, type).filter((name) => name !== "clientMutationId");
    expect(names.map((name) => own(`${name}Payload`))).toEqual([row, [rows], row, ["count"], ["deletedId"], ["count"]]);
    expect([own(`Create${one}Input`), own(`Create${many}Input`)]).toEqual([[row[0]], [rows]]);
  });

  test("a table called client_mutation_id can be written to", async () => {
    const { data } = await serveWritable("client_mutation_id");
    const query = `mutation {
      made: createClientMutationIdRow(input: { clientMutationId: "x", clientMutationIdRow: { databaseId: 7 } }) {
        clientMutationId clientMutationIdRow { databaseId } } }`;
    expect(await data(query)).toEqual({ made: { clientMutationId: "x", clientMutationIdRow: { databaseId: 7 } } });
  });
});

describe("columns", () => {
  test("each gets a field of its own, and each repair one notice", async () => {
    const { data, api } = await serveInTurn(`
      CREATE TABLE t (database_id int, __x int, x int, user_name int, "userName" int, "2nd" int, "a""b" int,
                      "unit price" int, id int PRIMARY KEY);
      INSERT INTO t VALUES (1, 2, 3, 4, 5, 6, 7, 8, 9)`);
    const row = { databaseId_2: 1, x_2: 2, x: 3, userName: 4, userName_2: 5, _2nd: 6, aB: 7, unitPrice: 8 };
    expect(await data(`{ t(databaseId: 9) { ${Object.keys(row)} } }`)).toEqual({ t: row });
    expect(api.notices.map((notice) => /served as (\w+)/.exec(notice)?.[1]).sort()).toEqual([
      "_2nd",
      "aB",
      "databaseId_2",
      "userName_2",
      "x_2",
    ]);
  });
});

describe("enums", () => {
  async function enumValues(labels: string[]) {
    const list = labels.map((label) => `'${label}'`);
    const { api } = await serveInTurn(`CREATE TYPE kind AS ENUM (${list}); CREATE TABLE t (id kind PRIMARY KEY)`);
    expectValid(api.schema);
    return { names: (api.schema.getType("Kind") as GraphQLEnumType).getValues().map(({ name }) => name), api };
  }

  test("plain labels become constants, with no notice", async () => {
    const { names, api } = await enumValues(["mid-high", "inProgress", "on hold", "PG-13", "true", "null"]);
    expect(names).toEqual(["MID_HIGH", "IN_PROGRESS", "ON_HOLD", "PG_13", "TRUE", "NULL"]);
    expect(api.notices).toEqual([]);
  });

  test.each([
    ["A+ A- AB+", "A_PLUS A_MINUS AB_PLUS"],
    ["C++ C# C", "C_PLUS_PLUS C_SHARP C"],
    ["<18 18+ >=65 != -1 5%", "LT_18 _18_PLUS GT_EQ_65 NOT_EQ MINUS_1 _5_PERCENT"],
    ["é e", "E_2 E"],
    ["a A a_2", "A A_3 A_2"],
    [" ?", "EMPTY U003F"],
  ])("%j are %s, with one notice", async (labels, expected) => {
    const { names, api } = await enumValues(labels.split(" "));
    expect(names.join(" ")).toBe(expected);
    expect(api.notices).toEqual([expect.stringContaining('Enum "kind" serves')]);
  });

  test("an enum makes way for a table, a reserved name and another enum's filter", async () => {
    const server = await serveInTurn(`
      CREATE TYPE status AS ENUM ('a'); CREATE TYPE viewer AS ENUM ('a');
      CREATE TYPE size AS ENUM ('a'); CREATE TYPE size_list AS ENUM ('a');
      CREATE TABLE statuses (id int PRIMARY KEY, a status, b viewer, c size[], d size_list)`);
    expectValid(server.api.schema);
    expect(fieldTypes(server, "Status")).toMatchObject({
      a: "StatusEnum",
      b: "ViewerEnum",
      c: "[Size]",
      d: "SizeListEnum",
    });
    expect(server.api.notices).toHaveLength(3);
  });
});
