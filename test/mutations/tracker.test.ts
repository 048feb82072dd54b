import { beforeAll, beforeEach, expect, test } from "vitest";
import type { TestServer } from "../support/api.js";
import { codeBlocks, readPage } from "../support/docs.js";
import { statementsOf } from "../support/statements.js";
import { globalId, linesOf, writerFor } from "./support.js";
import { PEOPLE, resetTracker, serveTracker } from "./tracker.js";

let server: TestServer;
beforeAll(async () => {
  server = await serveTracker();
});
beforeEach(() => resetTracker(server));

const [ada, ben, cy, dev, eve] = Object.values(PEOPLE).map((claims) => writerFor(() => server, claims));
const [bug, design, urgent, theirBug] = [1, 2, 3, 4].map((id) => globalId("labels", id));
const [adasIssue, bensComment] = [globalId("issues", 1), globalId("comments", 1)];
const LABELS = "issue { id labels { nodes { name } } }";
const names = ({ issue }) => issue.labels.nodes.map(({ name }) => name);

test("the schema and the config are short, and have no resolver", () => {
  const text = readPage("examples/tracker/schema.sql") + readPage("examples/tracker/edgewise.config.js");
  expect(text.trimEnd().split("\n").length).toBeLessThanOrEqual(80);
  expect(text).not.toMatch(/extend|resolve/);
  expect(server.api.notices).toEqual([]);
});

test("the README's requests work in their order", async () => {
  const answers = [];
  for (const { info, code } of codeBlocks("examples/tracker/README.md")) {
    if (info === "graphql") answers.push(await ben.query(code));
  }
  expect(answers).toMatchObject([
    { createIssue: { issue: { author: { name: "Ben" }, assignee: { name: "Ada" }, comments: { totalCount: 1 } } } },
    { updateIssue: { issue: { version: 2, labels: { nodes: [{ name: "design" }] } } } },
    { upsertReaction: { created: true } },
    { deleteIssue: { deletedId: globalId("issues", 3) } },
    { viewer: { name: "Ben" } },
  ]);
});

test("a member creates an issue with labels, and replaces them", async () => {
  const created = await ben.ok("createIssue", { issue: { title: "x", labels: { add: [bug, urgent] } } }, LABELS);
  expect(names(created)).toEqual(["bug", "urgent"]);
  const { id } = created.issue;
  const patch = { labels: { set: [urgent, design] } };
  expect(names(await ben.ok("updateIssue", { id, patch }, LABELS))).toEqual(["design", "urgent"]);
  expect(await linesOf(server, "SELECT org_id, author_id FROM issues WHERE id = 3")).toEqual(["1 2"]);
  expect(names(await ada.ok("updateIssue", { id, patch: { labels: { set: [] } } }, LABELS))).toEqual([]);
});

test("nobody reaches into another organisation", async () => {
  expect(await ben.refused("createIssue", { issue: { title: "x", labels: { add: [bug, theirBug] } } })).toMatchObject({
    code: "FORBIDDEN",
    message: expect.stringContaining("input.issue.labels.add[1]"),
  });
  const assignee = { id: globalId("members", 5) };
  expect(await ben.refused("createIssue", { issue: { title: "x", assignee } })).toMatchObject({
    code: "FORBIDDEN",
    fields: ["assigneeId"],
  });
  expect(await dev.refused("deleteIssue", { id: adasIssue })).toMatchObject({ code: "NOT_FOUND" });
  expect(await eve.refused("createComment", { comment: { issueId: 1, body: "x" } })).toMatchObject({
    code: "FORBIDDEN",
  });
  expect(await linesOf(server, "SELECT count(*) FROM issues")).toEqual(["2"]);
});

test("everyone reads, and only the author edits", async () => {
  const edit = { id: bensComment, patch: { body: "x" } };
  for (const other of [ada, cy])
    expect(await other.refused("updateComment", edit)).toMatchObject({ code: "FORBIDDEN" });
  expect(await ben.ok("updateComment", edit, "comment { body }")).toEqual({ comment: { body: "x" } });
  expect(await cy.refused("createIssue", { issue: { title: "x" } })).toEqual({
    code: "FORBIDDEN",
    message: "You may not create Issue rows.",
  });
  const relabel = { id: adasIssue, patch: { labels: { remove: [bug] } } };
  expect(await ben.refused("updateIssue", relabel)).toMatchObject({ code: "FORBIDDEN" });
  const fromTheOtherEnd = { label: { name: "x", issues: { add: [adasIssue] } } };
  expect(await ben.refused("createLabel", fromTheOtherEnd)).toMatchObject({ code: "FORBIDDEN" });
});

