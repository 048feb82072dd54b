import { fileURLToPath } from "node:url";
import { loadConfig } from "../../src/config/load.js";
import * as edgewise from "../../src/index.js";
import { serve, type TestServer } from "../support/api.js";
import { createDatabase } from "../support/database.js";
import { readPage } from "../support/docs.js";
import { SECRET } from "../support/tokens.js";

export const PEOPLE = {
  ada: { sub: "1", org: 1, kind: "admin" },
  ben: { sub: "2", org: 1, kind: "member" },
  cy: { sub: "3", org: 1, kind: "guest" },
  dev: { sub: "4", org: 2, kind: "admin" },
  eve: { sub: "5", org: 2, kind: "member" },
};

/** The example as it is shipped. */
export async function serveTracker(): Promise<TestServer> {
  process.env.TRACKER_SECRET = SECRET;
  const database = await createDatabase(readPage("examples/tracker/schema.sql"));
  const config = fileURLToPath(new URL("../../examples/tracker/edgewise.config.js", import.meta.url));
  const { auth, viewer, tables } = await loadConfig({ config, database: database.url }, edgewise);
  return serve(database, { auth, viewer, tables });
}

export const resetTracker = ({ database }: TestServer) =>
  database.query(`TRUNCATE organisations RESTART IDENTITY CASCADE; ${readPage("examples/tracker/data.sql")}`);
