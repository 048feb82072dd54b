import { type DocumentNode, GraphQLError, getOperationAST, Source } from "graphql";
import type { Instance } from "../app/instance.js";
import { readTextFile } from "../config/text-file.js";
import { parseClaims } from "../engine/claims.js";
import type { PlannedStatement } from "../engine/statements.js";
import { userOf } from "../engine/user.js";
import { messageOf, SetupError } from "../errors.js";
import { Documents } from "../graphql/documents.js";
import { executeRequest } from "../graphql/execute.js";
import { explainStatement } from "../sql/session.js";
import { isPlainObject, type PlainObject } from "../values.js";
import { open, type SourceFlags } from "./open.js";

interface ExplainFlags extends SourceFlags {
  variables?: string;
  operation?: string;
  claims?: string;
  analyze?: boolean;
}

/** It runs the query, read-only, because a nested field's statement needs the keys of the rows above it. */
export async function explain(file: string, flags: ExplainFlags): Promise<void> {
  const documents = new Documents(true);
  const document = parseQuery(documents, file, flags.operation);
  const variableValues = parseObject(flags.variables, "--variables");
  const claims = parseObject(flags.claims, "--claims") && parseClaims(flags.claims as string);
  const { instance, close } = await open(flags, { logLevel: "error", persistedQueries: undefined });
  try {
    const { auth } = instance.runtime.config;
    if (auth && !auth.anonymousRole && !claims) {
      throw new SetupError(`This API has no anonymous user: say who asks with --claims, as in '{"sub":"1"}'.`);
    }
    const { schema } = instance.served;
    const problems = documents.validate(schema, document);
    if (problems.length > 0) throw new SetupError(problems.map((error) => located(error, file)).join("\n"));

    const statements: PlannedStatement[] = [];
    const { errors = [] } = await executeRequest(
      instance.runtime,
      { schema, document, operationName: flags.operation, variableValues, contextValue: { claims } },
      { statements: 0, observe: (statement) => statements.push(statement) },
    );
    for (const [index, statement] of statements.entries()) {
      console.log(`-- Statement ${index + 1} of ${statements.length}\n${statement.text}\n`);
      console.log(`${await planOf(instance, statement, claims, flags.analyze ?? false)}\n`);
    }
    const advice = new Set(statements.flatMap((statement) => statement.advice?.createIndex ?? []));
    if (advice.size > 0) console.log(`-- Each of these spares a page its sort:\n${[...advice].join("\n")}`);
    if (errors.length > 0) throw new SetupError([...new Set(errors.map((error) => located(error, file)))].join("\n"));
    if (statements.length === 0) console.log("The query runs no statement.");
  } finally {
    await close();
  }
}

function parseQuery(documents: Documents, file: string, name: string | undefined): DocumentNode {
  let document: DocumentNode;
  try {
    document = documents.parse(new Source(readTextFile(file), file));
  } catch (error) {
    throw error instanceof GraphQLError ? new SetupError(located(error, file)) : error;
  }
  const kind = getOperationAST(document, name)?.operation;
  if (!kind)
    throw new SetupError(
      `${file} has no ${name ? `query named "${name}"` : "single query"}: name one with --operation.`,
    );
  if (kind !== "query") throw new SetupError(`${file} holds a ${kind}, which explain never runs: give it a query.`);
  return document;
}

function located({ message, locations: [start] = [] }: GraphQLError, file: string): string {
  return `${file}${start ? `:${start.line}:${start.column}` : ""}: ${message}`;
}

function parseObject(text: string | undefined, flag: string): PlainObject | undefined {
  if (text === undefined) return undefined;
  let problem = "it is not an object";
  try {
    const value: unknown = JSON.parse(text);
    if (isPlainObject(value)) return value;
  } catch (error) {
    problem = messageOf(error);
  }
  throw new SetupError(`${flag} takes a JSON object, such as '{"name":"value"}', but ${problem}.`);
}

async function planOf(
  { runtime }: Instance,
  statement: PlannedStatement,
  claims: PlainObject | undefined,
  analyze: boolean,
): Promise<string> {
  if (statement.text.startsWith("EXPLAIN")) return "  This asks the planner alone, and reads no row.";
  try {
    const { rows } = await runtime
      .read(userOf(claims, runtime.config.auth))
      .session.run(explainStatement(statement, analyze));
    return rows.map(([line]) => `  ${line}`).join("\n");
  } catch (error) {
    return `  No plan: ${messageOf(error)}`;
  }
}
