import { beforeAll, describe, expect, test } from "vitest";
import type { TableConfig } from "../../src/config/types.js";
import { serve, type TestServer } from "../support/api.js";
import { bearer, roleName, SECRET } from "../support/tokens.js";

const TABLES = ["projects", "tasks", "labels", "task_labels"];
const TENANTS = ["red", "blue"];

// Rows point across tenants on purpose, so that no path is safe merely because its parent was.
const SCHEMA = `
  CREATE TABLE projects (id int PRIMARY KEY, tenant text NOT NULL, name text NOT NULL UNIQUE);
  CREATE TABLE tasks (id int PRIMARY KEY, tenant text NOT NULL, project_id int NOT NULL REFERENCES projects,
                      title text NOT NULL, hours int NOT NULL);
  CREATE TABLE labels (id int PRIMARY KEY, tenant text NOT NULL, name text NOT NULL);
  CREATE TABLE task_labels (task_id int REFERENCES tasks, label_id int REFERENCES labels, tenant text NOT NULL,
                            PRIMARY KEY (task_id, label_id));
  CREATE INDEX ON tasks (hours, id);
  INSERT INTO projects SELECT n, (ARRAY['red', 'blue'])[n % 2 + 1], 'project ' || n FROM generate_series(1, 6) n;
  INSERT INTO tasks SELECT n, (ARRAY['red', 'blue', 'blue'])[n % 3 + 1], n * n % 7 % 5 + 1, 'task ' || n, n * 5 % 11
    FROM generate_series(1, 24) n;
  INSERT INTO labels SELECT n, (ARRAY['red', 'blue'])[n % 2 + 1], 'label ' || n FROM generate_series(1, 4) n;
  INSERT INTO task_labels SELECT t, l, (ARRAY['red', 'blue'])[(t / 4 + l / 3) % 2 + 1]
    FROM generate_series(1, 24) t, generate_series(1, 4) l WHERE (t + l) % 5 < 3;
  ANALYZE;`;

const PAGE_INFO = "pageInfo { hasNextPage hasPreviousPage }";

const PATHS = {
  connection: "{ tasks(first: 100) { edges { cursor node { title } } } }",
  "backward page": `{ tasks(last: 9, orderBy: { hours: DESC }) { nodes { title } ${PAGE_INFO} } }`,
  offset: `{ tasks(first: 3, offset: 2) { nodes { title } ${PAGE_INFO} } }`,
  "cursor and its flags": `query ($first: String, $last: String) {
    ahead: tasks(first: 2, after: $first) { nodes { title } ${PAGE_INFO} }
    behind: tasks(last: 2, before: $last) { nodes { title } ${PAGE_INFO} } }`,
  "filter that widens":
    "{ tasks(where: { or: [{ hours: { gte: 0 } }, { not: { hours: { lt: 0 } } }] }) { nodes { title } } }",
  "nested connection": `{ projects { nodes { tasks(first: 2) { nodes { title } ${PAGE_INFO} } } } }`,
  "to-one": "{ tasks { nodes { project { name } } } }",
  "to-one of a to-one": "{ taskLabels(first: 100) { nodes { task { project { name } } label { name } } } }",
  "junction table": "{ taskLabels(first: 100) { nodes { taskId labelId } } }",
  "many-to-many": "{ tasks { nodes { labels { totalCount nodes { name } } } } }",
  "many-to-many, back": "{ labels { nodes { tasks { nodes { title } } } } }",
  node: `query ($one: ID!, $other: ID!) {
    one: node(id: $one) { id ... on Task { title } } other: node(id: $other) { id ... on Task { title } } }`,
  nodes: "query ($ids: [ID!]!) { nodes(ids: $ids) { ... on Task { title project { name } labels { totalCount } } } }",
  "look-up by key": "{ one: project(databaseId: 1) { name } two: project(databaseId: 2) { name } }",
  "look-up by unique column":
    '{ one: projectByName(name: "project 1") { id } two: projectByName(name: "project 2") { id } }',
  "to-one filter": '{ tasks(where: { project: { name: { startsWith: "project" } } }) { nodes { title } } }',
  "negated to-one filter": '{ tasks(where: { not: { project: { name: { like: "%" } } } }) { nodes { title } } }',
  some: '{ projects(where: { tasks: { some: { title: { in: ["task 1", "task 3", "task 7", "task 21"] } } } }) { nodes { name } } }',
  none: "{ labels(where: { tasks: { none: { hours: { eq: 4 } } } }) { nodes { name } } }",
  every: "{ projects(where: { tasks: { every: { hours: { lt: 9 } } } }) { nodes { name } } }",
  "many-to-many filter": "{ tasks(where: { labels: { some: { databaseId: { lt: 3 } } } }) { nodes { title } } }",
  "order by a to-one": "{ tasks(orderBy: { project: { name: DESC } }) { edges { cursor node { title } } } }",
  "order by a count": "{ projects(orderBy: { tasks: { count: DESC } }) { edges { cursor node { name } } } }",
  "order by a many-to-many count": "{ labels(orderBy: { tasks: { count: ASC } }) { edges { cursor } } }",
  totalCount: "{ tasks { totalCount } }",
  "nested counts": "{ projects { nodes { tasks { totalCount estimatedCount } } } }",
  aggregate: "{ tasks { aggregate { count sum { hours } min { title } max { title } } } }",
  "nested aggregate": "{ labels { nodes { tasks { aggregate { count sum { hours } } } } } }",
  groups: `{ tasks { groups(by: [PROJECT_ID], having: { count: { gt: 1 } }, orderBy: { count: DESC }) {
    totalCount nodes { key { projectId } count sum { hours } } } } }`,
  "nested groups": "{ projects { nodes { tasks { groups(by: [HOURS]) { nodes { key { hours } count } } } } } }",
};

