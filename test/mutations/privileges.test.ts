import { afterAll, beforeAll, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { roleName, SECRET } from "../support/tokens.js";
import { globalId, linesOf, trigger, WRITABLE, writerFor } from "./support.js";

const [role, reader] = [roleName("narrow"), roleName("reader")];
let server: TestServer;
beforeAll(async () => {
  const scope = ({ claims }) => ({ org: { eq: claims.org } });
  server = await serve(
    `CREATE ROLE ${role}; CREATE ROLE ${reader};
     CREATE SCHEMA private; CREATE TYPE private.stage AS ENUM ('open', 'shut');
     CREATE TABLE forms (id int PRIMARY KEY, org int); INSERT INTO forms VALUES (1, 1), (2, 2);
     CREATE TABLE answers (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, org int, form_id int DEFAULT 2 REFERENCES forms, gone date);
     CREATE TABLE tips (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, form_id int REFERENCES forms);
     ALTER TABLE tips ENABLE ROW LEVEL SECURITY; CREATE POLICY send_only ON tips FOR INSERT WITH CHECK (true);
     CREATE TABLE visits (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, page text);
     CREATE TABLE jobs (id int PRIMARY KEY, state text); INSERT INTO jobs VALUES (1, 'a'), (2, 'a'), (3, 'b');
     CREATE TABLE vaults (id int PRIMARY KEY, org int); CREATE TABLE coins (id int PRIMARY KEY, vault_id int REFERENCES vaults);
     GRANT SELECT (state), UPDATE (state), DELETE ON jobs TO ${role}; GRANT ALL ON coins TO ${role};
     CREATE TABLE memos (id int PRIMARY KEY, gone bool); INSERT INTO memos VALUES (1);
     ${trigger("BEFORE DELETE", "memos", "UPDATE memos SET gone = true WHERE id = OLD.id; RETURN NULL;")}
     CREATE TABLE tickets (id int PRIMARY KEY, stage private.stage, stages private.stage[], secret text);
     CREATE TABLE form_tickets (form_id int REFERENCES forms, ticket_id int REFERENCES tickets, PRIMARY KEY (form_id, ticket_id));
     GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${reader};
     GRANT SELECT ON forms, tips TO ${role}; GRANT INSERT (org, form_id) ON answers TO ${role}; GRANT INSERT ON tips TO ${role};
     GRANT INSERT (page) ON visits TO ${role}; GRANT SELECT (id), DELETE ON memos TO ${role};
     GRANT SELECT (id, stage, stages), INSERT (id, stage, stages), UPDATE (stage, stages) ON tickets TO ${role};
     GRANT SELECT, INSERT, DELETE ON form_tickets TO ${role};`,
    {
      auth: { secret: SECRET, roles: [role, reader] },
      tables: {
        forms: { scope },
        answers: { ...WRITABLE, scope: (request) => ({ ...scope(request), gone: { isNull: true } }) },
        tips: WRITABLE,
        jobs: WRITABLE,
        vaults: { scope },
        coins: WRITABLE,
        visits: WRITABLE,
        memos: WRITABLE,
        tickets: { write: { create: true, update: true, upsert: true } },
        form_tickets: WRITABLE,
      },
    },
  );
});
afterAll(() => server.database.query(`DROP OWNED BY ${role}, ${reader}; DROP ROLE ${role}, ${reader}`));

const user = writerFor(() => server, { role, org: 1 });

test("a row of defaults takes no privilege on the key", async () => {
  await user.ok("createVisit", { visit: {} });
  await user.ok("createVisits", { visits: [{}, {}] });
  expect(await linesOf(server, "SELECT count(*) FROM visits")).toEqual(["3"]);
});

test("a role that may only insert can, and the scopes still hold", async () => {
  await user.ok("createAnswer", { answer: { formId: 1 } });
  await user.ok("createTip", { tip: { formId: 1 } });
  for (const answer of [{ formId: 2 }, { formId: 1, org: 2 }, {}]) {
    expect(await user.refused("createAnswer", { answer })).toMatchObject({ code: "FORBIDDEN" });
  }
  expect(await user.refused("createTip", { tip: { formId: 2 } })).toMatchObject({
    code: "FORBIDDEN",
    fields: ["formId"],
  });
  expect(await linesOf(server, "SELECT org, form_id FROM answers UNION ALL SELECT 1, form_id FROM tips")).toEqual([
    "1 1",
    "1 1",
  ]);
});

test("a bulk write takes no privilege on the key", async () => {
  const input = { where: { state: { eq: "a" } }, atMost: 2 };
  expect(await user.ok("updateJobs", { ...input, patch: { state: "b" } }, "count")).toEqual({ count: 2 });
  expect(await user.ok("deleteJobs", { where: { state: { eq: "b" } }, atMost: 3 }, "count")).toEqual({ count: 3 });
});

test("a foreign key that stays NULL takes no privilege on the table that it could point to", async () => {
  const { coin } = await user.ok("createCoin", { coin: { databaseId: 1 } }, "coin { id }");
  expect(await user.ok("updateCoin", { ...coin, patch: { vault: null } }, "coin { id }")).toEqual({ coin });
});

test("a delete that a trigger makes soft takes no privilege to update", async () => {
  await user.ok("deleteMemo", { id: globalId("memos", 1) });
  expect(await linesOf(server, "SELECT gone FROM memos")).toEqual(["true"]);
});

test("upserts and links work with grants on some columns, and with a type that the role cannot name", async () => {
  const upsert = (tickets: object[]) => user.ok("upsertTickets", { tickets }, "tickets { stage stages }");
  await upsert([{ databaseId: 1, stage: "OPEN", forms: { add: [globalId("forms", 1)] } }]);
  const tickets = [
    { stage: "SHUT", stages: ["OPEN"] },
    { stage: null, stages: null },
  ];
  expect(await upsert(tickets.map((each, index) => ({ databaseId: index + 1, ...each })))).toEqual({ tickets });
  expect(await linesOf(server, "TABLE form_tickets")).toEqual(["1 1"]);
  await user.ok("updateTicket", { id: globalId("tickets", 1), patch: { forms: { set: [] } } });
  expect(await linesOf(server, "TABLE form_tickets")).toEqual([]);
});
