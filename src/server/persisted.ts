import { GraphQLError, type GraphQLSchema } from "graphql";
import type { GraphQLParams } from "graphql-yoga";
import { readJsonFile } from "../config/text-file.js";
import type { Config } from "../config/types.js";
import { configError } from "../config/validate.js";
import { messageOf, show } from "../errors.js";
import { Documents } from "../graphql/documents.js";
import { Pacer } from "../pacer.js";
import { isPlainObject } from "../values.js";

/** The names under which clients send an id: Relay's guide, its older one, and the GraphQL over HTTP draft. */
export const ID_PARAMETERS = ["doc_id", "id", "documentId"];

/** Queries by id, in the file that relay-compiler writes. */
export class PersistedQueries {
  readonly #texts: Map<unknown, string>;
  readonly #allowed: Set<unknown> | undefined;

  constructor({ file, only }: NonNullable<Config["persistedQueries"]>) {
    const content = readJsonFile(file);
    if (!isPlainObject(content) || Object.values(content).some((text) => typeof text !== "string")) {
      throw configError(
        "persistedQueries.file",
        `${file} must hold one object, with the text of a query under each id`,
      );
    }
    this.#texts = new Map(Object.entries(content as Record<string, string>));
    this.#allowed = only ? new Set(this.#texts.values()) : undefined;
  }

  /** A notice for each query that cannot run. The rest are still served, since an old id may be left in on purpose. */
  async notices(schema: GraphQLSchema): Promise<string[]> {
    const documents = new Documents(true);
    const pacer = new Pacer();
    const notices: string[] = [];
    for (const [id, text] of this.#texts) {
      if (pacer.isDue()) await pacer.pause();
      try {
        const [error] = documents.validate(schema, documents.parse(text));
        if (error) notices.push(`The persisted query ${show(id)} does not fit the schema: ${error.message}`);
      } catch (error) {
        notices.push(`The persisted query ${show(id)} does not parse: ${messageOf(error)}`);
      }
    }
    return notices;
  }

  /** The parameters with the query's text filled in. */
  resolve(params: GraphQLParams, url: string): GraphQLParams {
    const search = url.includes("?") ? new URL(url).searchParams : undefined;
    const given = ID_PARAMETERS.map((name) => (params as Record<string, unknown>)[name] ?? search?.get(name));
    const id =
      given.find((each) => each !== null && each !== undefined) ?? params.extensions?.persistedQuery?.sha256Hash;
    const query = this.#texts.get(id) ?? params.query ?? undefined;
    if (query === undefined && id !== undefined) {
      throw refusal(
        400,
        "NOT_FOUND",
        "No persisted query has this id. The client and the server's file may be from different builds.",
      );
    }
    if (this.#allowed && !this.#allowed.has(query))
      throw refusal(403, "FORBIDDEN", "This server runs persisted queries alone. Send one's id as doc_id.");
    return { ...params, query };
  }
}

const refusal = (status: number, code: string, message: string): GraphQLError =>
  new GraphQLError(message, { extensions: { code, http: { status } } });
