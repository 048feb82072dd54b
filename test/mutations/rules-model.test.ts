import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import type { TestServer } from "../support/api.js";
import { SCALE, SEED } from "../support/seed.js";
import { globalId, writerFor } from "./support.js";
import { PEOPLE, resetTracker, serveTracker } from "./tracker.js";

// Random users send random writes to the tracker. A model of its rules, in plain JavaScript, says of each write whether
// it succeeds and what the tables hold afterwards.

type User = (typeof PEOPLE)["ada"];
// biome-ignore lint/suspicious/noExplicitAny: rows of several tables
type Row = Record<string, any>;
type State = Record<"members" | "labels" | "issues" | "issue_labels" | "comments" | "reactions", Row[]>;

const COLUMNS: Record<keyof State, string> = {
  members: "id, org_id, name, hourly_rate::text",
  labels: "id, org_id, name, colour",
  issues: "id, org_id, title, author_id, assignee_id, version, deleted_at IS NOT NULL AS deleted",
  issue_labels: "issue_id, label_id",
  comments: "id, issue_id, author_id, body, deleted_at IS NOT NULL AS deleted",
  reactions: "comment_id, member_id, emoji",
};

let server: TestServer;
beforeAll(async () => {
  server = await serveTracker();
});

const sorted = (state: State) =>
  Object.entries(state).map(([name, rows]) => [
    name,
    rows.map((row) => JSON.stringify(row, Object.keys(row).sort())).sort(),
  ]);

/** It also takes back the numbers that refused writes drew, so that the model knows each new row's id. */
async function stored(): Promise<State> {
  const tables = Object.entries(COLUMNS).map(
    ([name, list]) => `(SELECT coalesce(json_agg(t), '[]') FROM (SELECT ${list} FROM ${name}) t) ${name}`,
  );
  const resets = ["labels", "issues", "comments"].map(
    (name) => `SELECT setval('${name}_id_seq', max(id)) FROM ${name};`,
  );
  return (await server.database.query<State>(`${resets.join("")} SELECT ${tables.join(", ")}`))[0];
}

class Refused extends Error {}

class Model {
  readonly me: number;
  readonly isAdmin: boolean;

  constructor(
    readonly state: State,
    readonly user: User,
  ) {
    this.me = Number(user.sub);
    this.isAdmin = user.kind === "admin";
  }

  need<T>(condition: T): NonNullable<T> {
    if (!condition) throw new Refused();
    return condition;
  }

  visible(table: "members" | "labels" | "issues" | "comments"): Row[] {
    const issues = table === "comments" ? this.visible("issues").map(({ id }) => id) : [];
    return this.state[table].filter(
      (row) => !row.deleted && (row.org_id === this.user.org || issues.includes(row.issue_id)),
    );
  }

  row = (table: Parameters<Model["visible"]>[0], id: number): Row =>
    this.need(this.visible(table).find((row) => row.id === id));
  owns = (row: Row): boolean => this.isAdmin || row.author_id === this.me;

  add(table: "labels" | "issues" | "comments", values: Row): Row {
    const row = { id: Math.max(...this.state[table].map(({ id }) => id)) + 1, ...values };
    this.state[table].push(row);
    return row;
  }

  link(issue: Row, label: number): void {
    this.row("labels", label);
    if (this.state.issue_labels.some((each) => each.issue_id === issue.id && each.label_id === label)) return;
    this.need(this.owns(issue));
    this.state.issue_labels.push({ issue_id: issue.id, label_id: label });
  }

  patchIssue(issue: Row, { title, assignee, labels, comments }: Row): void {
    if (title !== undefined) issue.title = title;
    if (assignee !== undefined && assignee !== issue.assignee_id)
      issue.assignee_id = assignee && this.row("members", assignee).id;
    const { how, ids = [] } = labels ?? {};
    const goes = (id: number): boolean => (how === "set" ? !ids.includes(id) : how === "remove" && ids.includes(id));
    this.state.issue_labels = this.state.issue_labels.filter(
      (each) => each.issue_id !== issue.id || !goes(each.label_id),
    );
    if (how !== "remove") for (const id of ids) this.link(issue, id);
    for (const body of comments ?? []) {
      this.add("comments", { issue_id: issue.id, author_id: this.me, body: this.need(body), deleted: false });
    }
  }
}

