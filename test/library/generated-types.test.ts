import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { projectWith, typeErrors } from "../support/typescript.js";
import { SCHEMA } from "./support.js";

// Each of these tables gives a type the name of one of our exports, or of a global.
const NAMESAKES = ["pages", "clients", "records", "tables", "directions", "arrays", "promises", "objects", "dates"];

const MORE = `
  ${NAMESAKES.map((name) => `CREATE TABLE ${name} (id serial PRIMARY KEY, own_${name} text NOT NULL, at timestamptz);`).join("")}
  CREATE TABLE labels (id int PRIMARY KEY);
  CREATE TABLE post_labels (post_id int REFERENCES posts, label_id int REFERENCES labels, PRIMARY KEY (post_id, label_id));
  CREATE FUNCTION best_posts(at_least int DEFAULT 0) RETURNS SETOF posts STABLE LANGUAGE sql AS 'SELECT * FROM posts';
  CREATE FUNCTION add(a int, b int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT a + b';
  CREATE FUNCTION totals() RETURNS TABLE (day date, post_count int) STABLE LANGUAGE sql AS 'SELECT current_date, 1';
  CREATE FUNCTION touch(post_id int) RETURNS void LANGUAGE sql AS '';
  CREATE TABLE keyless (line int);
  CREATE TYPE nothing AS ENUM ();
  CREATE TABLE "odd ""one""" (
    code text PRIMARY KEY, "and" int, "class" int, "constructor" text, "value_of" int, "2nd" bigint[], doc jsonb, plain json,
    raw bytea, spot point, words tsvector, moods post_status[], never nothing);`;

const CONFIG = {
  functions: { best_posts: true, "add(int, int)": true, totals: { key: ["day"] }, touch: true },
  tables: { posts: { computed: { rank: { args: { text: "text" }, sql: "strpos(title, args.text)::real" } } } },
};

const PREAMBLE = `
  import { createEdgewise, defineConfig, type EdgewiseConfig, type EdgewiseOptions, type TableConfig, type Page, type ResolverContext, sql, type TableClient, type Tables } from "edgewise";
  import type { Post, PostWhere } from "./edgewise-types.js";
  const api = await createEdgewise();
  const posts = api.table("posts");
  declare const context: ResolverContext;`;