test("reacting twice gives one reaction, and marking as read again moves the mark", async () => {
  const reaction = { comment: { id: bensComment }, emoji: "👍" };
  const created = async (user) => (await user.ok("upsertReaction", { reaction }, "created")).created;
  expect([await created(cy), await created(cy), await created(ben)]).toEqual([true, false, true]);
  expect(await linesOf(server, "SELECT member_id FROM reactions ORDER BY 1")).toEqual(["2", "3"]);

  const mark = () => cy.ok("upsertReadMark", { readMark: { issue: { id: adasIssue } } }, "created readMark { readAt }");
  const [first, second] = [await mark(), await mark()];
  expect([first.created, second.created]).toEqual([true, false]);
  expect(second.readMark.readAt).not.toBe(first.readMark.readAt);
  expect(await ben.query("{ readMarks { totalCount } }")).toEqual({ readMarks: { totalCount: 0 } });
});

test("a delete is soft, and takes the issue's comments out of sight", async () => {
  expect(await ben.refused("deleteIssue", { id: adasIssue })).toMatchObject({ code: "FORBIDDEN" });
  expect(await ada.ok("deleteIssue", { id: adasIssue }, "deletedId")).toEqual({ deletedId: adasIssue });
  expect(await ben.query("{ issues { totalCount } comments { totalCount } }")).toEqual({
    issues: { totalCount: 0 },
    comments: { totalCount: 0 },
  });
  expect(await linesOf(server, "SELECT id FROM issues WHERE deleted_at IS NOT NULL")).toEqual(["1"]);
  expect(await ada.refused("deleteIssue", { id: adasIssue })).toMatchObject({ code: "NOT_FOUND" });
});

test("only an admin sees the hourly rate", async () => {
  const rates = async (user) =>
    (await user.query("{ members { nodes { hourlyRate } } }")).members.nodes.map(({ hourlyRate }) => hourlyRate);
  expect(await rates(ada)).toEqual(["95.5", "71.25", null]);
  expect(await rates(ben)).toEqual([null, null, null]);
});

test("ten concurrent upserts of one key give one row and one `created`", async () => {
  const upsert = (colour: number) =>
    ada.ok(
      "upsertLabel",
      { label: { name: "new", colour: `c${colour}` }, by: "ORG_ID_AND_NAME" },
      "created label { id }",
    );
  const results = await Promise.all(Array.from({ length: 10 }, (_, index) => upsert(index)));
  expect(results.filter(({ created }) => created)).toHaveLength(1);
  expect(new Set(results.map(({ label }) => label.id)).size).toBe(1);
  expect(await linesOf(server, "SELECT count(*) FROM labels WHERE name = 'new'")).toEqual(["1"]);
});

test("of ten concurrent updates with one `if`, one succeeds and nine are in conflict", async () => {
  const input = { id: adasIssue, if: { version: { eq: 1 } }, increment: { version: 1 } };
  const results = await Promise.all(Array.from({ length: 10 }, () => ada.send("updateIssue", input)));
  expect(results.map(({ errors }) => errors?.[0].extensions?.code ?? "ok").sort()).toEqual([
    ...Array(9).fill("CONFLICT"),
    "ok",
  ]);
  expect(await linesOf(server, "SELECT version FROM issues WHERE id = 1")).toEqual(["2"]);
});

test("3 labels and comments take as many statements as 300, to create and to replace", async () => {
  const labels = await server.database.query(
    "INSERT INTO labels (org_id, name) SELECT 1, n FROM generate_series(1, 600) n RETURNING id",
  );
  const ids = labels.map(({ id }) => globalId("labels", id));
  async function statementsFor(size: number) {
    const comments = {
      create: Array.from({ length: size }, () => ({ body: "x", reactions: { create: [{ emoji: "y" }] } })),
    };
    const statements = await statementsOf(async () => {
      const issue = { title: "x", labels: { add: ids.slice(0, size) }, comments };
      const { id } = (await ben.ok("createIssue", { issue }, "issue { id }")).issue;
      await ben.ok("updateIssue", { id, patch: { labels: { set: ids.slice(-size) } } });
    });
    return statements.length;
  }
  expect(await statementsFor(300)).toBe(await statementsFor(3));
  expect(await linesOf(server, "SELECT count(*), min(label_id) FROM issue_labels WHERE issue_id = 3")).toEqual([
    "300 305",
  ]);
  expect(await linesOf(server, "SELECT count(*) FROM reactions")).toEqual(["303"]);
});
