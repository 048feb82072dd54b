import type { TestServer } from "../support/api.js";

export const SHOP = `
  CREATE TABLE writers (id int PRIMARY KEY, name text NOT NULL, email text NOT NULL UNIQUE);
  CREATE TABLE books (id int PRIMARY KEY, writer_id int REFERENCES writers, title text NOT NULL, price numeric);
  CREATE SCHEMA stock;
  CREATE TABLE stock.copies (id int PRIMARY KEY, book_id int REFERENCES books);
  INSERT INTO writers VALUES (1, 'Al', 'al@example.com'), (2, 'Bo', 'bo@example.com');
  INSERT INTO books VALUES (1, 1, 'Ash', 5.00), (2, 1, 'Birch', NULL), (3, 1, 'Cedar', 9.90), (4, 2, 'Elm', 2.25);
  INSERT INTO stock.copies VALUES (1, 1);`;

/** One field of every row of a connection, fetched a row at a time so that each cursor is used. */
export async function walk(server: TestServer, connection: string, field: string, args = ""): Promise<unknown[]> {
  const query = `query ($after: String) {
    page: ${connection}(first: 1, after: $after, ${args}) { nodes { ${field} } pageInfo { hasNextPage endCursor } } }`;
  const values = [];
  for (let after = null; ; ) {
    const { page } = await server.data(query, { after });
    values.push(...page.nodes.map((node: Record<string, unknown>) => node[field]));
    if (!page.pageInfo.hasNextPage) return values;
    after = page.pageInfo.endCursor;
  }
}
