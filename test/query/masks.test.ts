import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { bearer, SECRET } from "../support/tokens.js";

const own = ({ claims }) => ("admin" in claims ? true : { id: { eq: claims.sub } });

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE users (id int PRIMARY KEY, salary int NOT NULL, badge text NOT NULL UNIQUE, mentor_id int REFERENCES users, pin text);
    CREATE INDEX ON users (salary, id);
    INSERT INTO users VALUES (1, 9100, 'b1', 3, 'x'), (2, 5200, 'b2', 3, 'x'), (3, 7300, 'b3', NULL, 'x');`,
    {
      auth: { secret: SECRET },
      viewer: { table: "users", where: ({ claims }) => ("admin" in claims ? true : { id: { eq: claims.sub } }) },
      tables: {
        users: {
          columns: {
            salary: { visible: own },
            badge: { visible: own },
            mentor_id: { visible: own },
            pin: { writeOnly: true },
          },
          write: ["create"],
        },
      },
    },
  );
});

const as = async (claims: object, query: string, variables?: object) =>
  server.data(query, variables, await bearer({ ...claims }));
const ids = ({ nodes }) => nodes.map(({ databaseId }) => databaseId);

test("a masked column is NULL in the rows where the user may not see it", async () => {
  const query = "{ users { nodes { salary } } }";
  expect((await as({ sub: "2" }, query)).users.nodes).toEqual([{ salary: null }, { salary: 5200 }, { salary: null }]);
  expect((await as({ admin: true }, query)).users.nodes).toEqual([
    { salary: 9100 },
    { salary: 5200 },
    { salary: 7300 },
  ]);
});

test("filters, look-ups, aggregates and groups see the NULL too", async () => {
  const data = await as(
    { sub: "2" },
    `{ rich: users(where: { salary: { gt: 6000 } }) { totalCount }
      unknown: users(where: { salary: { isNull: true } }) { nodes { databaseId } }
      mentored: users(where: { mentor: { salary: { gt: 0 } } }) { totalCount }
      other: userByBadge(badge: "b1") { databaseId } mine: userByBadge(badge: "b2") { databaseId }
      users { aggregate { max { salary } sum { salary } } groups(by: [SALARY], having: { max: { salary: { gt: 0 } } }) { nodes { count key { salary } } } } }`,
  );
  expect(data).toMatchObject({
    rich: { totalCount: 0 },
    mentored: { totalCount: 0 },
    other: null,
    mine: { databaseId: 2 },
  });
  expect(ids(data.unknown)).toEqual([1, 3]);
  expect(data.users.aggregate).toEqual({ max: { salary: 5200 }, sum: { salary: "5200" } });
  expect(data.users.groups.nodes).toEqual([{ count: 1, key: { salary: 5200 } }]);
});

test("an order by it pages through every row, and no cursor holds a masked value", async () => {
  const query =
    "query($after: String) { users(first: 1, after: $after, orderBy: { salary: ASC }) { nodes { databaseId } pageInfo { endCursor } } }";
  const seen = [];
  for (let after = null, turn = 0; turn < 3; turn++) {
    const { users } = await as({ sub: "1" }, query, { after });
    after = users.pageInfo.endCursor;
    expect(Buffer.from(after, "base64url").toString()).not.toMatch(/5200|7300/);
    seen.push(...ids(users));
  }
  expect(seen).toEqual([1, 2, 3]);
});

test("a masked foreign key leads nowhere, in either direction", async () => {
  const { users } = await as(
    { sub: "2" },
    "{ users { nodes { mentor { databaseId } users { nodes { databaseId } } } } }",
  );
  expect(users.nodes.map(({ mentor }) => mentor?.databaseId)).toEqual([undefined, 3, undefined]);
  expect(users.nodes.map((user) => ids(user.users))).toEqual([[], [], [2]]);
});

test("a missing claim refuses only the queries that read the column", async () => {
  const headers = await bearer({});
  expect((await server.data("{ users { totalCount } }", {}, headers)).users.totalCount).toBe(3);
  expect(await server.error("{ users { nodes { salary } } }", {}, headers)).toEqual({
    code: "FORBIDDEN",
    message: expect.stringContaining('"sub"'),
  });
});

test("the library masks too, and a write-only column is in no read", async () => {
  const users = server.api.as({ claims: { sub: 1 } }).table("users");
  expect(await users.find({ databaseId: 2 })).toEqual({
    id: expect.any(String),
    databaseId: 2,
    salary: null,
    badge: null,
    mentorId: null,
  });
  await expect(users.count({ where: { pin: { eq: "x" } } })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(server.api.table("users").find({ databaseId: 2 })).rejects.toThrow("as({ claims })");
  expect(await server.api.table("users").find({ databaseId: 2 }, { columns: ["databaseId"] })).toEqual({
    databaseId: 2,
  });
});

test("the viewer is the user's own row, and never one of several", async () => {
  const query = "{ viewer { salary mentor { databaseId } } }";
  expect(await as({ sub: "1" }, query)).toEqual({ viewer: { salary: 9100, mentor: { databaseId: 3 } } });
  expect(await as({ sub: "9" }, query)).toEqual({ viewer: null });
  expect((await server.error(query, {}, await bearer({ admin: true }))).code).toBe("INTERNAL_SERVER_ERROR");
});

test("an anonymous user has no viewer", async () => {
  const open = await serve(server.database, { viewer: { table: "users", where: own } });
  expect(await open.data("{ viewer { databaseId } }")).toEqual({ viewer: null });
});

test("what is computed from a masked column is masked with it", async () => {
  await server.database.query(`
    CREATE FUNCTION pay_of(u users, months int DEFAULT 1) RETURNS int STABLE LANGUAGE sql AS 'SELECT u.salary * months';
    CREATE FUNCTION pays(u users) RETURNS SETOF int STABLE LANGUAGE sql AS 'SELECT u.salary';`);
  const computed = {
    yearly: { sql: "SALARY * 12", notNull: true },
    both: "badge || salary",
    whole: "to_jsonb(users) ->> ('sal' || 'ary')",
    next: "id + 1",
  };
  const columns = { salary: { visible: own }, badge: { visible: { id: { lt: 3 } } } };
  const other = await serve(server.database, {
    auth: { secret: SECRET },
    functions: { pay_of: true, pays: true },
    tables: { users: { columns, computed } },
  });
  const query =
    "{ users(last: 2) { nodes { yearly both whole next payOf(months: 2) pays } } rich: users(where: { payOf: { args: { months: 1 }, gt: 0 } }) { totalCount } }";
  expect(await other.data(query, {}, await bearer({ sub: "2" }))).toEqual({
    users: {
      nodes: [
        { yearly: 62400, both: "b25200", whole: "5200", next: 3, payOf: 10400, pays: [5200] },
        { yearly: null, both: null, whole: null, next: 4, payOf: null, pays: [null] },
      ],
    },
    rich: { totalCount: 1 },
  });
});

test("an order by a masked column that the scope pins still meets every row", async () => {
  const other = await serve(server.database, {
    tables: { users: { scope: { pin: { eq: "x" } }, columns: { pin: { visible: { id: { eq: 2 } } } } } },
  });
  const seen = [];
  for await (const [row] of other.api
    .as({ claims: {} })
    .table("users")
    .chunks({ size: 1, orderBy: { pin: "ASC" } }))
    seen.push(row.databaseId);
  expect(seen).toEqual([2, 1, 3]);
});
