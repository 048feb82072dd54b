import type { Server } from "node:http";
import type { ExecutionArgs, ExecutionResult, GraphQLSchema } from "graphql";
import type pg from "pg";
import type { Claims, EdgewiseConfig } from "../config/types.js";
import { configError, validateConfig } from "../config/validate.js";
import { APPLICATION, userOf } from "../engine/user.js";
import { invalidArgument, SetupError } from "../errors.js";
import { executeRequest } from "../graphql/execute.js";
import type { Client } from "../library/types.js";
import { expectFields } from "../request/input.js";
import type { Handler } from "../server/frameworks.js";
import { newTrace } from "../server/reporter.js";
import { isPlainObject } from "../values.js";
import { Instance } from "./instance.js";
import type { EdgewiseOptions } from "./options.js";

type OperationArgs = Omit<ExecutionArgs, "schema"> & { schema?: GraphQLSchema };

/** Its own `table`, `query` and `transaction` run as the login role, and refuse a table that has a scope. */
export interface Edgewise extends Client {
  /** For node:http, Express or Fastify. */
  readonly handler: Handler;
  /** The schema that is served now. It runs under `execute` alone. */
  readonly schema: GraphQLSchema;
  /** What start-up left out or renamed. They are logged as well. */
  readonly notices: readonly string[];
  /** Stands in for graphql's `execute`. `contextValue.claims` holds the verified claims of the user, if there is one. */
  execute(args: OperationArgs): Promise<ExecutionResult>;
  /** Stands in for graphql's `subscribe`, and finds the user as `execute` does. */
  subscribe(args: OperationArgs): Promise<AsyncIterableIterator<ExecutionResult> | ExecutionResult>;
  /** Serves GraphQL over WebSocket on this server, at `/graphql` or the given path. Other paths are left alone. */
  attach(server: Server, options?: { path?: string }): void;
  /** Acts as the user with these verified claims; with null, as an anonymous one. */
  as(user: { claims: Claims | null | undefined }): Client;
  /** Reads the database's structure again. If it rejects, the old schema stays. */
  reload(): Promise<void>;
  /** Ends all subscriptions, and the pools that edgewise opened. A pool that was passed in stays open. */
  close(): Promise<void>;
}

/** Reads the database's structure, and gives the API for it. It listens on no port, and reads no config file. */
export async function createEdgewise<Entry extends string = never, Given extends string = string>(
  given: EdgewiseOptions<Entry, Given> = {},
): Promise<Edgewise> {
  if (!isPlainObject(given as unknown)) {
    throw new SetupError("createEdgewise takes an object of options, as in createEdgewise({ database }).");
  }
  const { database, ...options } = given;
  const pool = isPool(database) ? database : undefined;
  if (!pool && database && typeof database === "object") {
    throw configError("database", "expected a URL or a pg Pool; a single client or connection settings will not do");
  }
  const config = validateConfig({
    ...options,
    database: pool ? undefined : (database ?? (process.env.DATABASE_URL || undefined)),
  });
  if (!pool && !namesDatabase(config)) {
    throw new SetupError("No database is given: pass `database` as a URL or a pg Pool, or set DATABASE_URL.");
  }
  const instance = await Instance.open(config, pool);
  const { runtime } = instance;
  const model = () => instance.served.model;
  for (const notice of model().notices) runtime.log.warn(notice);
  await instance.endpoint.serveMetrics().catch(async (error) => {
    await instance.close();
    throw error;
  });
  const withSchema = (args: OperationArgs): ExecutionArgs => ({
    ...args,
    schema: args.schema ?? instance.served.schema,
  });

  return {
    ...instance.live.client(() => APPLICATION),
    handler: instance.endpoint.handler,
    get schema() {
      return instance.served.schema;
    },
    get notices() {
      return model().notices;
    },
    execute: (args) => executeRequest(runtime, withSchema(args), newTrace()),
    subscribe: (args) => instance.live.subscribe(withSchema(args), newTrace()),
    attach(server, options = {}) {
      if (typeof server?.listen !== "function" || !("maxHeadersCount" in server || "updateSettings" in server)) {
        throw invalidArgument(
          "server",
          "expected a node:http server: what Express's listen() returns, or fastify.server.",
        );
      }
      const { path = "/graphql" } = expectFields(options, ["path"], "options");
      if (typeof path !== "string" || !path.startsWith("/")) throw invalidArgument("path", 'must start with "/".');
      instance.endpoint.attach(server, path);
    },
    as(user) {
      const { claims } = expectFields(user, ["claims"], "user") as typeof user;
      if (claims !== undefined && (typeof claims !== "object" || Array.isArray(claims) || claims instanceof Promise)) {
        // The value is not quoted, because it is most likely the token itself.
        throw invalidArgument("claims", "expected the object of a verified token's claims, or null.");
      }
      return instance.live.client(() => userOf(claims, config.auth));
    },
    reload: async () => void (await instance.reload()),
    close: () => instance.close(),
  };
}

/** `instanceof` would miss a pool from another copy of pg. A single client has no `totalCount`. */
const isPool = (value: unknown): value is pg.Pool =>
  typeof value === "object" && value !== null && "totalCount" in value;

/** Without any of these pg would guess at a database, which could be the wrong one to serve. */
export const namesDatabase = ({ database }: EdgewiseConfig): boolean =>
  database !== undefined || ["PGHOST", "PGDATABASE", "PGUSER", "PGPORT"].some((name) => process.env[name]);
