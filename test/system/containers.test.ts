import { cpSync, existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { graphqlClient } from "../support/api.js";
import { folderWith } from "../support/cli.js";
import { createDatabase } from "../support/database.js";
import { run, start } from "./support/commands.js";
import { ROOT } from "./support/project.js";

// These tests need no Docker engine, and so build no image: they carry out the Dockerfile's steps in plain folders.

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");
const { postgres, edgewise } = parse(read("docker-compose.yml")).services;
const steps = [
  ...read("Dockerfile")
    .replaceAll("\\\n", "")
    .matchAll(/^([A-Z]+) (.*)$/gm),
].map(([, verb, rest]) => ({ verb, rest }));
const last = (verb: string) => steps.findLast((step) => step.verb === verb)?.rest ?? "";

/** The last stage's working folder. */
async function build(): Promise<string> {
  const context = folderWith();
  for (const [, path] of read(".dockerignore").matchAll(/^!(.*)$/gm)) {
    cpSync(join(ROOT, path), join(context, path), { recursive: true });
  }
  const stages: string[] = [];
  for (const { verb, rest } of steps) {
    if (verb === "FROM") stages.push(folderWith());
    const cwd = stages.at(-1) as string;
    if (verb === "RUN") await run(rest, { cwd });
    if (verb !== "COPY") continue;
    const paths = rest.split(" ");
    const from = paths[0] === "--from=build" && paths.shift() ? stages[0] : context;
    const target = paths.pop() as string;
    for (const path of paths) {
      const copy = join(cwd, target, target.endsWith("/") ? basename(path) : "");
      cpSync(join(from, path.replace(last("WORKDIR"), "")), copy, { recursive: true, verbatimSymlinks: true });
    }
  }
  return stages.at(-1) as string;
}

test("the Dockerfile's steps give a server that passes both health checks on the compose file's data", async () => {
  const cwd = await build();
  for (const tool of ["typescript", "vitest"]) expect(existsSync(join(cwd, "node_modules", tool))).toBe(false);

  const [seed] = postgres.volumes.filter((volume: string) => volume.includes("/docker-entrypoint-initdb.d/"));
  const database = await createDatabase(read(seed.split(":")[0]));
  const command = [...JSON.parse(last("ENTRYPOINT")), ...JSON.parse(last("CMD"))].join(" ");
  const env = { DATABASE_URL: database.url, NODE_ENV: "production", PORT: "0", EDGEWISE_HOST: "127.0.0.1" };
  const { url } = await start(command, { cwd, env });

  expect(await graphqlClient(url).data("{ posts { totalCount } }")).toEqual({ posts: { totalCount: 1200 } });
  for (const check of [last("HEALTHCHECK"), edgewise.healthcheck.test.join(" ")]) {
    const path = /\/\w+z\b/.exec(check)?.[0] as string;
    expect((await fetch(new URL(path, url))).status).toBe(200);
  }
});

test("the image listens on every address, and not as root", () => {
  const lastStage = steps.slice(steps.findLastIndex(({ verb }) => verb === "FROM"));
  expect(lastStage).toContainEqual({ verb: "USER", rest: "node" });
  expect(last("ENV")).toContain("EDGEWISE_HOST=0.0.0.0");
});

test("compose points the server at its database, waits for it, and publishes on loopback alone", () => {
  const { POSTGRES_USER, POSTGRES_PASSWORD, POSTGRES_DB } = postgres.environment;
  expect(edgewise.environment.DATABASE_URL).toBe(
    `postgres://${POSTGRES_USER}:${POSTGRES_PASSWORD}@postgres:5432/${POSTGRES_DB}`,
  );
  expect(edgewise.depends_on).toEqual({ postgres: { condition: "service_healthy" } });
  expect(postgres.healthcheck.test).toEqual(expect.arrayContaining(["pg_isready", POSTGRES_USER, POSTGRES_DB]));
  expect(edgewise.ports).toEqual([`127.0.0.1:4000:${last("EXPOSE")}`]);
  expect(postgres.ports).toEqual([expect.stringMatching(/^127\.0\.0\.1:/)]);
});