const RIGHT = `
  const where: PostWhere = {
    or: [{ status: { in: ["DRAFT"] } }, { publishedAt: { between: { from: new Date() } } }, { title: { icontains: null } }],
    author: { posts: { none: { score: { lt: 0 } } } },
  };
  const page = await posts.page(
    { first: 2, after: null, where, orderBy: [{ author: { name: "ASC" } }, { notes: { count: "DESC" } }] },
    { totalCount: true },
  );
  const all: [Page<Post>, number, "DRAFT" | "PUBLISHED" | undefined] = [page, page.totalCount, page.nodes[0]?.status];
  const some: { id: string; title: string }[] = (await posts.page({}, { columns: ["id", "title"] })).nodes;
  const maybe: number | undefined = (await posts.page({}, { totalCount: Math.random() > 0.5 })).totalCount;
  for await (const rows of posts.chunks({ orderBy: { score: "ASC" }, columns: ["score"] })) rows.map((row) => row.score + 1);
  const post: Post = await posts.create({ title: "a", publishedAt: new Date() });
  const many: Post[] = await posts.create([{ title: "a" }]);
  await posts.update(post, { authorId: null }, { increment: { score: 1 } });
  await posts.updateMany({ where, patch: { score: 0 }, atMost: 1 });
  await api.table("authors").find({ email: "ann@example.com" });
  await api.as({ claims: null }).transaction((tx) => tx.table("posts").delete(post.id));
  const named: TableClient<Tables["posts"]> = context.edgewise.table("posts");
  (await api.table(sql\`SELECT 1 AS one\`, { key: ["one"] }).page({ orderBy: { one: "ASC" } })).nodes[0]?.one;
  ${NAMESAKES.map((name) => {
    const field = `own${name[0].toUpperCase()}${name.slice(1)}`;
    return `(await api.table("${name}").create({ ${field}: "", at: new Date() })).${field}.length;`;
  }).join("\n")}
  await createEdgewise({
    ...defineConfig({ tables: { posts: { write: ["create"] } } }),
    extend: {
      typeDefs: "",
      resolvers: {
        Query: {
          plain: (_, args, { edgewise, claims, req }, info) => [edgewise.table("posts").connection(args), claims?.sub, req, info.path],
          typed: (_: unknown, args: { a: number }, own: { user: string }) => own.user + args.a,
        },
        Post: { size: { columns: ["title"], resolve: (post, _, { edgewise }) => edgewise.table("posts").find(post) } },
        Level: { LOW: 1 },
      },
    },
  });
  const ranked = await posts.page(
    {
      around: post.id,
      where: { id: { notIn: [post.id] }, notes: { count: { gt: 1 } }, rank: { args: { text: "a" }, gt: 0.1 } },
      orderBy: { rank: { args: { text: "a" }, direction: "DESC" } },
    },
    { totalCount: { upTo: 10 }, columns: ["title", { field: "rank", args: { text: "a" } }, { field: "rank", as: "other" }] },
  );
  const read: [number, { title: string; rank: number | null; other: number | null }[]] = [ranked.totalCount, ranked.nodes];
  const found: { title: string } | null = await posts.find(post, { columns: ["title"] });
  await posts.count({ where, upTo: 10 });
  const author = await api.table("authors").upsert({ databaseId: 1, name: "a", email: "a", posts: { create: [{ title: "a" }] } }, { by: ["email"] });
  const created: boolean[] = [author.created, ...(await posts.upsert([{ title: "a" }])).map((each) => each.created)];
  await posts.update(post, { author: author.row, labels: { add: ["id", post], remove: [] } }, { if: { score: { eq: 1 } } });
  const written: { title: string }[] = [
    await posts.create({ title: "a" }, { columns: ["title"] }),
    ...(await posts.create([{ title: "a" }], { columns: ["title"] })),
    (await posts.upsert({ title: "a" }, { columns: ["title"] })).row,
    await posts.update(post, {}, { columns: ["title"] }),
  ];
  const whole: Post[] = [await posts.update(post, {}), ...(await Promise.all([{ title: "a" }].map(posts.create)))];
  await posts.delete(post, { if: where });
  for await (const { edges } of posts.watch({ where, through: null }, { columns: ["title"] })) edges.map(({ node }) => node.id + node.title);
  const results: [number | null, Post[], null] = [
    await api.call("add(int, int)", { a: 1, b: 2 }), await api.call("best_posts"), await api.call("touch", { postId: 1 }),
  ];
  const best: Page<Post> = await api.from("best_posts", { atLeast: 1 }).page({ where });
  (await api.from("totals").page({ orderBy: { postCount: "DESC" } })).nodes[0]?.day.length;
  const saved: Post = await api.transaction((tx) => tx.savepoint((inner) => inner.table("posts").create({ title: "a" })));
  const keyFromElsewhere = ["id"];
  const shared: TableConfig = { key: ["id"], columns: { title: false }, defaultOrder: [{ title: "ASC" }] };
  const annotated: EdgewiseConfig = { tables: { anything: true } };
  const options: EdgewiseOptions = { ...annotated, tables: { posts: shared } };
  await createEdgewise(options);
  await createEdgewise(defineConfig(annotated));
  defineConfig({ tables: { posts: { key: keyFromElsewhere }, authors: shared } });
  defineConfig({ tables: Object.fromEntries(["posts"].map((name) => [name, shared])) });
  defineConfig({
    viewer: { table: "authors", where: ({ claims }) => ({ id: { eq: claims.sub } }) },
    tables: {
      "public.authors": { columns: { email: { visible: ({ claims }) => claims.admin === true } }, scope: { posts: {} } },
      keyless: { key: ["line"], references: { line: "posts" } },
      report: { sql: "SELECT 1 AS one", key: ["one"], scope: ({ claims }) => ({ one: { eq: claims.one } }) },
      pages: false,
      posts: {
        scope: ({ claims }) => (claims.admin ? true : { author_id: { eq: claims.sub } }),
        defaultOrder: [{ publishedAt: "DESC" }],
        readOnlyColumns: ["score"],
        write: {
          create: { set: ({ claims }) => ({ author_id: claims.sub }), columns: ["title"] },
          delete: { where: { status: { eq: "draft" } }, set: { published_at: sql\`now()\` } },
        },
      },
    },
    extend: { typeDefs: "", resolvers: { Query: { a: (_, __, ctx) => [ctx.edgewise.table("posts"), ctx.user.id] } } },
  });
  const odd = api.table('odd "one"');
  await odd.page({ where: { and_: { eq: 1 }, doc: { at: { path: ["a"], gt: 1 } }, moods: { length: { gt: 1 } } } });
  await odd.page({ where: { constructor: { eq: "a" } }, orderBy: { class: "ASC" } });
  await odd.create({ code: "a", raw: new Uint8Array(), moods: ["DRAFT", null], doc: { a: 1 } });
  await odd.update({ code: "a" }, { class: 1 }, { increment: { class: 1 } });`;