const member = roleName("member");
const scoped: TableConfig = { scope: ({ claims }) => ({ tenant: { eq: claims.tenant } }), columns: { tenant: false } };

const GUARDS = {
  "row security": () =>
    serve(
      `${SCHEMA} CREATE ROLE ${member}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${member};
      ${TABLES.map(
        (table) => `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
          CREATE POLICY own ON ${table} USING (tenant = current_setting('request.jwt.claims')::json ->> 'tenant');`,
      ).join("")}`,
      { auth: { secret: SECRET, roles: [member] }, pool: { max: 2, waitMs: 30_000 }, limits: { timeoutMs: 30_000 } },
    ),
  scope: () =>
    serve(SCHEMA, {
      auth: { secret: SECRET },
      tables: Object.fromEntries(TABLES.map((table) => [table, scoped])),
      pool: { max: 2, waitMs: 30_000 },
      limits: { timeoutMs: 30_000 },
    }),
};

/** The oracle: a database from which all other tenants' rows are truly gone. */
const serveOnly = (tenant: string) =>
  serve(`${SCHEMA} SET session_replication_role = replica;
    ${TABLES.map((table) => `DELETE FROM ${table} WHERE tenant <> '${tenant}'; ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;`).join("")}`);

let variables: object;
const unguarded: Record<string, unknown> = {};
const expected: Record<string, Record<string, unknown>> = { red: {}, blue: {} };

beforeAll(async () => {
  const open = await serve(SCHEMA);
  const { edges } = (await open.data("{ tasks(first: 24) { edges { cursor node { id } } } }")).tasks;
  const ids = edges.map((edge: { node: { id: string } }) => edge.node.id);
  variables = { first: edges[1].cursor, last: edges[23].cursor, one: ids[0], other: ids[2], ids };
  for (const [path, query] of Object.entries(PATHS)) unguarded[path] = await open.data(query, variables);
  for (const tenant of TENANTS) {
    const alone = await serveOnly(tenant);
    for (const [path, query] of Object.entries(PATHS)) expected[tenant][path] = await alone.data(query, variables);
  }
});

describe.each(Object.entries(GUARDS))("under %s", (_, start) => {
  let server: TestServer;
  beforeAll(async () => {
    server = await start();
  });
  const ask = async (tenant: string, query: string) =>
    server.data(query, variables, await bearer({ role: member, tenant }));

  test.each(Object.entries(PATHS))("%s answers as if the other tenant's rows did not exist", async (path, query) => {
    for (const tenant of TENANTS) {
      expect(expected[tenant][path], "the fixture would not show a leak").not.toEqual(unguarded[path]);
      expect(await ask(tenant, query)).toEqual(expected[tenant][path]);
    }
  });

  test("both tenants take every path at once on a pool of two", async () => {
    const asks = Object.entries(PATHS).flatMap(([path, query]) =>
      [...TENANTS, ...TENANTS].map(async (tenant) => expect(await ask(tenant, query)).toEqual(expected[tenant][path])),
    );
    await Promise.all(asks);
    const connections = await server.database.query(
      "SELECT FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'edgewise'",
    );
    expect(connections).toHaveLength(2);
  });

  test("estimatedCount is exact, since the planner's figure tells of hidden rows", async () => {
    const query = `{ all: tasks { estimatedCount }
      some: tasks(where: { title: { like: "task 1%" } }) { estimatedCount groups(by: [HOURS]) { totalCount } } }`;
    expect(await ask("red", query)).toMatchObject({ all: { estimatedCount: 8 }, some: { estimatedCount: 3 } });
    expect(await ask("green", query)).toMatchObject({ all: { estimatedCount: 0 }, some: { estimatedCount: 0 } });
  });

  test("a claim is a value, never SQL", async () => {
    expect(await ask("red' OR true --", "{ tasks { totalCount } }")).toEqual({ tasks: { totalCount: 0 } });
  });

  test("the library, as a user, sees the same rows", async () => {
    const tasks = server.api.as({ claims: { role: member, tenant: "red" } }).table("tasks");
    expect(await tasks.page({ first: 0 }, { totalCount: true })).toMatchObject({ totalCount: 8 });
  });
});
