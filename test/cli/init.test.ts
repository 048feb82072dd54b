import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { getNamedType, isObjectType } from "graphql";
import { describe, expect, test } from "vitest";
import { init } from "../../src/cli/init.js";
import { loadConfig } from "../../src/config/load.js";
import * as edgewise from "../../src/index.js";
import { serve } from "../support/api.js";
import { folderWith, runCli, startServer } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { expectValid } from "../support/schema.js";
import { projectWith, typeErrors } from "../support/typescript.js";
import { inProcess } from "./in-process.js";

const style = (name: string) => readFileSync(new URL(`init/${name}.sql`, import.meta.url), "utf8");

/** Runs init, and serves the config that it wrote. */
async function initialised(sql: string, flags = {}) {
  const database = await createDatabase(sql);
  const cwd = folderWith();
  expect(await inProcess(cwd, () => init({ database: database.url, ...flags }))).toMatchObject({ code: 0 });
  const config = join(cwd, "edgewise.config.ts");
  const serveFile = async (config: string) =>
    serve(database, { ...(await loadConfig({ config, database: database.url }, edgewise)), logLevel: "silent" });
  const server = await serveFile(config);
  const { schema } = server.api;
  expectValid(schema);
  // Each table's type, with its fields beyond the ids. A relation is followed by the type that it leads to.
  const types = schema.getPossibleTypes(schema.getType("Node") as never).map((type) => {
    const fields = Object.values(type.getFields()).filter(({ name }) => name !== "id" && name !== "databaseId");
    const names = fields.map(({ name, type }) => {
      const target = getNamedType(type);
      return isObjectType(target) ? `${name}:${target.name.replace(/(.+)Connection$/, "[$1]")}` : name;
    });
    return [type.name, names.join(" ")];
  });
  return { ...server, serveFile, text: readFileSync(config, "utf8"), types: Object.fromEntries(types) };
}

