import { execSync } from "node:child_process";
import type { TestProject } from "vitest/node";
import { startPostgres } from "./postgres.js";

declare module "vitest" {
  interface ProvidedContext {
    postgresUrl: string;
  }
}

/** Gives the whole run one server, on which each test file makes its own databases. */
export default async function setup(project: TestProject) {
  // The command line is tested as it ships.
  execSync("npm run --silent build", { cwd: project.config.root, stdio: "inherit" });
  const given = process.env.TEST_DATABASE_URL;
  if (given) return project.provide("postgresUrl", given);
  const postgres = await startPostgres();
  project.provide("postgresUrl", postgres.url);
  return () => postgres.stop();
}
