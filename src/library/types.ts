import type { Claims, OrderItem } from "../config/types.js";
import type { Sql } from "../sql/tag.js";

/** The types of your tables, by name. The file that `edgewise schema --types` writes fills it in. */
// biome-ignore lint/suspicious/noEmptyInterface: it is there to be merged into
export interface Tables {}

// biome-ignore lint/suspicious/noExplicitAny: without generated types, a row's values are whatever its columns hold
type Untyped = Record<string, any>;

export interface TableTypes {
  row: Untyped;
  key: Untyped;
  where: Untyped;
  orderBy: OrderItem | object;
  create: Untyped;
  patch: Untyped;
  increment: Untyped;
}

type TableName = [keyof Tables] extends [never] ? string : keyof Tables;
type TypesOf<Name> = Name extends keyof Tables ? Extract<Tables[Name], TableTypes> : TableTypes;

type Maybe<T> = T | null | undefined;

export interface PageArguments<T extends TableTypes = TableTypes> {
  first?: Maybe<number>;
  after?: Maybe<string>;
  last?: Maybe<number>;
  before?: Maybe<string>;
  offset?: Maybe<number>;
  where?: Maybe<T["where"]>;
  orderBy?: Maybe<T["orderBy"] | readonly T["orderBy"][]>;
}

export interface Page<Row = Untyped> {
  nodes: Row[];
  edges: { cursor: string; node: Row }[];
  pageInfo: { hasNextPage: boolean; hasPreviousPage: boolean; startCursor: string | null; endCursor: string | null };
}

type Field<T extends TableTypes> = keyof T["row"] & string;
type Picked<T extends TableTypes, F extends Field<T>> = string extends F ? T["row"] : Pick<T["row"], F>;

interface PageOptions<F, Counted = boolean> {
  /** Count the matching rows too, in a statement of its own. */
  totalCount?: Counted;
  /** The fields to read. Without it, all. */
  columns?: readonly F[];
}

/** A global id, a row, or the fields of a unique key. */
type Reference<T extends TableTypes> = string | { id: string } | T["key"];

export interface TableClient<T extends TableTypes = TableTypes> {
  /** One page, by the arguments of a GraphQL connection. */
  page<F extends Field<T> = Field<T>, Counted extends boolean = false>(
    args?: PageArguments<T>,
    options?: PageOptions<F, Counted>,
  ): Promise<Page<Picked<T, F>> & (Counted extends true ? { totalCount: number } : { totalCount?: undefined })>;
  /** The statements that `page` would run. */
  toSQL(
    args?: PageArguments<T>,
    options?: PageOptions<Field<T>>,
  ): Promise<{ text: string; values: (string | null)[] }[]>;
  /** All matching rows, `size` at a time. */
  chunks<F extends Field<T> = Field<T>>(
    options?: Pick<PageArguments<T>, "where" | "orderBy" | "after"> & { size?: number; columns?: readonly F[] },
  ): AsyncGenerator<Picked<T, F>[], void, undefined>;
  find(row: Reference<T>): Promise<T["row"] | null>;
  count(options?: Pick<PageArguments<T>, "where">): Promise<number>;
  /** All of the rows, or none. */
  create(rows: readonly T["create"][]): Promise<T["row"][]>;
  create(values: T["create"]): Promise<T["row"]>;
  /** A field that is absent or undefined is kept, and null clears. It rejects with NOT_FOUND if there is no such row. */
  update(row: Reference<T>, patch: T["patch"], options?: { increment?: T["increment"] }): Promise<T["row"]>;
  /** It resolves to the row's global id. */
  delete(row: Reference<T>): Promise<string>;
  /** It resolves to the number of rows. */
  updateMany(input: {
    where: T["where"];
    atMost: number;
    patch?: T["patch"];
    increment?: T["increment"];
  }): Promise<number>;
  /** It resolves to the number of rows. */
  deleteMany(input: { where: T["where"]; atMost: number }): Promise<number>;
  /** What a resolver returns for a field of this table's connection type. Both filters apply. */
  connection(args?: PageArguments<T>, options?: Pick<PageArguments<T>, "where">): unknown;
}

/** The database as one user sees it. */
export interface Client {
  table<Name extends TableName>(name: Name): TableClient<TypesOf<Name>>;
  /** A query as a table. `key` names columns that are never null and together unique. */
  table(
    query: Sql,
    options: { key: readonly string[] },
  ): Pick<TableClient, "page" | "toSQL" | "chunks" | "find" | "count">;
  /** Runs one statement. Its rows have the columns' own names. No `scope` applies to it. */
  query<Row = Untyped>(query: Sql): Promise<Row[]>;
  /** Commits if `work` resolves, and rolls back if it throws. Inside another transaction, it is part of that. */
  transaction<T>(work: (client: Client) => T | Promise<T>): Promise<T>;
}

/** What a resolver of `extend` gets as its context, beside whatever the server put there. */
export interface ResolverContext {
  /** Acts as the request's user, in the request's transaction if it is a mutation. */
  edgewise: Client;
  /** The user's verified claims; absent for an anonymous one. */
  claims?: Claims | null;
}
