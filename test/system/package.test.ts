import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { graphqlClient } from "../support/api.js";
import { folderWith } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { type Place, run, start } from "./support/commands.js";
import { copyProject, installedProject, pack, projectFiles, ROOT } from "./support/project.js";

const APPLICATION = {
  "package.json": '{ "private": true, "type": "module" }',
  "tsconfig.json": JSON.stringify({
    compilerOptions: { module: "NodeNext", target: "ES2023", strict: true, types: ["node"] },
    files: ["app.ts"],
  }),
  "app.ts": `
    import { createEdgewise } from "edgewise";
    import { GraphQLSchema } from "graphql";

    const api = await createEdgewise({ database: process.env.DATABASE_URL });
    const page = await api.table("notes").page({ first: 1 });
    const hasNextPage: boolean = page.pageInfo.hasNextPage;
    console.log(JSON.stringify({ hasNextPage, sharesGraphQL: api.schema instanceof GraphQLSchema }));
    await api.close();

    // @ts-expect-error A page size is a number.
    export const misuse = () => api.table("notes").page({ first: "1" });
  `,
};

let tarball: string;
let env: Record<string, string>;

beforeAll(async () => {
  const project = installedProject();
  mkdirSync(join(project, "dist"));
  writeFileSync(join(project, "dist/stale.js"), "");
  tarball = await pack(project);
  const { url } = await createDatabase(
    "CREATE TABLE notes (id int PRIMARY KEY, body text); INSERT INTO notes VALUES (1, 'one'), (2, 'two')",
  );
  env = { DATABASE_URL: url };
});

async function ask(command: string, place: Place, query: string) {
  const server = await start(command, place);
  const data = await graphqlClient(server.url).data(query);
  const page = await fetch(server.url, { headers: { accept: "text/html" } });
  expect((await page.text()).includes("renderYogaGraphiQL")).toBe(true);
  await server.stop();
  return data;
}

async function expectServesDemo(place: Place) {
  const data = await ask("npx edgewise serve --demo --port 0", place, "{ posts { totalCount } }");
  expect(data).toEqual({ posts: { totalCount: 1200 } });
}

async function expectServesDatabase(place: Place) {
  const data = await ask("npx edgewise serve --port 0", place, "{ notes(last: 1) { nodes { body } } }");
  expect(data).toEqual({ notes: { nodes: [{ body: "two" }] } });
}

async function expectImports(place: Place) {
  await run(`"${ROOT}node_modules/.bin/tsc"`, place);
  expect(JSON.parse(await run("node app.js", place))).toEqual({ hasNextPage: true, sharesGraphQL: true });
}

async function gitUrl() {
  const cwd = copyProject();
  const identity = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
  await run(`git init -q && git add -A && git ${identity} commit -qm copy`, { cwd });
  return `git+file://${cwd}`;
}

test("the tarball holds what runs and nothing else", async () => {
  const listed = (await run(`tar -tzf "${tarball}"`, { cwd: ROOT })).trim().split("\n");
  const built = projectFiles()
    .filter((file) => file.startsWith("src/"))
    .flatMap((file) => [".js", ".d.ts"].map((ending) => file.replace(/^src(.*)\.ts$/, `dist$1${ending}`)));
  const files = listed.map((file) => file.replace("package/", "")).filter((file) => file !== "README.md");
  expect(files.sort()).toEqual([...built, "LICENSE", "package.json", "schema/demo.sql"].sort());
});

test("publint finds nothing", async () => {
  expect(await run(`npx publint --strict "${tarball}"`, { cwd: ROOT })).toContain("All good!");
});

describe.for([
  ["a tarball", async () => tarball],
  ["a git URL", gitUrl],
] as const)("installed from %s", ([, source]) => {
  let place: Place;
  beforeAll(async () => {
    place = { cwd: folderWith(APPLICATION), env };
    await run(`npm install --engine-strict "${await source()}"`, place);
  });

  test("it serves the demo", () => expectServesDemo(place));
  test("it serves a database", () => expectServesDatabase(place));
  test("it can be imported, with its types", () => expectImports(place));
});

test.for([20, 22].filter((major) => !process.version.startsWith(`v${major}.`)))(
  "it works on Node %i too",
  async (major) => {
    const place = { cwd: folderWith(APPLICATION), env };
    const node = join(folderWith(), "node");
    const from = "--override-channels --channel conda-forge";
    await run(`micromamba create --quiet --yes --prefix "${node}" ${from} nodejs=${major}`, place);
    place.env = { ...env, PATH: `${join(node, "bin")}:${process.env.PATH}` };
    expect(await run("node --version", place)).toMatch(`v${major}.`);
    await run(`npm install --engine-strict "${tarball}"`, place);
    await expectServesDemo(place);
    await expectServesDatabase(place);
    await expectImports(place);
  },
);

test("it shares the oldest graphql that it supports, and needs no optional package for a database", async () => {
  const { peerDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const place = { cwd: folderWith(APPLICATION), env };
  await run(
    `npm install --omit=optional --save-exact graphql@${peerDependencies.graphql.slice(1)} "${tarball}"`,
    place,
  );
  expect(existsSync(join(place.cwd, "node_modules/edgewise/node_modules/graphql"))).toBe(false);
  await expectServesDatabase(place);
  await expectImports(place);
  await expect(run("npx edgewise serve --demo --port 0", place)).rejects.toThrow("npm install @electric-sql/pglite");
});

test("it works in a project where babel-plugin-relay has already brought graphql 15", async () => {
  const place = { cwd: folderWith(APPLICATION), env };
  await run(`npm install -D babel-plugin-relay@21 && npm install --omit=optional "${tarball}"`, place);
  await expectServesDatabase(place);
  await expectImports(place);
});
