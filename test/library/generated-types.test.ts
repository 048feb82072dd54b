import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { projectWith, typeErrors } from "../support/typescript.js";
import { SCHEMA } from "./support.js";

// Each of these tables gives a type the name of one of our exports, or of a global.
const NAMESAKES = ["pages", "clients", "records", "tables", "directions", "arrays", "promises", "objects", "dates"];

const MORE = `
  ${NAMESAKES.map((name) => `CREATE TABLE ${name} (id serial PRIMARY KEY, own_${name} text NOT NULL, at timestamptz);`).join("")}
  CREATE TABLE keyless (line int);
  CREATE TYPE nothing AS ENUM ();
  CREATE TABLE "odd ""one""" (
    code text PRIMARY KEY, "and" int, "class" int, "constructor" text, "value_of" int, "2nd" bigint[], doc jsonb, plain json,
    raw bytea, spot point, words tsvector, moods post_status[], never nothing);`;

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
