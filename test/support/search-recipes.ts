import { explain } from "../paging/plans.js";
import type { TestServer } from "./api.js";
import { codeBlocks, readPage } from "./docs.js";
import { statementsOf } from "./statements.js";

const PAGE = "docs/search.md";

/** What docs/search.md shows under a heading: its SQL blocks, its config and its query. */
export async function recipe(heading: string) {
  const lines = readPage(PAGE).split("\n");
  const start = lines.indexOf(`## ${heading}`);
  if (start < 0) throw new Error(`${PAGE} has no recipe "${heading}".`);
  const next = lines.findIndex((line, index) => index > start && line.startsWith("## "));
  const blocks = codeBlocks(PAGE).filter(({ line }) => line > start && (next < 0 || line < next));
  const code = (kind: string) => blocks.filter(({ info }) => info.startsWith(kind)).map((block) => block.code);
  const config = new Function(code("js")[0].replace("export default", "return"))();
  return { sql: code("sql"), config, query: code("graphql")[0] };
}

/** Follows a recipe's query to its last page, or for so many pages. */
export async function walk(server: Pick<TestServer, "data">, query: string, variables: object, pages = 100) {
  const nodes = [];
  let after = null;
  for (let count = 0; count < pages; count++) {
    const [page] = Object.values(await server.data(query, { ...variables, after }));
    nodes.push(...page.nodes);
    after = page.pageInfo.endCursor;
    if (!page.pageInfo.hasNextPage) break;
  }
  return { nodes, ids: nodes.map((node) => node.databaseId), after };
}

/** The rows of `table` that PostgreSQL reads for one request. */
export async function rowsRead(server: TestServer, table: string, query: string, variables: object): Promise<number> {
  let rows = 0;
  for (const statement of await statementsOf(() => server.data(query, variables))) {
    rows += (await explain(server.database, statement, table, "force_custom_plan")).rows;
  }
  return rows;
}

export async function idsOf(database: Pick<TestServer["database"], "query">, sql: string): Promise<number[]> {
  return (await database.query(sql)).map((row) => row.id);
}
