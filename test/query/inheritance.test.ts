import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";

// A foreign key points to a row of the table itself. A table that inherits from it may hold the same key again.

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE TABLE workers (id int PRIMARY KEY, name text NOT NULL);
    CREATE TABLE past_workers () INHERITS (workers);
    CREATE TABLE tasks (id int PRIMARY KEY, worker_id int REFERENCES workers);
    CREATE TABLE skills (id int PRIMARY KEY);
    CREATE TABLE worker_skills (worker_id int REFERENCES workers, skill_id int REFERENCES skills, PRIMARY KEY (skill_id, worker_id));
    INSERT INTO workers VALUES (1, 'new'), (2, 'mid');
    INSERT INTO past_workers VALUES (1, 'a past one');
    INSERT INTO tasks VALUES (1, 1), (2, 2);
    INSERT INTO skills VALUES (1);
    INSERT INTO worker_skills VALUES (1, 1);`,
  );
});

const ids = ({ nodes }) => nodes.map(({ databaseId }) => databaseId);
const names = ({ nodes }) => nodes.map(({ name }) => name);

test("a to-one, a filter and an order all pass over the heir's row", async () => {
  const { joined, filtered, sorted } = await server.data(`{
    joined: tasks { nodes { worker { name } } }
    filtered: tasks(where: { worker: { name: { eq: "a past one" } } }) { totalCount }
    sorted: tasks(orderBy: { worker: { name: ASC } }) { nodes { databaseId } } }`);
  expect(joined.nodes).toEqual([{ worker: { name: "new" } }, { worker: { name: "mid" } }]);
  expect(filtered.totalCount).toBe(0);
  expect(ids(sorted)).toEqual([2, 1]);
});

test("so does a many-to-many, in the key's order and in another", async () => {
  const { skill } = await server.data(`{ skill(databaseId: 1) {
    byKey: workers { totalCount nodes { name } } byName: workers(orderBy: { name: ASC }) { nodes { name } } } }`);
  expect([skill.byKey.totalCount, names(skill.byKey), names(skill.byName)]).toEqual([1, ["new"], ["new"]]);
});

test("an heir's row is listed, but nothing points to it", async () => {
  const { all, busy, idleFirst } = await server.data(`{
    all: workers(orderBy: { name: ASC }) { nodes { name tasks { totalCount } skills { totalCount } } }
    busy: workers(where: { tasks: { some: {} } }) { nodes { name } }
    idleFirst: workers(orderBy: { tasks: { count: ASC } }) { nodes { name } } }`);
  expect(all.nodes.map(({ name, tasks, skills }) => [name, tasks.totalCount, skills.totalCount])).toEqual([
    ["a past one", 0, 0],
    ["mid", 1, 0],
    ["new", 1, 1],
  ]);
  expect(names(busy)).toEqual(["new", "mid"]);
  expect(names(idleFirst)).toEqual(["a past one", "new", "mid"]);
});
