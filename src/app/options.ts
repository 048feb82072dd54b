import type { GraphQLResolveInfo } from "graphql";
import type pg from "pg";
import type { EdgewiseConfig, Extension } from "../config/types.js";
import type { ResolverContext } from "../library/types.js";

// biome-ignore lint/suspicious/noExplicitAny: they come from the application's own typeDefs and server
type Unchecked = any;

type Resolver = (
  parent: Unchecked,
  args: Unchecked,
  context: ResolverContext & Record<string, Unchecked>,
  info: GraphQLResolveInfo,
) => unknown;

export interface EdgewiseOptions extends Omit<EdgewiseConfig, "database" | "extend"> {
  /** A URL, or a pool that stays the application's. Without it: `DATABASE_URL`, or the `PG*` variables. */
  database?: string | pg.Pool | undefined;
  /** The application's own types, fields and mutations. */
  extend?: {
    typeDefs: Extension["typeDefs"];
    /** By type and field. Scalars, enums and resolvers with types of their own are taken as they are. */
    resolvers?: Record<string, Record<string, Resolver | { resolve: Resolver; columns?: string[] }> | object>;
  };
}
