import type { Claims, OrderItem } from "../config/types.js";
import type { Sql } from "../sql/tag.js";

/** The types of your tables, by name. The file that `edgewise schema --types` writes fills it in. */
// biome-ignore lint/suspicious/noEmptyInterface: the generated file merges into it
export interface Tables {}

/** The types of the SQL functions that the config lists, by their entries there. The same file fills it in. */
// biome-ignore lint/suspicious/noEmptyInterface: the generated file merges into it
export interface Functions {}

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
  /** The fields that take arguments, each as `{ args, value }`. They are not part of a whole row. */
  calls?: Untyped;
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
  /** The global id of a row that the page must hold, in its middle if the list allows. */
  around?: Maybe<string>;
  where?: Maybe<T["where"]>;
  orderBy?: Maybe<T["orderBy"] | readonly T["orderBy"][]>;
}

export interface Page<Row = Untyped> {
  nodes: Row[];
  edges: { cursor: string; node: Row }[];
  pageInfo: { hasNextPage: boolean; hasPreviousPage: boolean; startCursor: string | null; endCursor: string | null };
}

type Field<T extends TableTypes> = keyof T["row"] & string;
type Calls<T extends TableTypes> = NonNullable<T["calls" & keyof T]>;

/** A field that takes arguments. Its value comes under the name `as`, or else under its own. */
type Call<T extends TableTypes> = {
  [F in keyof Calls<T> & string]: { field: F; args?: Calls<T>[F]["args"]; as?: string };
}[keyof Calls<T> & string];

type Column<T extends TableTypes> = Field<T> | Call<T>;

type Called<T extends TableTypes, C extends { field: string }> = {
  [Each in C as Each extends { as: infer Name extends string }
    ? Name
    : Each["field"]]: Calls<T>[Each["field"]]["value"];
};

/** A row with the columns `C`. */
type Picked<T extends TableTypes, C> = string extends C
  ? T["row"]
  : [C] extends [string]
    ? Pick<T["row"], C & keyof T["row"]>
    : Pick<T["row"], Extract<C, Field<T>>> & Called<T, Extract<C, { field: string }>>;

/** As `Picked`, but a table without generated types keeps its open row. */
type RowWith<T extends TableTypes, C> = string extends Field<T> ? T["row"] : Picked<T, C>;

interface ColumnOptions<C> {
  /** The fields to read. Without it, all that take no arguments. */
  columns?: readonly C[];
}

/** With `upTo`, counting stops at that number. */
type Counting = boolean | { upTo: number };

type Total<Counted> = Counted extends false ? { totalCount?: undefined } : { totalCount: number };

interface PageOptions<C, Counted = Counting> extends ColumnOptions<C> {
  /** Count the matching rows too, in a statement of its own. */
  totalCount?: Counted;
}

/** A global id, a row, or the fields of a unique key. */
type Reference<T extends TableTypes> = string | { id: string } | T["key"];

interface Guard<T extends TableTypes> {
  /** The write rejects with CONFLICT unless the row meets this filter. */
  if?: T["where"];
}

interface UpsertOptions<T extends TableTypes, C> extends ColumnOptions<C> {
  /** The fields of a unique key. Without it, the table's key. */
  by?: readonly Field<T>[];
  /** Leave a row that exists as it is. */
  keepExisting?: boolean;
}

interface Change<Row> extends Pick<Page, "pageInfo"> {
  /** True on the first event, whose `edges` are the whole range. */
  reset: boolean;
  removedIds: string[];
  /** The rows that are new, changed or moved, in order. `previousId` is null at the start of the list. */
  edges: { cursor: string; previousId: string | null; node: Row }[];
}

/** Rows that can be paged: those of a table, of a query, or of a function. */
export interface RowSet<T extends TableTypes = TableTypes> {
  /** One page, by the arguments of a GraphQL connection. */
  page<const C extends Column<T> = Field<T>, Counted extends Counting = false>(
    args?: PageArguments<T>,
    options?: PageOptions<C, Counted>,
  ): Promise<Page<Picked<T, C>> & Total<Counted>>;
  /** The statements that `page` would run. */
  toSQL(
    args?: PageArguments<T>,
    options?: PageOptions<Column<T>>,
  ): Promise<{ text: string; values: (string | null)[] }[]>;
  /** All matching rows, `size` at a time. */
  chunks<const C extends Column<T> = Field<T>>(
    options?: Pick<PageArguments<T>, "where" | "orderBy" | "after"> & ColumnOptions<C> & { size?: number },
  ): AsyncGenerator<Picked<T, C>[], void, undefined>;
  /** With `upTo`, counting stops at that number. */
  count(options?: Pick<PageArguments<T>, "where"> & { upTo?: Maybe<number> }): Promise<number>;
}