interface Write {
  name: string;
  input: object;
  payload: string;
  apply(model: Model): void;
}

const id = fc.integer({ min: 1, max: 5 });
const ids = fc.uniqueArray(id, { minLength: 1, maxLength: 2 });
const word = fc.constantFrom("bug", "design", "one", "two");
const issuePatch = fc.record(
  {
    title: word,
    assignee: fc.option(id),
    labels: fc.record({ how: fc.constantFrom("add", "remove", "set"), ids }),
    comments: fc.array(fc.oneof({ arbitrary: word, weight: 9 }, { arbitrary: fc.constant(""), weight: 1 }), {
      maxLength: 2,
    }),
  },
  { requiredKeys: [] },
);
const issueInput = ({ title, assignee, labels, comments }: Row) => ({
  title,
  assignee: assignee && { id: globalId("members", assignee) },
  labels: labels && { [labels.how]: labels.ids.map((each) => globalId("labels", each)) },
  comments: comments && { create: comments.map((body) => ({ body })) },
});

const PERSON = "{ name hourlyRate }";
const ISSUE = `{ title author ${PERSON} assignee ${PERSON} labels { nodes { name } } }`;
const ISSUE_EDGE = `issueEdge(orderBy: [{ author: { hourlyRate: DESC } }]) { cursor node ${ISSUE} }`;

const writes: fc.Arbitrary<Write> = fc.oneof(
  fc.array(issuePatch, { minLength: 1, maxLength: 2 }).map((all) => ({
    name: "createIssues",
    input: { issues: all.map((each) => issueInput({ title: "new", ...each })) },
    payload: `issues ${ISSUE}`,
    apply(m: Model) {
      m.need(m.user.kind !== "guest");
      const fresh = {
        org_id: m.user.org,
        title: "new",
        author_id: m.me,
        assignee_id: null,
        version: 1,
        deleted: false,
      };
      for (const each of all) m.patchIssue(m.add("issues", fresh), each);
    },
  })),
  fc.tuple(id, issuePatch, fc.option(fc.integer({ min: 1, max: 2 }), { freq: 2 })).map(([key, patch, version]) => ({
    name: "updateIssue",
    input: {
      id: globalId("issues", key),
      patch: issueInput(patch),
      ...(version && { if: { version: { eq: version } }, increment: { version: 1 } }),
    },
    payload: ISSUE_EDGE,
    apply(m: Model) {
      const issue = m.row("issues", key);
      m.need(m.owns(issue) && (!version || issue.version++ === version));
      m.patchIssue(issue, patch);
    },
  })),
  fc.tuple(id, issuePatch, fc.nat(3)).map(([from, { comments, ...patch }, atMost]) => ({
    name: "updateIssues",
    input: { where: { databaseId: { gte: from } }, patch: issueInput({ title: "all", ...patch }), atMost },
    payload: "count",
    apply(m: Model) {
      const issues = m.visible("issues").filter((issue) => issue.id >= from && m.owns(issue));
      m.need(issues.length <= atMost);
      for (const issue of issues) m.patchIssue(issue, { title: "all", ...patch });
    },
  })),
  fc.tuple(fc.constantFrom("issues" as const, "comments" as const), id).map(([table, key]) => ({
    name: table === "issues" ? "deleteIssue" : "deleteComment",
    input: { id: globalId(table, key) },
    payload: "deletedId",
    apply(m: Model) {
      m.need(m.owns(m.row(table, key)));
      m.row(table, key).deleted = true;
    },
  })),
  fc.tuple(id, word).map(([issue, body]) => ({
    name: "createComment",
    input: { comment: { issueId: issue, body } },
    payload: `comment { author ${PERSON} }`,
    apply: (m: Model) => m.patchIssue(m.row("issues", issue), { comments: [body] }),
  })),
  fc.tuple(ids, word).map(([keys, body]) => ({
    name: "updateComments",
    input: { where: { databaseId: { in: keys } }, patch: { body }, atMost: 2 },
    payload: "count",
    apply(m: Model) {
      for (const each of m.visible("comments")) if (keys.includes(each.id) && each.author_id === m.me) each.body = body;
    },
  })),
  fc
    .tuple(fc.uniqueArray(word, { minLength: 1, maxLength: 2 }), word, fc.boolean(), fc.option(id, { freq: 2 }))
    .map(([names, colour, keepExisting, issue]) => ({
      name: "upsertLabels",
      input: {
        labels: names.map((name) => ({ name, colour, issues: issue && { add: [globalId("issues", issue)] } })),
        by: "ORG_ID_AND_NAME",
        keepExisting,
      },
      payload: "labels { name }",
      apply(m: Model) {
        for (const name of [...names].sort()) {
          let label = m.visible("labels").find((each) => each.name === name);
          if (label && keepExisting) continue;
          m.need(label ? m.isAdmin : m.user.kind !== "guest");
          label ??= m.add("labels", { org_id: m.user.org, name });
          label.colour = colour;
          if (issue) m.link(m.row("issues", issue), label.id);
        }
      },
    })),
  fc.tuple(id, fc.constantFrom("+", "-")).map(([comment, emoji]) => ({
    name: "upsertReaction",
    input: { reaction: { comment: { id: globalId("comments", comment) }, emoji } },
    payload: `created reaction { member ${PERSON} }`,
    apply(m: Model) {
      const reaction = { comment_id: m.row("comments", comment).id, member_id: m.me, emoji };
      if (!m.state.reactions.some((each) => JSON.stringify(each) === JSON.stringify(reaction)))
        m.state.reactions.push(reaction);
    },
  })),
  id.map((comment) => ({
    name: "deleteReactions",
    input: { where: { commentId: { lte: comment } }, atMost: 99 },
    payload: "count",
    apply(m: Model) {
      const reached = m.visible("comments").flatMap((each) => (each.id <= comment ? each.id : []));
      m.state.reactions = m.state.reactions.filter(
        (each) => each.member_id !== m.me || !reached.includes(each.comment_id),
      );
    },
  })),
  fc
    .tuple(id, fc.constantFrom({ name: "x" }, { hourlyRate: "55.125" }, { orgId: 2 }))
    .map(([key, patch]: [number, Row]) => ({
      name: "updateMember",
      input: { id: globalId("members", key), patch },
      payload: `memberEdge(orderBy: [{ hourlyRate: ASC }]) { cursor node ${PERSON} }`,
      apply(m: Model) {
        const member = m.row("members", key);
        m.need(m.isAdmin && (patch.orgId ?? m.user.org) === m.user.org);
        Object.assign(member, { name: patch.name ?? member.name, hourly_rate: patch.hourlyRate ?? member.hourly_rate });
      },
    })),
);

