import { blog, POSTS } from "../data/datasets.js";
import { queryColumn } from "../data/query.js";
import { ask } from "../load/graphql-request.js";
import { type Contender, measureLatency, warmUp } from "../load/rounds.js";
import { figure, milliseconds, printSection, printTable, progress, times } from "../report/markdown.js";
import { type Server, type ServerName, startServers } from "../servers/server.js";
import { dialectOf } from "../workloads/dialects.js";
import { postFields } from "../workloads/pages.js";
import type { Suite } from "./suite.js";

const DEPTH = 900_000;
const MINIMUM = 10;
const BODY = "SELECT * FROM posts WHERE score >= minimum";

const define = (name: string, body: string) =>
  `CREATE OR REPLACE FUNCTION ${name}(minimum integer) RETURNS SETOF posts LANGUAGE sql STABLE AS '${body}'`;

// By default PostGraphile cannot sort a function's rows, so it gets one that sorts them itself.
const FUNCTIONS = [
  define("good_posts", BODY),
  define("good_posts_in_order", `${BODY} ORDER BY id`),
  "COMMENT ON FUNCTION good_posts IS '@behavior +order +orderBy'",
];

interface Way {
  name: string;
  server: ServerName;
  field: string;
  order: string;
  /** Arguments that lead to the row just before the deep page. */
  jump(id: number): string;
}

const byOffset = () => `offset: ${DEPTH - 1}`;

const WAYS: Way[] = [
  {
    name: "edgewise",
    server: "edgewise",
    field: "goodPosts",
    order: "",
    jump: (id) => `where: { databaseId: { eq: ${id} } }`,
  },
  { name: "PostGraphile, by default", server: "postgraphile", field: "goodPostsInOrder", order: "", jump: byOffset },
  {
    name: "PostGraphile, with `@behavior +order +orderBy`",
    server: "postgraphile",
    field: "goodPosts",
    order: "orderBy: PRIMARY_KEY_ASC",
    jump: byOffset,
  },
];

interface PageData {
  page: { edges: { cursor: string; node: { databaseId: number } }[] };
}

export const functions: Suite = async (cluster, options) => {
  progress("functions");
  const databaseUrl = await cluster.open(blog(POSTS));
  for (const statement of FUNCTIONS) await queryColumn(databaseUrl, statement);
  const idsFrom = (offset: number, count: number) =>
    queryColumn<number>(
      databaseUrl,
      `SELECT id FROM good_posts(${MINIMUM}) ORDER BY id OFFSET ${offset} LIMIT ${count}`,
    );
  const [firstIds, [cursorId = 0, ...deepIds]] = [await idsFrom(0, 20), await idsFrom(DEPTH - 1, 21)];

  const names = options.servers.filter((name) => WAYS.some((way) => way.server === name));
  const rows: string[][] = [];
  for (const server of await startServers(names, databaseUrl, { config: "functions: { good_posts: true }" })) {
    for (const way of WAYS.filter((each) => each.server === server.name)) {
      const { page } = await ask<PageData>(server, { query: pageQuery(way, `first: 1, ${way.jump(cursorId)}`) });
      const first = await checkedPage(server, way, "first: 20", firstIds);
      const deep = await checkedPage(server, way, `first: 20, after: "${page.edges[0]?.cursor}"`, deepIds);
      await warmUp(first, options.warmUp);
      const [firstMs, deepMs] = await measureLatency([first, deep], options);
      rows.push([way.name, milliseconds(firstMs), milliseconds(deepMs), times(deepMs / firstMs)]);
    }
  }
  printSection(
    "Pages of a function",
    `A page of 20 from a SQL function whose body is \`${BODY}\`, in key order, one request at a time.`,
  );
  printTable(["Server", "First page", `${figure(DEPTH)} rows deep`, "Ratio"], rows);
};

function pageQuery({ server, field, order }: Way, args: string): string {
  return `{ page: ${field}(minimum: ${MINIMUM}, ${args} ${order}) {
    edges { cursor node { ${postFields(dialectOf(server))} } } pageInfo { hasNextPage hasPreviousPage } } }`;
}

async function checkedPage(server: Server, way: Way, args: string, expected: number[]): Promise<Contender> {
  const operation = { query: pageQuery(way, args) };
  const ids = (await ask<PageData>(server, operation)).page.edges.map((edge) => edge.node.databaseId);
  if (ids.join() !== expected.join()) throw new Error(`${way.name}: expected posts ${expected}, got ${ids}.`);
  return { server, operation };
}