describe("the names that result", () => {
  test("on a schema in the style of Rails", async () => {
    const { types, text, data } = await initialised(style("rails"));
    expect(types).toMatchInlineSnapshot(`
      {
        "Customer": "",
        "Flag": "postId postType",
        "Membership": "teamId userId role team:Team user:User",
        "Post": "topicId authorId parentId body topic:Topic author:User parent:Post children:[Post] topicsByLastPost:[Topic] likedBy:[User]",
        "Tag": "name topics:[Topic]",
        "Team": "name memberships:[Membership] usersByDefaultTeam:[User] members:[User]",
        "Topic": "title userId lastPostId deletedById teamId user:User lastPost:Post deletedBy:User posts:[Post] topicStat:TopicStat tags:[Tag]",
        "TopicStat": "topicId postCount topic:Topic",
        "User": "email defaultTeamId stripeCustomerId defaultTeam:Team memberships:[Membership] authoredPosts:[Post] topics:[Topic] deletedTopics:[Topic] teams:[Team] likedPosts:[Post]",
      }
    `);
    expect(text).toMatchInlineSnapshot(`
      "// Written by \`edgewise init\`, and yours to edit. Check each line that is marked as a guess.
      // The database comes from DATABASE_URL, which may be in a .env file, or from --database.
      import { defineConfig } from "edgewise";

      export default defineConfig({
        schemas: ["public"],

        // Only the tables below are served, so a table that a migration adds stays private until you list it.
        // All are read-only. To let clients change one, give it \`write: ["create", "update", "delete"]\`.
        expose: "listed",
        tables: {
          customers: true,
          flags: true,
          memberships: {
            references: {
              team_id: "teams", // Guess: its name and type suggest it.
              user_id: "users", // Guess: its name and type suggest it.
            },
          },
          post_likes: {
            references: {
              post_id: "posts", // Guess: its name and type suggest it.
              user_id: "users", // Guess: its name and type suggest it.
            },
            junction: "hidden", // Guess: it only links two tables.
          },
          posts: {
            references: {
              topic_id: "topics", // Guess: its name and type suggest it.
              author_id: "users", // Guess: its name and type suggest it.
              parent_id: "posts", // Guess: its name and type suggest it.
            },
            relations: {
              posts: { name: "children" }, // Guess: a clearer name.
              topics: { name: "topicsByLastPost" }, // Guess: a clearer name.
              users: { name: "likedBy" }, // Guess: a clearer name.
            },
          },
          tags: true,
          tags_topics: {
            key: ["tag_id", "topic_id"], // Guess: a unique index backs it. It must never be NULL.
            references: {
              tag_id: "tags", // Guess: its name and type suggest it.
              topic_id: "topics", // Guess: its name and type suggest it.
            },
            junction: "hidden", // Guess: it only links two tables.
          },
          teams: {
            relations: {
              users: { name: "usersByDefaultTeam" }, // Guess: a clearer name.
              usersViaMemberships: { name: "members" }, // Guess: a clearer name.
            },
          },
          topic_stats: {
            key: ["topic_id"], // Guess: a unique index backs it. It must never be NULL.
            references: {
              topic_id: "topics", // Guess: its name and type suggest it.
            },
          },
          topics: {
            references: {
              user_id: "users", // Guess: its name and type suggest it.
              last_post_id: "posts", // Guess: its name and type suggest it.
              deleted_by_id: "users", // Guess: its name and type suggest it.
            },
          },
          users: {
            columns: {
              encrypted_password: false, // Guess: it looks secret.
              reset_password_token: false, // Guess: it looks secret.
            },
            references: {
              default_team_id: "teams", // Guess: its name and type suggest it.
            },
            relations: {
              posts: { name: "authoredPosts" }, // Guess: a clearer name.
              topicsByUser: { name: "topics" }, // Guess: a clearer name.
              topicsByDeletedBy: { name: "deletedTopics" }, // Guess: a clearer name.
              postsViaPostLikes: { name: "likedPosts" }, // Guess: a clearer name.
            },
          },

          // Not served. Guess: these belong to Rails, not to your application.
          // active_storage_blobs: true,
          // ar_internal_metadata: true,

          // Not served. Guess: the key of these is a secret, which ids would show.
          // logins: true,

          // Not served. These have no key. Name columns that are never NULL and together unique.
          // recent_topics: { key: [] },
          // search_logs: { key: [] },

          // Not served. Guess: these belong to a migration tool, not to your application.
          // schema_migrations: true,
        },

        // Without \`auth\`, everyone who can reach the server reads every table that is listed here.
        // auth: { secret: process.env.JWT_SECRET },

        // Adds subscriptions, for lists that stay up to date.
        // live: true,
      });
      "
    `);
    expect(await data("{ users { nodes { topics { nodes { tags { nodes { name } } } } } } }")).toEqual({
      users: { nodes: [{ topics: { nodes: [{ tags: { nodes: [{ name: "news" }] } }] } }] },
    });
  });

  test("of Django", async () => {
    expect((await initialised(style("django"))).types).toMatchInlineSnapshot(`
      {
        "BlogCategory": "",
        "Order": "customerId approvedById approvedBy:User customer:User orderItems:[OrderItem]",
        "OrderItem": "orderId productId quantity order:Order product:Product",
        "Product": "categoryId category:ShopCategory orderItems:[OrderItem] reviews:[Review] accessories:[Product] accessoryOf:[Product] watchers:[User]",
        "Review": "productId userId body product:Product user:User",
        "ShopCategory": "parentId parent:ShopCategory children:[ShopCategory] products:[Product]",
        "User": "username approvedOrders:[Order] ordersByCustomer:[Order] reviews:[Review] watchedProducts:[Product]",
      }
    `);
  });

  test("of Prisma", async () => {
    expect((await initialised(style("prisma"))).types).toMatchInlineSnapshot(`
      {
        "Booking": "ownerId assigneeId assignee:User owner:User",
        "ManagedOrganization": "managedOrganizationId managerOrganizationId managedOrganization:Team managerOrganization:Team",
        "Tag": "users:[User]",
        "Team": "name managedOrganization:ManagedOrganization managedOrganizationsByManager:[ManagedOrganization]",
        "User": "tokenCount assignedBookings:[Booking] ownedBookings:[Booking] follows:[User] followedBy:[User] tags:[Tag]",
      }
    `);
  });

  test("of Supabase", async () => {
    const { types, text } = await initialised(style("supabase"));
    expect(types).toMatchInlineSnapshot(`
      {
        "Channel": "slug createdById createdBy:Profile messages:[Message] members:[Profile]",
        "Message": "channelId userId body channel:Channel",
        "Profile": "username createdChannels:[Channel] channels:[Channel] followingProfiles:[Profile] followers:[Profile]",
      }
    `);
    expect(text.match(/\/\/ (The database also|channel_activity|\S+: true, \/\/|auth:).*/g)).toEqual([
      '// The database also has ["auth"].',
      "// channel_activity: { key: [] },",
      "// search_messages: true, // A query.",
      '// "unread(bigint)": true, // A query.',
      '// "unread(text)": true, // A query.',
      '// auth: { secret: process.env.JWT_SECRET, roles: ["authenticated"], anonymousRole: "anon" },',
    ]);
  });

  test("where ids are run together, or every column has its table's prefix", async () => {
    const { types, text } = await initialised(
      `CREATE TABLE hosts (hostid int PRIMARY KEY, templateid int REFERENCES hosts, proxy_hostid int REFERENCES hosts);
       CREATE TABLE hybrids (id int PRIMARY KEY);
       CREATE TABLE checks (checkid int PRIMARY KEY, hostid int, valid int, best_hybrid int REFERENCES hybrids);
       CREATE TABLE notes (nt_id int PRIMARY KEY, nt_check_id int, nt_newpassword text);
       CREATE TABLE media_types (mediatypeid int PRIMARY KEY);
       CREATE TABLE runs (run_checkid int PRIMARY KEY, mediatypeid int REFERENCES media_types);
       CREATE TABLE sessions (sessionid varchar(32) PRIMARY KEY, hostid int REFERENCES hosts)`,
    );
    expect(types).toMatchInlineSnapshot(`
      {
        "Check": "checkid hostid valid bestHybridId bestHybrid:Hybrid host:Host notes:[Note]",
        "Host": "hostid templateid proxyHostid proxyHost:Host template:Host checks:[Check] hostsByProxyHost:[Host] hostsByTemplate:[Host]",
        "Hybrid": "checksByBestHybrid:[Check]",
        "MediaType": "mediatypeid runs:[Run]",
        "Note": "ntId ntCheckId check:Check",
        "Run": "runCheckid mediatypeid mediaType:MediaType",
      }
    `);
    expect(text).toContain("the key of these is a secret, which ids would show.\n    // sessions: true,");
  });

  test("with two schemas that share a table's name", async () => {
    const { types } = await initialised(
      `CREATE SCHEMA shop;
       CREATE TABLE users (id int PRIMARY KEY); CREATE TABLE notes (id int PRIMARY KEY, user_id int);
       CREATE TABLE shop.users (id int PRIMARY KEY); CREATE TABLE shop.orders (id int PRIMARY KEY, user_id int)`,
      { schema: ["public", "shop"] },
    );
    expect(types).toMatchObject({ Note: "userId user:User", Order: "userId user:ShopUser" });
  });
});