const WRONG = [
  'api.table("postz")',
  'posts.page({ where: { titel: { eq: "a" } } })',
  'posts.page({ where: { score: { eq: 1 }, titel: { eq: "a" } } })',
  'posts.page({ where: { or: [{ author: { nmae: { eq: "a" } } }] } })',
  'posts.page({ where: { title: { equals: "a" } } })',
  'posts.page({ where: { score: { contains: "a" } } })',
  'posts.page({ where: { score: { eq: "1" } } })',
  'posts.page({ where: { status: { eq: "draft" } } })',
  "posts.page({ where: { authorId: { eq: null } } })",
  'posts.page({ orderBy: [{ titel: "ASC" }] })',
  'posts.page({ orderBy: { titel: "ASC" } })',
  'posts.page({ orderBy: [{ title: "UP" }] })',
  "posts.page({ frist: 1 })",
  'posts.page({}, { columns: ["titel"] })',
  "(await posts.page()).nodes[0]?.titel",
  "(await posts.page()).edges[0]?.node.titel",
  '(await posts.page({}, { columns: ["title"] })).nodes[0]?.score',
  "(await posts.page()).nodes.map((post) => post.publishedAt.length)",
  "(await posts.page()).totalCount + 1",
  'posts.chunks({ where: { titel: { eq: "a" } } })',
  'posts.find({ title: "a" })',
  "posts.create({ score: 1 })",
  'api.call("best_postz")',
  'api.call("touch")',
  'api.call("add(int, int)", { a: 1, b: "2" })',
  'api.from("touch", { postId: 1 })',
  'api.from("totals").page({ where: { title: { eq: "a" } } })',
  "(await posts.page()).nodes[0]?.rank",
  'posts.page({}, { columns: [{ field: "rank", args: { txet: "a" } }] })',
  'posts.page({}, { columns: [{ field: "title" }] })',
  "posts.page({ where: { rank: { args: { text: 1 }, gt: 1 } } })",
  'posts.page({ orderBy: { rank: "DESC" } })',
  '(await posts.find("id", { columns: ["title"] }))?.score',
  '(await posts.update("id", {}, { columns: ["title"] })).score',
  'posts.create({ title: "a" }, { columns: ["titel"] })',
  'posts.upsert({ title: "a" }, { by: ["titel"] })',
  'posts.delete("id", { if: { titel: { eq: "a" } } })',
  'posts.update("id", { labels: { ad: [] } })',
  'api.table("authors").update("id", { posts: { create: [{ score: 1 }] } })',
  'posts.watch({ where: { titel: { eq: "a" } } })',
  'posts.update("id", { titel: "a" })',
  'posts.update("id", { title: null })',
  'posts.update("id", {}, { increment: { title: "a" } })',
  'context.edgewise.table("posts").connection({}, { where: { titel: { eq: "a" } } })',
  'createEdgewise({ extend: { typeDefs: "", resolvers: { Query: { a: (_, __, { edgewise }) => edgewise.table("postz") } } } })',
  ...[
    'extend: { typeDefs: "", resolvers: { Query: { a: (_, __, ctx) => ctx.edgwise.table("posts") } } }',
    'extend: { typeDefs: "", resolvers: { Query: { a: (_, __, ctx) => ctx.edgewise.tabel("posts") } } }',
    'extend: { typeDefs: "", resolvers: { Post: { a: { resolve: (_, __, ctx) => ctx.edgewise.table("postz") } } } }',
    'extend: { typeDefs: "", resolvers: { Query: { a: (_, __, ctx) => ctx.claim.sub } } }',
    "tables: { postz: true }",
    'tables: { postz: { write: ["create"] } }',
    "tables: { posts: { colums: {} } }",
    "tables: { posts: { columns: { titel: false } } }",
    'tables: { posts: { key: ["idd"] } }',
    'tables: { posts: { readOnlyColumns: ["score", "titel"], scope: ({ claims }) => claims.admin === true } }',
    'tables: { posts: { defaultOrder: [{ titel: "ASC" }] } }',
    'tables: { posts: { references: { author_id: "autors" } } }',
    "tables: { posts: { scope: ({ claims }) => ({ autor_id: { eq: claims.sub } }) } }",
    'tables: { posts: { write: { update: { columns: ["titel"] } } } }',
    "tables: { posts: { write: { create: { set: ({ claims }) => ({ autor_id: claims.sub }) } } } }",
    'viewer: { table: "autors", where: {} }',
  ].flatMap((config) => [`defineConfig({ ${config} })`, `createEdgewise({ ${config} })`]),
  '(await api.table("pages").page()).nodes[0]?.edges',
  "(await api.table('odd \"one\"').page({ where: { constructor: { equals: 1 } } }))",
];

