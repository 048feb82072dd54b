import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { bearer, SECRET } from "../support/tokens.js";
import { globalId, linesOf, trigger, WRITABLE, writerFor } from "./support.js";

const scope = ({ claims }) => ({ org: { eq: claims.org } });
const SCHEMA = `
  CREATE TABLE projects (id serial PRIMARY KEY, org int NOT NULL, code text UNIQUE, UNIQUE (org, id));
  CREATE TABLE countries (code text PRIMARY KEY);
  CREATE TABLE tasks (
    id serial PRIMARY KEY, org int NOT NULL, title varchar(9) NOT NULL DEFAULT 'x' CHECK (title <> ''), slug text UNIQUE,
    project_id int NOT NULL, FOREIGN KEY (org, project_id) REFERENCES projects (org, id),
    parent_id int REFERENCES tasks, country_id text REFERENCES countries);
  CREATE TABLE tags (id serial PRIMARY KEY, org int NOT NULL, name text UNIQUE);
  CREATE TABLE task_tags (
    id serial PRIMARY KEY, task_id int REFERENCES tasks, tag_name text REFERENCES tags (name), added_by text, UNIQUE (task_id, tag_name));
  CREATE TABLE teams (id serial PRIMARY KEY);
  CREATE TABLE seats (id serial PRIMARY KEY, team_id int NOT NULL REFERENCES teams, holder text);
  ${trigger("BEFORE INSERT", "tasks", "IF NEW.title = 'rude' THEN RAISE 'Be kind.'; END IF; RETURN CASE WHEN NEW.title IS DISTINCT FROM 'drop' THEN NEW END;")}`;

let server: TestServer;
beforeAll(async () => {
  server = await serve(SCHEMA, {
    auth: { secret: SECRET },
    limits: { maxDepth: 3, maxRows: 500 },
    tables: {
      projects: { ...WRITABLE, scope, columns: { org: false } },
      tasks: { ...WRITABLE, scope, columns: { org: false } },
      tags: { scope },
      task_tags: {
        write: {
          create: { set: ({ claims }) => ({ added_by: claims.sub }) },
          delete: { where: ({ claims }) => ({ added_by: { eq: claims.sub } }) },
        },
      },
      teams: { ...WRITABLE, scope: ({ claims }) => ({ seats: { some: { holder: { eq: claims.sub } } } }) },
      seats: WRITABLE,
    },
  });
});
beforeEach(() =>
  server.database.query(`TRUNCATE projects, countries, tags, teams RESTART IDENTITY CASCADE;
    INSERT INTO projects (org) VALUES (1), (1), (2); INSERT INTO countries VALUES ('fr');
    INSERT INTO tasks (org, project_id, slug) VALUES (1, 1, 'taken'), (1, 1, NULL);
    INSERT INTO tags (org, name) VALUES (1, 'a'), (1, 'b'), (1, 'c'), (2, 'hidden');
    INSERT INTO task_tags (task_id, tag_name, added_by) VALUES (1, 'a', 'ann'), (1, 'hidden', 'ann'), (2, 'a', 'bo');`),
);

const ANN = { sub: "ann", org: 1 };
const ann = writerFor(() => server, ANN);
const lines = (query: string) => linesOf(server, query);
const links = () => lines("SELECT task_id, tag_name FROM task_tags ORDER BY 1, 2");
const [a, b, c, hidden] = [1, 2, 3, 4].map((id) => globalId("tags", id));
const [first, second] = [1, 2].map((id) => globalId("tasks", id));
const project = (id: number) => ({ id: globalId("projects", id) });