test(
  "no write changes anything outside the rules, and no answer shows a masked value",
  async () => {
    const outcomes = new Set<string>();
    const steps = fc.array(fc.tuple(fc.constantFrom(...Object.values(PEOPLE)), writes), {
      minLength: 25,
      maxLength: 25,
    });
    await fc.assert(
      fc.asyncProperty(steps, async (all) => {
        await resetTracker(server);
        let state = await stored();
        for (const [user, { name, input, payload, apply }] of all) {
          const model = new Model(structuredClone(state), user);
          let isAllowed = true;
          try {
            apply(model);
          } catch (error) {
            if (!(error instanceof Refused)) throw error;
            isAllowed = false;
          }
          const answer = await writerFor(() => server, user).send(name, input, payload);
          const story = JSON.stringify({ user, name, input, answer });
          expect(answer.errors === undefined, story).toBe(isAllowed);
          expect(answer.errors?.[0].extensions?.code, story).not.toBe("INTERNAL_SERVER_ERROR");
          outcomes.add(`${name} ${isAllowed}`);

          const shown = JSON.stringify(answer, (key, value) =>
            key === "cursor" ? Buffer.from(value, "base64url").toString() : value,
          );
          const readable = model.isAdmin
            ? new Model(state, user)
                .visible("members")
                .concat(model.visible("members"))
                .map((each) => each.hourly_rate)
            : [];
          const masked = state.members
            .map((each) => each.hourly_rate)
            .filter((rate) => rate && !readable.includes(rate));
          expect(
            masked.filter((rate) => shown.includes(rate)),
            story,
          ).toEqual([]);

          const expected = isAllowed ? model.state : state;
          state = await stored();
          expect(sorted(state), story).toEqual(sorted(expected));
        }
      }),
      { seed: SEED, numRuns: 20 * SCALE, endOnFailure: true },
    );
    // Each kind of write was seen to succeed, and most to be refused.
    expect(outcomes.size).toBeGreaterThanOrEqual(18);
  },
  120_000 * SCALE,
);
