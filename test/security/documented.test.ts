import { expect, test } from "vitest";
import { serve } from "../support/api.js";
import { createDatabase, demoSql } from "../support/database.js";
import { codeBlocks } from "../support/docs.js";
import { bearer, roleName, SECRET } from "../support/tokens.js";

const INVOICES = `
  CREATE TABLE invoices (id int PRIMARY KEY, tenant_id int NOT NULL);
  CREATE TABLE invoice_lines (id int PRIMARY KEY, invoice_id int NOT NULL REFERENCES invoices);
  INSERT INTO invoices VALUES (1, 1), (2, 2), (3, 2);
  INSERT INTO invoice_lines VALUES (1, 1), (2, 1), (3, 2);`;

const blockWith = (text: string) => codeBlocks("docs/security.md").find(({ code }) => code.includes(text))?.code ?? "";

test("the documented roles and policy work with a login role that has no privilege of its own", async () => {
  const [member, login, password] = ["member", "api", "password"].map(roleName);
  const setup = blockWith("CREATE POLICY")
    .replaceAll("member", member)
    .replaceAll("ROLE api", `ROLE ${login}`)
    .replace("change me", password);
  const database = await createDatabase(INVOICES + setup);
  const url = Object.assign(new URL(database.url), { username: login, password }).href;
  const server = await serve(database, { database: url, auth: { secret: SECRET, roles: [member] } });
  expect(await server.data("{ invoices { totalCount } }", {}, await bearer({ role: member, tenant: 2 }))).toEqual({
    invoices: { totalCount: 2 },
  });
});

test("the documented scopes work", async () => {
  const { default: config } = await import(`data:text/javascript,${encodeURIComponent(blockWith("invoice_lines"))}`);
  const server = await serve(demoSql + INVOICES, { ...config, auth: { secret: SECRET } });
  const query = `{ invoices { totalCount } invoiceLines { totalCount }
    drafts: posts(first: 1, where: { status: { eq: DRAFT } }) { nodes { status } } }`;
  expect(await server.data(query, {}, await bearer({ tenant: 1 }))).toEqual({
    invoices: { totalCount: 1 },
    invoiceLines: { totalCount: 2 },
    drafts: { nodes: [] },
  });
  expect((await server.data(query, {}, await bearer({ tenant: 1, admin: true }))).drafts.nodes).toHaveLength(1);
});

test("the documented settings reach the documented policy", async () => {
  const member = roleName("member");
  const setup = blockWith("CREATE POLICY")
    .replace(/CREATE ROLE api.*/, "")
    .replaceAll("member", member);
  const { default: config } = await import(`data:text/javascript,${encodeURIComponent(blockWith("settings:"))}`);
  const server = await serve(INVOICES + setup + blockWith("ALTER POLICY"), {
    auth: { ...config.auth, secret: SECRET, defaultRole: member },
  });
  for (const [claims, totalCount] of [
    [{ tenant: 2 }, 2],
    [{}, 0],
  ] as const) {
    expect(await server.data("{ invoices { totalCount } }", {}, await bearer(claims))).toEqual({
      invoices: { totalCount },
    });
  }
});

test("the documented rules, masked column and viewer work", async () => {
  const { default: config } = await import(`data:text/javascript,${encodeURIComponent(blockWith("visible:"))}`);
  const server = await serve(demoSql, { ...config, auth: { secret: SECRET } });
  const [[{ name, bio }], one, two] = await Promise.all([
    server.database.query("UPDATE authors SET bio = 'mine' WHERE id = 1 RETURNING name, bio"),
    bearer({ sub: 1 }),
    bearer({ sub: 2 }),
  ]);
  expect(await server.data(blockWith("viewer {"), {}, one)).toEqual({ viewer: { name, bio } });
  expect(await server.data("{ author(databaseId: 1) { bio } }", {}, two)).toEqual({ author: { bio: null } });

  const create = 'mutation { createComment(input: { comment: { postId: 1, body: "a" } }) { comment { id authorId } } }';
  const { id, authorId } = (await server.data(create, {}, one)).createComment.comment;
  expect(authorId).toBe(1);
  const edit = 'mutation($id: ID!) { updateComment(input: { id: $id, patch: { body: "b" } }) { comment { body } } }';
  expect((await server.error(edit, { id }, two)).code).toBe("FORBIDDEN");
  expect(await server.data(edit, { id }, one)).toEqual({ updateComment: { comment: { body: "b" } } });
});
