import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Column, Model, Table } from "../model/types.js";
import { visibleColumns } from "../plan/selection.js";
import { remember } from "../values.js";
import { acceptsGzip } from "./send.js";

export const wantsGraphiQL = ({ method, headers }: IncomingMessage): boolean =>
  method === "GET" && (headers.accept?.includes("text/html") ?? false);

/** The page holds all that it needs, and may reach nothing but this server. */
const POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'";

const RENDER = "YogaGraphiQL.renderYogaGraphiQL(";

/** Takes the place of GraphiQL's own start. It presses "Re-fetch schema" once the user has typed a token. */
const RENDER_AND_REFETCH = `((root, options) => {
  let timer;
  const refetch = () => document.querySelector('[aria-label^="Re-fetch"]')?.click();
  function onEditHeaders(headers) {
    clearTimeout(timer);
    if (/"authorization"\\s*:\\s*"bearer +[\\w-]+\\.[\\w-]+\\.[\\w-]+"/i.test(headers)) timer = setTimeout(refetch, 300);
  }
  ${RENDER}root, { ...options, onEditHeaders });
})(`;

interface Page {
  plain: Buffer;
  gzipped: Buffer;
}

/** The page that a browser gets at the API's address. */
export class GraphiQL {
  readonly #pages = new WeakMap<Model, Promise<Page>>();

  /** Without `showTables`, the page tells nothing of the schema to a visitor who may not ask for it. */
  constructor(private readonly showTables: boolean) {}

  async send(request: IncomingMessage, response: ServerResponse, model: Model): Promise<void> {
    const { plain, gzipped } = await remember(this.#pages, model, () =>
      render(this.showTables && model.tables.length > 0 ? exampleQuery(model) : TOKEN_HINT),
    );
    const compress = acceptsGzip(request);
    response.writeHead(200, {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": POLICY,
      "cache-control": "no-store",
      ...(compress && { "content-encoding": "gzip" }),
    });
    response.end(compress ? gzipped : plain);
  }
}

async function render(query: string): Promise<Page> {
  // This module holds megabytes of script, so it is loaded only when the page is first asked for.
  const { renderGraphiQL } = await import("@graphql-yoga/render-graphiql");
  // `defaultQuery` would lose to the tabs that the browser kept from another database on this port.
  const options = { title: "edgewise", query, credentials: "same-origin", shouldPersistHeaders: false } as const;
  const html = renderGraphiQL(options);
  const start = html.lastIndexOf(RENDER);
  const plain = Buffer.from(html.slice(0, start) + RENDER_AND_REFETCH + html.slice(start + RENDER.length));
  return { plain, gzipped: await promisify(gzip)(plain, { level: 1 }) };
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
    // A cursor and an id hold the key, so a table whose key is a secret comes last.
    table.key.some(({ secret }) => secret)
      ? -3
      : table.scope
        ? -2
        : table.estimatedRows === 0
          ? -1
          : table.fields.size - visibleColumns(table).length;
  const table = tables.reduce((best, each) => (interest(each) > interest(best) ? each : best));
  const isShort = ({ type }: Column): boolean => !type.element && type.scalar !== "JSON" && type.scalar !== "Base64";
  const isKey = (column: Column): boolean => table.references.some((link) => link.sourceColumns.includes(column));
  const columns = visibleColumns(table).filter(
    (column) => !column.secret && (table.key.includes(column) || (isShort(column) && !isKey(column))),
  );
  const fields = columns.slice(0, 4).map(({ field }) => field);
  if (fields.length === 0 || table.key.some(({ secret }) => secret))
    return `{\n  ${table.names.connection} {\n    totalCount\n  }\n}\n`;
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
        ${fields.join("\n        ")}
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
