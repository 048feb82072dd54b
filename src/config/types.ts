// biome-ignore lint/suspicious/noExplicitAny: claims are whatever the token's issuer put there
export type Claims = Readonly<Record<string, any>>;

export type Direction = `${"ASC" | "DESC"}${"" | "_NULLS_FIRST" | "_NULLS_LAST"}`;

export interface OrderItem {
  [field: string]: Direction | OrderItem;
}

export type WriteAction = "create" | "update" | "delete";

/** A filter by column name, or `true` for every row and `false` for none. */
export type ScopeFilter = Record<string, unknown> | boolean;

export interface TableConfig {
  /** The GraphQL type's name; the table's fields are named after it. */
  name?: string;
  /** By column name: `false` hides a column, `{ name }` renames it. */
  columns?: Record<string, boolean | { name?: string }>;
  /** The order of a page that has no `orderBy`, by field name. */
  defaultOrder?: OrderItem[];
  /** SQL expressions over the row, by field name. */
  computed?: Record<string, string>;
  /** The rows that a request may see and write. */
  scope?: ((request: { claims: Claims }) => ScopeFilter) | Record<string, unknown>;
  write?: WriteAction[];
  readOnlyColumns?: string[];
  /** Columns that are never null and together unique, where PostgreSQL knows of none. */
  key?: string[];
  /** Foreign keys that PostgreSQL does not know: a column (or "a, b") to the table whose key it holds. */
  references?: Record<string, string>;
  /** A query to serve as a table. */
  sql?: string;
}

export interface Limits {
  defaultPageSize: number;
  maxPageSize: number;
  maxOffset: number;
  maxDepth: number;
  maxRows: number;
  maxStatements: number;
  maxFilterNodes: number;
  maxBodyBytes: number;
  timeoutMs: number;
}

export interface AuthConfig {
  secret?: string;
  jwksUrl?: string;
  issuer?: string | string[];
  audience?: string | string[];
  roleClaim?: string;
  roles?: string[];
  anonymousRole?: string;
}

export interface PoolConfig {
  max: number;
  waitMs: number;
  prepare: boolean;
}

export type LogLevel = "silent" | "fatal" | "error" | "warn" | "info" | "debug" | "trace";

// biome-ignore lint/suspicious/noExplicitAny: a resolver's types come from the user's own typeDefs
export type Resolver = (parent: any, args: any, context: any, info: any) => unknown;

export interface FieldResolver {
  resolve: Resolver;
  /** On a table's type: the columns that `resolve` reads. Without it, it gets all. */
  columns?: string[];
}

export interface Extension {
  typeDefs: string | object | (string | object)[];
  resolvers?: Record<string, Record<string, Resolver | FieldResolver | string | number> | object>;
}

export interface EdgewiseConfig {
  database?: string;
  host?: string;
  port?: number;
  schemas?: string[];
  expose?: "all" | "listed";
  tables?: Record<string, boolean | TableConfig>;
  limits?: Partial<Limits>;
  auth?: AuthConfig;
  cors?: string[];
  pool?: Partial<PoolConfig>;
  replicas?: string[];
  persistedQueries?: { file: string; only?: boolean };
  graphiql?: boolean;
  introspection?: boolean;
  logLevel?: LogLevel;
  extend?: Extension;
  /** Yoga or Envelop plugins. */
  plugins?: object[];
}

type Optional = "database" | "auth" | "persistedQueries" | "extend";

/** Validated, with every default filled in. */
export interface Config
  extends Required<Omit<EdgewiseConfig, Optional | "tables" | "limits" | "pool">>,
    Pick<EdgewiseConfig, Optional> {
  tables: Record<string, false | TableConfig>;
  limits: Limits;
  pool: PoolConfig;
}

/** Types a config file. It returns its argument. */
export function defineConfig(config: EdgewiseConfig): EdgewiseConfig {
  return config;
}
