import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Column, Model, Table } from "../model/types.js";
import { visibleColumns } from "../paging/selection.js";
import { remember } from "../values.js";

export const wantsGraphiQL = ({ method, headers }: IncomingMessage): boolean =>
  method === "GET" && (headers.accept?.includes("text/html") ?? false);

/** The page holds all that it needs, and may reach nothing but this server. */
const POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'";

const pages = new WeakMap<Model, Promise<{ plain: Buffer; gzipped: Buffer }>>();

/** Without `showTables`, the page tells nothing of the schema to a visitor who may not ask for it. */
export async function sendGraphiQL(
  request: IncomingMessage,
  response: ServerResponse,
  model: Model,
  showTables: boolean,
): Promise<void> {
  const { plain, gzipped } = await remember(pages, model, async () => {
    // Megabytes of script, which most servers never send.
    const { renderGraphiQL } = await import("@graphql-yoga/render-graphiql");
    // Not `defaultQuery`, which yields to the tabs that the browser kept from another database on this port.
    const query = showTables ? exampleQuery(model) : TOKEN_HINT;
    const options = { title: "edgewise", query, credentials: "same-origin", shouldPersistHeaders: false } as const;
    const page = Buffer.from(renderGraphiQL(options));
    return { plain: page, gzipped: await promisify(gzip)(page, { level: 1 }) };
  });
  const compress = /\bgzip\b/.test(String(request.headers["accept-encoding"]));
  response.writeHead(200, {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": POLICY,
    "cache-control": "no-store",
    ...(compress && { "content-encoding": "gzip" }),
  });
  response.end(compress ? gzipped : plain);
}

const TOKEN_HINT = `# If this API needs a token, put it under Headers:
# { "Authorization": "Bearer …" }
{
  __typename
}
`;

/** A page of the table that the most others relate to, which tends to be the one that the database is about. */
function exampleQuery({ tables, limits }: Model): string {
  const interest = (table: Table): number =>
    table.scope ? -2 : table.estimatedRows === 0 ? -1 : table.fields.size - visibleColumns(table).length;
  const table = tables.reduce((best, each) => (interest(each) > interest(best) ? each : best));
  const isShort = ({ type }: Column): boolean => !type.element && type.scalar !== "JSON" && type.scalar !== "Base64";
  const isKey = (column: Column): boolean => table.references.some((link) => link.sourceColumns.includes(column));
  const columns = visibleColumns(table).filter(
    (column) => table.key.includes(column) || (isShort(column) && !isKey(column)),
  );
  return `# Run this with the play button.
# For the next page, put its endCursor
# under Variables: { "after": "…" }
query Page($after: String) {
  ${table.names.connection}(
    first: ${Math.min(5, limits.maxPageSize)}
    after: $after
    orderBy: [{ ${table.key[0]?.field}: ASC }]
  ) {
    edges {
      cursor
      node {
        ${columns
          .slice(0, 4)
          .map(({ field }) => field)
          .join("\n        ")}
      }
    }
    pageInfo {
      hasNextPage
      endCursor
    }
  }
}
`;
}
