import { beforeAll, beforeEach, expect, test } from "vitest";
import { serve, type TestServer } from "../support/api.js";
import { SECRET } from "../support/tokens.js";
import { linesOf, writerFor } from "./support.js";

let server: TestServer;
beforeAll(async () => {
  server = await serve(
    "CREATE TABLE docs (id serial PRIMARY KEY, org int NOT NULL, title text NOT NULL, level int NOT NULL, UNIQUE (org, title))",
    {
      auth: { secret: SECRET },
      tables: {
        docs: {
          scope: ({ claims }) => claims.kind === "admin" || { and: [{ org: { eq: claims.org } }], level: { gt: 0 } },
          write: { create: true, update: true, upsert: true },
        },
      },
    },
  );
});
beforeEach(() => server.database.query("TRUNCATE docs"));

const member = writerFor(() => server, { kind: "member", org: 7 });
const admin = writerFor(() => server, { kind: "admin" });
const stored = () => linesOf(server, "SELECT org, title, level FROM docs ORDER BY id");

test("a NOT NULL column is optional only if the scope pins it", async () => {
  const { __type } = await member.query('{ __type(name: "DocCreateValues") { inputFields { name type { kind } } } }');
  const required = __type.inputFields.filter(({ type }) => type.kind === "NON_NULL");
  expect(required.map(({ name }) => name)).toEqual(["title", "level"]);
});

test("a create and an upsert take the pinned value", async () => {
  await member.ok("createDoc", { doc: { title: "a", level: 1 } });
  await member.ok("createDoc", { doc: { org: 7, title: "b", level: 1 } });
  const upsert = { doc: { title: "a", level: 2 }, by: "ORG_AND_TITLE" };
  expect(await member.ok("upsertDoc", upsert, "created")).toEqual({ created: false });
  expect(await stored()).toEqual(["7 a 2", "7 b 1"]);
});

test("a user whose scope does not pin it must give it", async () => {
  const doc = { title: "a", level: 1 };
  const refusal = { code: "INVALID_ARGUMENT", message: 'Argument "input.doc.org" is required.' };
  expect(await admin.refused("createDoc", { doc })).toEqual(refusal);
  expect(await member.refused("createDoc", { doc: { ...doc, org: null } })).toEqual(refusal);
  expect(await admin.refused("upsertDoc", { doc, by: "ORG_AND_TITLE" })).toMatchObject({ code: "INVALID_ARGUMENT" });
  await admin.ok("createDoc", { doc: { ...doc, org: 8 } });
  expect(await stored()).toEqual(["8 a 1"]);
});
