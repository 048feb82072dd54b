import type { GraphQLResolveInfo } from "graphql";
import type pg from "pg";
import type {
  EdgewiseConfig,
  Extension,
  FromClaims,
  RuleConfig,
  TableConfig,
  ViewerConfig,
  WriteAction,
  WriteConfig,
} from "../config/types.js";
import type { ResolverContext } from "../library/types.js";

// biome-ignore lint/suspicious/noExplicitAny: these come from the application's own typeDefs and server
type Unchecked = any;

/**
 * A server or a plugin may add anything to the context, so unknown names are allowed. Those that look like a slip for
 * one of ours are `unknown`, which the compiler lets nobody use.
 */
interface ServerContext {
  [name: string]: Unchecked;
  [slip: `${"edg" | "egd" | "Edg" | "clai" | "clam" | "clia"}${string}` | `${string}ewise`]: unknown;
}

type Resolver = (
  parent: Unchecked,
  args: Unchecked,
  context: ResolverContext & ServerContext,
  info: GraphQLResolveInfo,
) => unknown;

type FieldResolver = Resolver | { resolve: Resolver; columns?: string[] } | { subscribe: Resolver; resolve?: Resolver };

/**
 * The names that the config may use for each table of the database, served or not. The file that
 * `edgewise schema --types` writes fills it in.
 */
// biome-ignore lint/suspicious/noEmptyInterface: the generated file merges into it
export interface DatabaseTables {}

type KnownTable = keyof DatabaseTables & string;
type TableNames = { column: string; field: string };

/**
 * A name that must be one of `Known`. The compiler infers `Given` from the config: if it knows no more than that a name
 * is a string, as in a list from a variable, there is nothing to check.
 */
type OneOf<Known, Given> = [Known] extends [never] ? string : Known | (string extends Given ? Given : never);

type Filter<T extends TableNames> = { [name in T["column"] | T["field"] | "and" | "or" | "not"]?: unknown };
type RowFilter<T extends TableNames> = FromClaims<Filter<T> | boolean> | Filter<T>;

interface Rule<T extends TableNames, Given> extends Pick<RuleConfig<T["column"]>, "set"> {
  where?: RowFilter<T>;
  check?: RowFilter<T>;
  columns?: OneOf<T["column"], Given>[];
}

interface Rules<T extends TableNames, Given> extends Pick<WriteConfig, "upsert"> {
  create?: boolean | Rule<T, Given>;
  update?: boolean | Rule<T, Given>;
  delete?: boolean | Omit<Rule<T, Given>, "columns">;
}

interface TableEntry<T extends TableNames, Given>
  extends Omit<
    TableConfig<T["column"]>,
    "scope" | "write" | "key" | "readOnlyColumns" | "references" | "defaultOrder"
  > {
  /** The rows that a request may see and write. */
  scope?: RowFilter<T>;
  write?: WriteAction[] | Rules<T, Given>;
  /** Columns that are never null and together unique, where PostgreSQL knows of none. */
  key?: OneOf<T["column"], Given>[];
  readOnlyColumns?: OneOf<T["column"], Given>[];
  /** Foreign keys that PostgreSQL does not know: a column (or "a, b") to the table whose key it holds. */
  references?: Record<string, OneOf<KnownTable, Given>>;
  /** The order of a page that has no `orderBy`, by field name. */
  defaultOrder?: { [field in T["field"]]?: NonNullable<TableConfig["defaultOrder"]>[number][string] }[];
}

/** An entry that is not a table of the database must be a `sql` source. */
type TableEntries<Entry extends string, Given> = {
  [name in KnownTable]?: boolean | TableEntry<Extract<DatabaseTables[name], TableNames>, Given>;
} & {
  [name in Entry]?: name extends KnownTable ? unknown : TableConfig & { sql: string };
};

/** The compiler infers both parameters, to check the names of tables and columns. */
export interface EdgewiseOptions<Entry extends string = string, Given extends string = string>
  extends Omit<EdgewiseConfig, "database" | "extend" | "tables" | "viewer"> {
  /** A URL, or a pool that stays the application's. Without it: `DATABASE_URL`, or the `PG*` variables. */
  database?: string | pg.Pool | undefined;
  tables?: string extends OneOf<KnownTable, Entry> ? NonNullable<EdgewiseConfig["tables"]> : TableEntries<Entry, Given>;
  /** Adds `Query.viewer`, the user's own row. */
  viewer?: Omit<ViewerConfig, "table"> & { table: OneOf<KnownTable, Given> };
  /** The application's own types, fields and mutations. */
  extend?: {
    typeDefs: Extension["typeDefs"];
    /** By type and field. Scalars, enums and resolvers with types of their own are taken as they are. */
    resolvers?: Record<string, Record<string, FieldResolver> | object>;
  };
}

/** Types a config file. It returns its argument. */
export function defineConfig<Entry extends string = never, Given extends string = string>(
  config: EdgewiseOptions<Entry, Given> & Pick<EdgewiseConfig, "database">,
): EdgewiseConfig {
  return config as EdgewiseConfig;
}