export interface TableClient<T extends TableTypes = TableTypes> extends RowSet<T> {
  find<const C extends Column<T> = Field<T>>(
    row: Reference<T>,
    options?: ColumnOptions<C>,
  ): Promise<RowWith<T, C> | null>;
  /** All of the rows, or none. */
  create<const C extends Column<T> = Field<T>>(
    rows: readonly T["create"][],
    options?: ColumnOptions<C>,
  ): Promise<RowWith<T, C>[]>;
  create<const C extends Column<T> = Field<T>>(values: T["create"], options: ColumnOptions<C>): Promise<RowWith<T, C>>;
  create(values: T["create"]): Promise<T["row"]>;
  /** Creates each row, or changes the one that already has its key. */
  upsert<const C extends Column<T> = Field<T>>(
    rows: readonly T["create"][],
    options?: UpsertOptions<T, C>,
  ): Promise<{ row: RowWith<T, C>; created: boolean }[]>;
  upsert<const C extends Column<T> = Field<T>>(
    values: T["create"],
    options?: UpsertOptions<T, C>,
  ): Promise<{ row: RowWith<T, C>; created: boolean }>;
  /** A field that is absent or undefined is kept, and null clears. It rejects with NOT_FOUND if there is no such row. */
  update<const C extends Column<T> = Field<T>>(
    row: Reference<T>,
    patch: T["patch"],
    options?: Guard<T> & ColumnOptions<C> & { increment?: T["increment"] },
  ): Promise<RowWith<T, C>>;
  /** It resolves to the row's global id. */
  delete(row: Reference<T>, options?: Guard<T>): Promise<string>;
  /** It resolves to the number of rows. */
  updateMany(input: {
    where: T["where"];
    atMost: number;
    patch?: T["patch"];
    increment?: T["increment"];
  }): Promise<number>;
  /** It resolves to the number of rows. */
  deleteMany(input: { where: T["where"]; atMost: number }): Promise<number>;
  /** The events of a live range: first all of its rows, then what changes. */
  watch<const C extends Column<T> = Field<T>, Counted extends Counting = false>(
    args?: Pick<PageArguments<T>, "where" | "orderBy" | "first" | "last"> & {
      from?: Maybe<string>;
      through?: Maybe<string>;
    },
    options?: PageOptions<C, Counted> & { signal?: AbortSignal },
  ): AsyncIterableIterator<Change<Picked<T, C> & { id: string }> & Total<Counted>>;
  /** What a resolver returns for a field of this table's connection type. Both filters apply. */
  connection(args?: PageArguments<T>, options?: Pick<PageArguments<T>, "where">): unknown;
}

// biome-ignore lint/suspicious/noExplicitAny: without generated types, a function may return anything
type UntypedFunction = { args: Untyped; result: any; set: TableTypes };
type FunctionOf<Name> = Name extends keyof Functions ? Functions[Name] : UntypedFunction;

/** The functions that have `Member`: a `result` to call them for, or a `set` to page. */
type FunctionName<Member extends string> = [keyof Functions] extends [never]
  ? string
  : { [Name in keyof Functions]: Member extends keyof Functions[Name] ? Name : never }[keyof Functions];

type MemberOf<Name, Member> = FunctionOf<Name>[Member & keyof FunctionOf<Name>];

/** The arguments may be left out where none of them is required. */
type ArgumentsOf<Name> =
  Record<string, never> extends MemberOf<Name, "args">
    ? [args?: MemberOf<Name, "args">]
    : [args: MemberOf<Name, "args">];

/** The database as one user sees it. */
export interface Client {
  table<Name extends TableName>(name: Name): TableClient<TypesOf<Name>>;
  /** A query as a table. `key` names columns that are never null and together unique. */
  table(query: Sql, options: { key: readonly string[] }): RowSet & Pick<TableClient, "find">;
  /** Runs one statement. Its rows have the columns' own names. No `scope` applies to it. */
  query<Row = Untyped>(query: Sql): Promise<Row[]>;
  /** Runs a function that the config lists. It resolves to a value, a row or a list. */
  call<Name extends FunctionName<"result">>(name: Name, ...args: ArgumentsOf<Name>): Promise<MemberOf<Name, "result">>;
  /** The rows of a listed function that returns a set with a key. */
  from<Name extends FunctionName<"set">>(
    name: Name,
    ...args: ArgumentsOf<Name>
  ): RowSet<Extract<MemberOf<Name, "set">, TableTypes>>;
  /** Commits if `work` resolves, and rolls back if it throws. Inside another transaction, it is part of that. */
  transaction<T>(work: (client: Client) => T | Promise<T>): Promise<T>;
  /** Inside a transaction: if `work` fails, only its own writes are taken back, and the transaction can go on. */
  savepoint<T>(work: (client: Client) => T | Promise<T>): Promise<T>;
}

/** What a resolver of `extend` gets as its context, beside whatever the server puts there. */
export interface ResolverContext {
  /** Acts as the request's user, in the request's transaction if it is a mutation. */
  edgewise: Client;
  /** The user's verified claims; absent for an anonymous one. */
  claims?: Claims | null;
}
