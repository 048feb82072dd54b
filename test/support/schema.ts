import { buildSchema, type GraphQLObjectType, type GraphQLSchema, printSchema, validateSchema } from "graphql";
import { expect } from "vitest";
import type { EdgewiseOptions } from "../../src/index.js";
import { serve, type TestServer } from "./api.js";
import { createDatabase, type TestDatabase } from "./database.js";

let database: TestDatabase | undefined;
let previous: TestServer | undefined;

/** As `serve`, but quicker: each call empties and reuses one database, and ends the server of the call before. */
export async function serveInTurn(sql: string, options?: EdgewiseOptions): Promise<TestServer> {
  await previous?.close();
  database ??= await createDatabase();
  const schemas = await database.query(
    "SELECT oid::regnamespace::text AS name FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)'",
  );
  await database.query(`DROP SCHEMA ${schemas.map(({ name }) => name)} CASCADE; CREATE SCHEMA public; ${sql}`);
  previous = await serve(database, options);
  return previous;
}

/** Our schemas are built with `assumeValid`, so only a copy can be validated. */
export function expectValid(schema: GraphQLSchema): void {
  expect(validateSchema(buildSchema(printSchema(schema)))).toEqual([]);
}

/** The fields of an object or input type, each with its type as SDL writes it. */
export function fieldTypes({ api }: TestServer, name: string): Record<string, string> {
  const type = api.schema.getType(name) as GraphQLObjectType | undefined;
  if (!type) throw new Error(`The schema has no type ${name}.`);
  return Object.fromEntries(Object.values(type.getFields()).map((field) => [field.name, String(field.type)]));
}

export const fieldNames = (server: TestServer, type: string): string[] => Object.keys(fieldTypes(server, type));

/** Query's fields for the tables. */
export const rootFields = (server: TestServer): string[] =>
  fieldNames(server, "Query").filter((name) => name !== "node" && name !== "nodes");

export const WRITABLE = { write: ["create", "update", "delete"] as ("create" | "update" | "delete")[] };
