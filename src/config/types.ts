// biome-ignore lint/suspicious/noExplicitAny: claims are whatever the token's issuer put there
export type Claims = Readonly<Record<string, any>>;

export type Direction = `${"ASC" | "DESC"}${"" | "_NULLS_FIRST" | "_NULLS_LAST"}`;

export interface OrderItem {
  [field: string]: Direction | OrderItem;
}

export type WriteAction = "create" | "update" | "delete";

/** A filter by column name, or `true` for every row and `false` for none. */
export type ScopeFilter = Record<string, unknown> | boolean;

/** Makes a value for each user. */
export type FromClaims<Value> = (request: { claims: Claims }) => Value;

/** Some rows of a table, as `scope` gives them. */
export type RowFilter = FromClaims<ScopeFilter> | Record<string, unknown>;

/** Values by column name. Each is given as in a mutation's input, or as a sql`…` expression. */
export type SetValues<Column extends string = string> = { [name in Column]?: unknown };

/** What one generated mutation may do. */
export interface RuleConfig<Column extends string = string> {
  /** Which of the visible rows it may touch. */
  where?: RowFilter;
  /** What a row must satisfy afterwards. The default is `where`. */
  check?: RowFilter;
  /** The only columns in its input. */
  columns?: Column[];
  /** Values that the server gives. On `delete`, they are written in place of deleting the row. */
  set?: FromClaims<SetValues<Column>> | SetValues<Column>;
}

export interface WriteConfig<Column extends string = string> {
  create?: boolean | RuleConfig<Column>;
  update?: boolean | RuleConfig<Column>;
  delete?: boolean | Omit<RuleConfig<Column>, "columns">;
  /** Needs `create` and `update`, and obeys the rules of both. */
  upsert?: boolean;
}

export interface ColumnConfig {
  name?: string;
  /** The rows in which a user sees the column. In the others it is NULL, and cannot be written. */
  visible?: RowFilter;
  /** The column is in the inputs of mutations, and nowhere else. */
  writeOnly?: boolean;
}

export interface ComputedConfig {
  /** An expression over the row. It reads an argument as `args.name`. */
  sql: string;
  /** PostgreSQL types, by argument name. */
  args?: Record<string, string>;
  /** Promises that the expression is never NULL. */
  notNull?: boolean;
}

export interface TableConfig<Column extends string = string> {
  /** The GraphQL type's name; the table's fields are named after it. */
  name?: string;
  /** By column name: `false` hides a column, `{ name }` renames it. */
  columns?: { [name in Column]?: boolean | ColumnConfig };
  /** By the name that a relation would otherwise have: `false` hides it, `{ name }` renames it. */
  relations?: Record<string, boolean | { name?: string }>;
  /** `false`: never the middle of a many-to-many. `"hidden"`: only that, with no type of its own. */
  junction?: boolean | "hidden";
  /** `false` leaves out `aggregate` and `groups`. */
  aggregates?: boolean;
  /** The order of a page that has no `orderBy`, by field name. */
  defaultOrder?: OrderItem[];
  /** SQL expressions over the row, by field name. */
  computed?: Record<string, string | ComputedConfig>;
  /** The rows that a request may see and write. */
  scope?: RowFilter;
  write?: WriteAction[] | WriteConfig<Column>;
  readOnlyColumns?: Column[];
  /** Columns that are never null and together unique, where PostgreSQL knows of none. */
  key?: Column[];
  /** Foreign keys that PostgreSQL does not know: a column (or "a, b") to the table whose key it holds. */
  references?: Record<string, string>;
  /** A query to serve as a table. */
  sql?: string;
}

export interface FunctionConfig {
  /** The field's name. */
  name?: string;
  /** The result's columns that identify a row. With them, a set that is not of a table's rows is a connection. */
  key?: string[];
  /** Pages follow the function's own order unless `orderBy` is given. */
  ordered?: boolean;
}

export interface ViewerConfig {
  table: string;
  /** Finds the user's own row. */
  where: RowFilter;
}

export interface LiveConfig {
  /** How often to check whether anything has been committed. */
  intervalMs: number;
}

export interface MetricsConfig {
  port: number;
  /** The default is the server's own host. */
  host?: string;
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
  maxResponseBytes: number;
  maxSubscriptions: number;
  maxSubscriptionsPerSocket: number;
  timeoutMs: number;
}

export interface AuthConfig {
  secret?: string;
  jwksUrl?: string;
  issuer?: string | string[];
  audience?: string | string[];
  /** A list is a path into nested claims, for keys that hold dots. */
  roleClaim?: string | string[];
  roles?: string[];
  anonymousRole?: string;
  /** For a good token that names no role. It counts as one of `roles`. */
  defaultRole?: string;
  clockToleranceSec?: number;
  /** The cookie that holds the token where there is no Authorization header. */
  cookie?: string;
  /** PostgreSQL settings for each user's transactions, by name. */
  settings?: FromClaims<Record<string, unknown>>;
}

export interface PoolConfig {
  max: number;
  waitMs: number;
  prepare: boolean;
  /** Under load, quick reads of several requests go to the database in one round trip. */
  share: boolean;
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
  /** The SQL functions to serve, by name or signature. */
  functions?: Record<string, boolean | FunctionConfig>;
  viewer?: ViewerConfig;
  /** `false` leaves out `aggregate` and `groups`, except on the tables that ask for them. */
  aggregates?: boolean;
  /** Adds subscriptions. */
  live?: boolean | Partial<LiveConfig>;
  /** Serves Prometheus metrics on a port of their own. */
  metrics?: MetricsConfig;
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

type Optional = "database" | "auth" | "persistedQueries" | "extend" | "viewer" | "metrics";

/** Validated, with every default filled in. */
export interface Config
  extends Required<Omit<EdgewiseConfig, Optional | "tables" | "functions" | "live" | "limits" | "pool">>,
    Pick<EdgewiseConfig, Optional> {
  tables: Record<string, false | TableConfig>;
  functions: Record<string, false | FunctionConfig>;
  live?: LiveConfig;
  limits: Limits;
  pool: PoolConfig;
}