describe("a to-one", () => {
  test("takes a global id in place of its columns, and null unlinks", async () => {
    const task = { project: project(2), parent: { id: first }, country: { id: globalId("countries", "fr") } };
    const { id } = (await ann.ok("createTask", { task }, "task { id }")).task;
    expect(await lines("SELECT org, project_id, parent_id, country_id FROM tasks WHERE id = 3")).toEqual(["1 2 1 fr"]);
    await ann.ok("updateTask", { id, patch: { project: project(1), parent: null } });
    expect(await lines("SELECT org, project_id, parent_id FROM tasks WHERE id = 3")).toEqual(["1 1 null"]);
  });

  test.each([
    [
      { project: project(1), projectId: 1 },
      "INVALID_ARGUMENT",
      '"input.task.projectId" is also set by "input.task.project"',
    ],
    [{}, "INVALID_ARGUMENT", '"input.task.projectId" is required'],
    [{ project: null }, "INVALID_ARGUMENT", '"input.task.projectId" is required'],
    [{ project: { id: first } }, "INVALID_ARGUMENT", '"input.task.project.id" expected the global id of one Project'],
    [{ project: project(3) }, "FORBIDDEN", '"input.task.project" names no Project'],
    [{ projectId: 1, parent: { id: globalId("tasks", 9) } }, "CONSTRAINT_VIOLATION", '"input.task.parent"'],
    [{ projectId: 1, parent: { id: globalId("tasks", "x") } }, "INVALID_ARGUMENT", '"input.task.parent"'],
    [{ projectId: project(1).id }, "INVALID_ARGUMENT", "Write project: { id: … }"],
    [{ projectId: 1, countryId: globalId("countries", "fr") }, "INVALID_ARGUMENT", "Write country: { id: … }"],
  ])("refuses %j", async (task, code, words) => {
    expect(await ann.refused("createTask", { task })).toMatchObject({ code, message: expect.stringContaining(words) });
  });
});

