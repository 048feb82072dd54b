import { sql } from "edgewise";

// A token holds `sub` (the member's id), `org`, and `kind`, which is "admin", "member" or "guest".
const admin = ({ claims }) => claims.kind === "admin";
const staff = ({ claims }) => claims.kind !== "guest";
const inOrg = ({ claims }) => ({ org_id: { eq: claims.org } });
const mine = (column) => (user) => ({ [column]: { eq: user.claims.sub } });
const me = (column) => (user) => ({ [column]: user.claims.sub });
const authorOrAdmin = (user) => admin(user) || mine("author_id")(user);
const onOwnIssue = (user) => admin(user) || { issue: mine("author_id")(user) };
const undeleted = { deleted_at: { isNull: true } };
const softDelete = { where: authorOrAdmin, set: { deleted_at: sql`now()` } };
const stamp = (user) => ({ ...me("member_id")(user), read_at: sql`now()` });

export default {
  auth: { secret: process.env.TRACKER_SECRET },
  viewer: { table: "members", where: mine("id") },
  tables: {
    organisations: { scope: ({ claims }) => ({ id: { eq: claims.org } }) },
    members: { scope: inOrg, columns: { hourly_rate: { visible: admin } }, write: { update: { where: admin } } },
    labels: {
      scope: inOrg,
      write: { create: { check: staff, columns: ["name", "colour"] }, update: { where: admin }, upsert: true },
    },
    issues: {
      scope: (user) => ({ ...inOrg(user), ...undeleted }),
      write: {
        create: { check: staff, columns: ["title", "assignee_id"], set: me("author_id") },
        update: { where: authorOrAdmin, columns: ["title", "assignee_id", "closed", "version"] },
        delete: softDelete,
      },
    },
    issue_labels: {
      junction: "hidden",
      scope: (user) => ({ issue: inOrg(user) }),
      write: { create: { check: onOwnIssue }, delete: { where: onOwnIssue } },
    },
    comments: {
      scope: (user) => ({ issue: inOrg(user), ...undeleted }),
      write: {
        create: { columns: ["issue_id", "body"], set: me("author_id") },
        update: { where: mine("author_id"), columns: ["body"] },
        delete: softDelete,
      },
    },
    reactions: {
      scope: (user) => ({ comment: { issue: inOrg(user) } }),
      write: {
        create: { set: me("member_id") },
        update: { columns: [] },
        delete: { where: mine("member_id") },
        upsert: true,
      },
    },
    read_marks: {
      junction: false,
      scope: mine("member_id"),
      write: { create: { set: stamp }, update: { columns: [], set: stamp }, upsert: true },
    },
  },
};