test("the entries that are written as comments work once they are uncommented and given a key", async () => {
  const { text, serveFile } = await initialised(style("supabase"));
  const uncommented = text.replace(/^ {4}\/\/ (?!Not served)/gm, "");
  const folder = folderWith({
    "keyless.ts": uncommented,
    "all.ts": uncommented.replace("key: []", 'key: ["channel_id"]'),
  });
  await expect(serveFile(join(folder, "keyless.ts"))).rejects.toThrow("tables.channel_activity.key");
  const { api } = await serveFile(join(folder, "all.ts"));
  expect(await api.table("channel_activity").count()).toBe(0);
  expect(await api.call("unread(text)", { slug: "general" })).toBe(2);
});

test("names from the database stay text, in entries and in comments", async () => {
  const code = "globalThis.injected = true";
  const names = [
    `a": true }, x: (${code}), y: { "`,
    `b\n${code}, //`,
    `c\u2028${code}, //`,
    `d\r*/ \${${code}} \`'\\`,
    "e\u001b[2J\u202e",
    "constructor",
    "a.b",
  ].map((name) => `"${name.replaceAll('"', '""')}"`);
  const { text, types } = await initialised(
    names
      .map(
        (name, index) => `
          CREATE SCHEMA ${name};
          CREATE TABLE ${name} (id int PRIMARY KEY, ${name} int REFERENCES ${name}, ${name.slice(0, -1)} password" text);
          CREATE VIEW ${name.slice(0, -1)}${index}" AS SELECT 1 AS ${name};
          CREATE FUNCTION ${name}() RETURNS int LANGUAGE sql AS 'SELECT 1';`,
      )
      .join(""),
  );
  expect(globalThis).not.toHaveProperty("injected");
  expect(text).toMatch(/^[\n -~]*$/);
  expect(Object.keys(types)).toHaveLength(names.length);
  expect(JSON.stringify(types)).not.toMatch(/password/i);
});

