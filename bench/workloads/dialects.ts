import type { ServerName } from "../servers/server.js";

/** Sort keys by GraphQL field name. The primary key is left out: it follows the last item's direction. */
export type Order = [field: string, direction: "ASC" | "DESC"][];
/** A value that starts with "$" is a variable. */
export type Equalities = Record<string, string | number>;

/** How one server spells the parts of a query. Aliases give every server's response the same shape. */
export interface Dialect {
  databaseId: string;
  cursorType: string;
  author: string;
  postsOfAuthor: string;
  draftPatch: string;
  authorByKey(key: string): string;
  connection(name: string): string;
  orderBy(order: Order): string;
  where(equalities: Equalities): string;
}

const literal = (value: string | number) => (String(value).startsWith("$") ? value : JSON.stringify(value));

const edgewise: Dialect = {
  databaseId: "databaseId",
  cursorType: "String",
  author: "author",
  postsOfAuthor: "posts",
  draftPatch: "patch",
  authorByKey: (key) => `author(databaseId: ${key})`,
  connection: (name) => name,
  orderBy: (order) => `orderBy: [${order.map(([field, direction]) => `{ ${field}: ${direction} }`).join(", ")}]`,
  where(equalities) {
    const fields = Object.entries(equalities).map(([field, value]) => `${field}: { eq: ${literal(value)} }`);
    return `where: { ${fields.join(", ")} }`;
  },
};

const postgraphile: Dialect = {
  databaseId: "databaseId: rowId",
  cursorType: "Cursor",
  author: "author: authorByAuthorId",
  postsOfAuthor: "posts: postsByAuthorId",
  draftPatch: "draftPatch",
  authorByKey: (key) => `author: authorByRowId(rowId: ${key})`,
  connection: (name) => `${name}: all${name.replace(/^./, (initial) => initial.toUpperCase())}`,
  orderBy(order) {
    const items = order.map(([field, direction]) => `${snakeCase(field).toUpperCase()}_${direction}`);
    // Left alone it would break ties by the key ascending, and so lose the index on a descending order.
    return `orderBy: [${items.join(", ")}, PRIMARY_KEY_${order.at(-1)?.[1]}]`;
  },
  where(equalities) {
    const fields = Object.entries(equalities).map(
      ([field, value]) => `${field === "databaseId" ? "rowId" : field}: ${literal(value)}`,
    );
    return `condition: { ${fields.join(", ")} }`;
  },
};

/** The floor reads only the operation's name and variables, so it is sent the same bytes as edgewise. */
export const dialectOf = (server: ServerName): Dialect => (server === "postgraphile" ? postgraphile : edgewise);

export const snakeCase = (field: string) => field.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