test("with the types that `schema --types` writes, right code compiles and each mistake does not", async () => {
  const { url } = await createDatabase(SCHEMA + MORE);
  const folder = projectWith({
    "edgewise.config.json": JSON.stringify(CONFIG),
    "right.ts": PREAMBLE + RIGHT,
    "wrong.ts": `${PREAMBLE}\n${WRONG.map((code) => `// @ts-expect-error\n${code};`).join("\n")}`,
  });
  const written = await runCli(["schema", "--database", url, "--types", "edgewise-types.ts"], { cwd: folder });
  expect(written).toMatchObject({ code: 0 });
  expect(await typeErrors(folder)).toBe("");
}, 90_000);

test("without them, any table's name compiles, and a resolver's context is typed all the same", async () => {
  const resolver = (body: string) => `extend: { typeDefs: "", resolvers: { Query: { a: (_, __, ctx) => ${body} } } }`;
  const folder = projectWith({
    "app.ts": `
      import { createEdgewise, defineConfig } from "edgewise";
      defineConfig({ tables: { any: { key: ["one"] } }, ${resolver('ctx.edgewise.table("any").find(ctx.user)')} });
      // @ts-expect-error
      defineConfig({ ${resolver('ctx.edgwise.tabel("isues")')} });
      // @ts-expect-error
      createEdgewise({ ${resolver('ctx.edgewise.tabel("isues")')} });
      const { nodes } = await (await createEdgewise()).table("any").page({}, { columns: ["one", { field: "rank", as: "two" }] });
      nodes.map((row) => row.one + row.two);`,
  });
  expect(await typeErrors(folder)).toBe("");
}, 90_000);