test("the config starts as it is, compiles, and leaves the database and its password alone", async () => {
  const database = await createDatabase(style("rails"));
  await database.query(`ALTER DATABASE ${database.name} SET default_transaction_read_only = on`);
  const url = new URL(database.url);
  url.password ||= "hunter2";
  const cwd = projectWith({});
  const { code, stdout, stderr } = await runCli(["init", "--database", url.href], { cwd });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(
    /^Wrote edgewise\.config\.ts\. It serves 11 of 17 tables.*DATABASE_URL.*\n {2}npx edgewise serve\n$/s,
  );
  expect(stdout + readFileSync(join(cwd, "edgewise.config.ts"), "utf8")).not.toContain(url.password);

  const env = { DATABASE_URL: database.url };
  const { data } = await startServer([], { cwd, env });
  expect(await data("{ users { totalCount } }")).toEqual({ users: { totalCount: 1 } });
  await runCli(["schema", "--types", "types.ts"], { cwd, env });
  expect(await typeErrors(cwd)).toBe("");
}, 120_000);

test.each([
  [{ "edgewise.config.ts": "mine" }, {}, "edgewise.config.ts exists, and init never overwrites"],
  [{ "edgewise.config.json": "mine" }, {}, "edgewise.config.json exists, and init never overwrites"],
  [{ "edgewise.config.cjs": "mine" }, {}, "edgewise.config.cjs is not read"],
  [{ "api.mjs": "mine" }, { config: "api.mjs" }, "api.mjs exists"],
  [{}, { config: "api.json" }, "ends in .ts, .mjs or .js"],
  [{}, { schema: ["pubic"] }, 'has no schema "pubic"'],
  [{}, {}, 'There are no tables in schema "public"'],
])("beside %j and with %j it writes nothing", async (files, flags, problem) => {
  const { url } = await createDatabase();
  const cwd = folderWith(files);
  expect(await inProcess(cwd, () => init({ database: url, ...flags }))).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(problem),
  });
  expect(Object.fromEntries(readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), "utf8")]))).toEqual(
    files,
  );
});

test("--config names another file, beside a config that exists", async () => {
  const { url } = await createDatabase("CREATE TABLE notes (id int PRIMARY KEY)");
  const cwd = folderWith({ "edgewise.config.json": JSON.stringify({ database: url, tables: { gone: true } }) });
  const { stdout } = await inProcess(cwd, () => init({ config: "new/my config.mjs" }));
  expect(stdout).toContain("npx edgewise serve --config 'new/my config.mjs'");
  expect(readFileSync(join(cwd, "new/my config.mjs"), "utf8")).toContain("notes: true,");
});

test("a database that has only its migrations' table is told to create some", async () => {
  const { url } = await createDatabase("CREATE TABLE schema_migrations (version text PRIMARY KEY)");
  expect((await inProcess(folderWith(), () => init({ database: url }))).stderr).toContain("Create your tables first");
});
