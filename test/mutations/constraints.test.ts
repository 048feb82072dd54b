import { beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { mutation, WRITABLE } from "./support.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    `CREATE DOMAIN positive AS int CONSTRAINT above_zero CHECK (VALUE > 0);
     CREATE TABLE people (
       id int PRIMARY KEY, email text UNIQUE, nick text, name text NOT NULL DEFAULT 'someone', age positive,
       low int, high int, stay int4range, boss_id int REFERENCES people, vault text DEFAULT 'classified', desk int,
       CONSTRAINT in_order CHECK (low < high), CONSTRAINT one_guest EXCLUDE USING gist (stay WITH &&),
       CONSTRAINT one_desk UNIQUE (vault, desk));
     CREATE UNIQUE INDEX one_nick ON people (lower(nick));
     INSERT INTO people (id, email, nick, stay, desk) VALUES (1, 'classified@example.com', 'Classified', '[7777,9999)', 1);
     INSERT INTO people (id, boss_id) VALUES (2, 1);
     CREATE FUNCTION screen() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
       IF NEW.name = 'rude' THEN RAISE 'Choose a kinder name.' USING DETAIL = 'classified'; END IF;
       RETURN CASE WHEN NEW.name <> 'skipped' OR NEW.name IS NULL THEN NEW END; END $$;
     CREATE TRIGGER screen BEFORE INSERT ON people FOR EACH ROW EXECUTE FUNCTION screen();
     CREATE TABLE events (id int, year int, kind text NOT NULL DEFAULT 'x' CONSTRAINT known_kind CHECK (kind <> ''),
                          PRIMARY KEY (id, year)) PARTITION BY LIST (year);
     CREATE TABLE events_2024 PARTITION OF events FOR VALUES IN (2024);
     INSERT INTO events VALUES (1, 2024);`,
    {
      tables: { people: { ...WRITABLE, columns: { vault: false, boss_id: { name: "managerId" } } }, events: WRITABLE },
    },
  );
});

async function violation(name: string, input: object) {
  const result = await server.request(mutation(name), { input });
  expect(JSON.stringify(result)).not.toMatch(/classified|7777|vault/);
  expect(result).toMatchObject({ data: null, errors: [{ extensions: { code: "CONSTRAINT_VIOLATION" } }] });
  const [{ message, extensions }] = result.errors ?? [];
  return { message, constraint: extensions?.constraint, fields: extensions?.fields };
}

test.each([
  [{ databaseId: 1 }, "people_pkey", ["databaseId"]],
  [{ email: "classified@example.com" }, "people_email_key", ["email"]],
  [{ nick: "CLASSIFIED" }, "one_nick", ["nick"]],
  [{ desk: 1 }, "one_desk", ["desk"]],
  [{ name: null }, undefined, ["name"]],
  [{ low: 2, high: 1 }, "in_order", ["low", "high"]],
  [{ stay: "[8000,8001)" }, "one_guest", ["stay"]],
  [{ managerId: 9 }, "people_boss_id_fkey", ["managerId"]],
  [{ age: 0 }, "above_zero", []],
])("%j names its constraint and its visible fields, and no stored value", async (values, constraint, fields) => {
  const { id } = (await server.data("{ person(databaseId: 2) { id } }")).person;
  expect(await violation("createPerson", { person: { databaseId: 3, ...values } })).toMatchObject({
    constraint,
    fields,
  });
  expect(await violation("updatePerson", { id, patch: values })).toMatchObject({ constraint, fields });
});

test("a row that is still referenced cannot be deleted", async () => {
  expect(await violation("deletePeople", { where: { databaseId: { eq: 1 } }, atMost: 1 })).toEqual({
    message:
      'A referenced row is missing, or this row is still referenced (constraint "people_boss_id_fkey"). It concerns Person.managerId.',
    constraint: "people_boss_id_fkey",
    fields: ["managerId"],
  });
});

test.each([
  [{ databaseId: 1 }, ["databaseId", "year"]],
  [{ kind: "" }, ["kind"]],
  [{ kind: null }, ["kind"]],
])("in a partition, %j names the fields of the served table", async (values, fields) => {
  expect(await violation("createEvent", { event: { databaseId: 2, year: 2024, ...values } })).toMatchObject({ fields });
});

test("a trigger's message reaches the client, without its detail", async () => {
  expect(await violation("createPerson", { person: { databaseId: 3, name: "rude" } })).toMatchObject({
    message: "Choose a kinder name.",
  });
});

test("a row that a trigger drops is left out, and the others stay", async () => {
  const input = { people: [{ databaseId: 3 }, { databaseId: 4, name: "skipped" }] };
  const { result } = await server.data(mutation("createPeople", "people { databaseId }"), { input });
  expect(result.people).toEqual([{ databaseId: 3 }]);
  expect(await server.database.query("SELECT FROM people")).toHaveLength(3);
});