describe("a many-to-many", () => {
  const change = (id: string, tags: object) => ({ id, patch: { tags } });

  test("adds what is missing and removes what is there, under the junction's `set`", async () => {
    await ann.ok("updateTask", change(first, { add: [a, b, b], remove: [c] }));
    expect(await lines("SELECT id, added_by FROM task_tags WHERE task_id = 1 ORDER BY 1")).toEqual([
      "1 ann",
      "2 ann",
      "4 ann",
    ]);
    await ann.ok("updateTask", change(first, { remove: [a] }));
    expect(await links()).toEqual(["1 b", "1 hidden", "2 a"]);
  });

  test("leaves alone the links to rows out of sight", async () => {
    await ann.ok("updateTask", change(first, { remove: [hidden] }));
    await ann.ok("updateTask", change(first, { set: [c] }));
    expect(await links()).toEqual(["1 c", "1 hidden", "2 a"]);
  });

  test.each([
    [second, { set: [b] }, "FORBIDDEN", '"input.patch.tags"'],
    [second, { remove: [a] }, "FORBIDDEN", "not yours to delete"],
    [first, { add: [b, hidden] }, "FORBIDDEN", '"input.patch.tags.add[1]" names no Tag'],
    [first, { set: [b, globalId("tags", 9)] }, "FORBIDDEN", '"input.patch.tags.set[1]" names no Tag'],
    [first, { add: [first] }, "INVALID_ARGUMENT", '"input.patch.tags.add[0]"'],
    [first, { add: [b], remove: [b] }, "INVALID_ARGUMENT", "is also in add"],
    [first, { add: [b], set: [] }, "INVALID_ARGUMENT", "cannot stand beside"],
  ])("refuses on %s: %j", async (id, tags, code, words) => {
    const before = await links();
    expect(await ann.refused("updateTask", change(id, tags))).toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
    expect(await links()).toEqual(before);
  });

  test("changes for each row of a bulk update, up to a limit", async () => {
    const input = { where: { projectId: { eq: 1 } }, atMost: 999, patch: { tags: { add: [a, b] } } };
    expect(await ann.ok("updateTasks", input, "count")).toEqual({ count: 2 });
    expect(await links()).toEqual(["1 a", "1 b", "1 hidden", "2 a", "2 b"]);
    await server.database.query("INSERT INTO tasks (org, project_id) SELECT 1, 1 FROM generate_series(1, 300)");
    expect(await ann.refused("updateTasks", input)).toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  test("ends as one of several concurrent `set`s asked", async () => {
    await Promise.all([[a], [b], [c], [a], [b], [c]].map((set) => ann.ok("updateTask", change(first, { set }))));
    expect(await lines("SELECT FROM task_tags WHERE task_id = 1 AND tag_name <> 'hidden'")).toHaveLength(1);
  });
});

describe("a to-many", () => {
  const withTasks = (...create: object[]) => ({ project: { tasks: { create } } });

  test("creates rows at any depth, each under its own parent", async () => {
    const child = (title: string) => ({ title, projectId: 1, tags: { add: [b] } });
    const tree = (title: string) => ({ title, tasks: { create: [child(`${title}1`), child(`${title}2`)] } });
    const projects = ["p", "q"].map((code) => ({ code, tasks: { create: [tree(code)] } }));
    await ann.ok("createProjects", { projects });
    await ann.ok("updateProject", { ...project(2), patch: { tasks: { create: [{ title: "r" }] } } });
    expect(await lines("SELECT title, project_id, parent_id FROM tasks WHERE id > 2 ORDER BY id")).toEqual([
      "p 4 null",
      "q 5 null",
      "p1 1 3",
      "p2 1 3",
      "q1 1 4",
      "q2 1 4",
      "r 2 null",
    ]);
    expect(await lines("SELECT FROM task_tags WHERE tag_name = 'b'")).toHaveLength(4);
  });

  const deep = (levels: number): object => ({
    projectId: 1,
    ...(levels > 0 && { tasks: { create: [deep(levels - 1)] } }),
  });
  test.each([
    [{ title: "far too long" }, "INVALID_ARGUMENT", '"input.project.tasks.create[1].title"'],
    [{ title: "" }, "CONSTRAINT_VIOLATION", '"input.project.tasks.create[1]"'],
    [{ slug: "taken" }, "CONSTRAINT_VIOLATION", '"input.project.tasks.create[1]"'],
    [{ countryId: "xx" }, "CONSTRAINT_VIOLATION", '"input.project.tasks.create[1]"'],
    [{ title: "rude" }, "CONSTRAINT_VIOLATION", 'Be kind. See "input.project.tasks.create"'],
    [{ tags: { add: [hidden] } }, "FORBIDDEN", '"input.project.tasks.create[1].tags.add[0]"'],
    [{ projectId: 1 }, "INVALID_ARGUMENT", '"input.project.tasks.create[1].projectId" is also set'],
    [{ project: project(1) }, "INVALID_ARGUMENT", '"input.project.tasks.create[1].project" is set'],
    [{ title: "drop", tags: { add: [a] } }, "CONSTRAINT_VIOLATION", "no row to belong to"],
    [{ tasks: { create: [deep(2)] } }, "LIMIT_EXCEEDED", "maxDepth"],
  ])("saves nothing, and gives the path, if one row is %j", async (bad, code, words) => {
    expect(await ann.refused("createProject", withTasks({}, bad, { title: "z", slug: "free" }))).toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
    expect(await lines("SELECT FROM projects UNION ALL SELECT FROM tasks")).toHaveLength(5);
  });

  test("may be what puts its parent in the scope", async () => {
    const team = (holder: string) => ({ team: { seats: { create: [{ holder }] } } });
    expect(await ann.refused("createTeam", team("bo"))).toMatchObject({ code: "FORBIDDEN" });
    expect(await ann.ok("createTeam", team("ann"), "team { seats { totalCount } }")).toEqual({
      team: { seats: { totalCount: 1 } },
    });
  });
});

test("a nested write is offered only where the other table's `write` allows it", async () => {
  const narrow = await serve(server.database, {
    tables: { tasks: { write: ["update"] }, task_tags: { write: ["delete"] } },
  });
  const { __type } = await narrow.data('{ __type(name: "TaskPatchValues") { inputFields { name type { name } } } }');
  expect(
    __type.inputFields
      .slice(7)
      .map(({ name, type }) => `${name} ${type.name}`)
      .sort(),
  ).toEqual(["country NodeReference", "parent NodeReference", "project NodeReference", "tags LinkRemovals"]);
});

test.each([
  [
    `mutation { createTask(input: { task: { projectId: "${project(1).id}" } }) { task { id } } }`,
    "Write project: { id: … }",
  ],
  [`{ tasks(where: { projectId: { in: ["${project(1).id}"] } }) { totalCount } }`, "Write project: { id: { in: … } }"],
  [`{ task(databaseId: "${first}") { id } }`, "That is a global id"],
])("a global id in place of a plain key is told what to write: %s", async (query, words) => {
  expect((await server.error(query, {}, await bearer(ANN))).message).toContain(words);
});

test("a relation to a masked column is not offered, since its foreign key would show the value", async () => {
  const { api } = await serve(server.database, { tables: { tags: { columns: { name: { visible: scope } } } } });
  const link = api
    .as({ claims: ANN })
    .table("task_tags")
    .create({ tag: { id: hidden } });
  await expect(link).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("a new name gives way to a table's and to one from `extend`", async () => {
  const taken = await serve(server.database, {
    tables: { teams: { name: "NodeReference" }, tasks: { write: { create: true, update: true, upsert: true } } },
    extend: {
      typeDefs: "input TaskChildren { n: Int } type Mutation { upsertTask(a: TaskChildren): Int }",
      resolvers: { Mutation: { upsertTask: () => 7 } },
    },
  });
  expect(await taken.data("mutation { upsertTask(a: { n: 1 }) }")).toEqual({ upsertTask: 7 });
  for (const name of ["NodeReference", "TaskChildren", "upsertTask"]) expect(taken.api.notices.join()).toContain(name);
});

test("the library takes the same input, and rows for ids", async () => {
  const client = server.api.as({ claims: ANN });
  const tag = await client.table("tags").create({ name: "new", tasks: { add: [first] } });
  const task = await client
    .table("tasks")
    .create({ project: await client.table("projects").find({ databaseId: 2 }), tags: { add: [tag, a] } });
  await client.table("tasks").update(second, { tags: { set: [tag] }, tasks: { create: { projectId: 1 } } });
  expect(task.projectId).toBe(2);
  expect(await links()).toEqual(["1 a", "1 hidden", "1 new", "2 new", "3 a", "3 new"]);
  await expect(client.table("tasks").create({ projectId: project(1).id })).rejects.toThrow("Write project: { id: … }");
  await expect(client.table("tasks").update(first, { tags: { ad: [a] } })).rejects.toThrow('Did you mean "add"?');
});

describe("on tables with unusual keys and triggers", () => {
  let other: TestServer;
  const user = writerFor(() => other);
  beforeAll(async () => {
    other = await serve(
      `CREATE EXTENSION citext;
      CREATE TABLE boards (name citext PRIMARY KEY); CREATE TABLE marks (name citext PRIMARY KEY);
      CREATE TABLE board_marks (board citext REFERENCES boards, mark citext REFERENCES marks, PRIMARY KEY (board, mark));
      INSERT INTO boards VALUES ('a'), ('b'); INSERT INTO marks VALUES ('x'), ('y');
      INSERT INTO board_marks VALUES ('A', 'X'), ('A', 'Y'), ('B', 'X'), ('B', 'Y');
      ${trigger("BEFORE INSERT", "boards", "RETURN CASE WHEN NOT EXISTS (SELECT FROM boards WHERE name = NEW.name) THEN NEW END;")}`,
      { tables: { boards: WRITABLE, board_marks: WRITABLE } },
    );
  });
  const x = globalId("marks", "x");
  const links = () => linesOf(other, "SELECT board::text, mark::text FROM board_marks ORDER BY 1, 2");

  test("a link is found though it spells its keys otherwise", async () => {
    await user.ok("updateBoard", { id: globalId("boards", "a"), patch: { marks: { remove: [x] } } });
    await user.ok("updateBoard", { id: globalId("boards", "b"), patch: { marks: { set: [x] } } });
    expect(await links()).toEqual(["A Y", "B X"]);
  });

  test("a create that a trigger skips gives no links to the row that was in its way", async () => {
    const before = await links();
    const refusal = await user.refused("createBoard", { board: { name: "A", marks: { add: [x] } } });
    expect(refusal).toMatchObject({ code: "CONSTRAINT_VIOLATION", message: expect.stringContaining("nested writes") });
    expect(await links()).toEqual(before);
  });
});
