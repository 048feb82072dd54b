import { execSync } from "node:child_process";
import type { TestProject } from "vitest/node";
import { connectionTo, startPostgres } from "./postgres.js";

declare module "vitest" {
  interface ProvidedContext {
    postgresUrl: string;
    hasIcu: boolean;
  }
}

/** Gives the whole run one server, on which each test file makes its own databases. */
export default async function setup(project: TestProject) {
  // The command line is tested as it ships.
  execSync("npm run --silent build", { cwd: project.config.root, stdio: "inherit" });
  const given = process.env.TEST_DATABASE_URL;
  const postgres = given ? { url: given, stop: async () => {} } : await startPostgres();
  project.provide("postgresUrl", postgres.url);
  project.provide("hasIcu", await hasIcu(postgres.url));
  return () => postgres.stop();
}

async function hasIcu(url: string): Promise<boolean> {
  const connection = connectionTo(url);
  const found = await connection.query("SELECT FROM pg_collation WHERE collname = 'und-x-icu'").finally(connection.end);
  return found.length > 0;
}
