// The floor's answer to each throughput workload: one prepared statement, shaped as the GraphQL response is.
const POST_COLUMNS = "p.id, p.title, p.status, p.score, p.created_at";
const NEWEST_FIRST = "ORDER BY p.created_at DESC, p.id DESC";

const encode = (text) => Buffer.from(text).toString("base64url");

let statementCount = 0;
function prepared(text) {
  const name = `floor_${statementCount++}`;
  return async (database) => (await database.query({ name, text, rowMode: "array" })).rows;
}

function post([databaseId, title, status, score, createdAt]) {
  return { id: encode(`Post:${databaseId}`), databaseId, title, status, score, createdAt };
}

function connection(rows, size, toNode) {
  const edges = rows.slice(0, size).map((row) => {
    const node = toNode(row);
    return { cursor: encode(`${node.createdAt},${node.databaseId}`), node };
  });
  return { edges, pageInfo: { hasNextPage: rows.length > size, endCursor: edges.at(-1)?.cursor } };
}

function page(field, size, select, toNode = post) {
  const fetchRows = prepared(`${select} LIMIT ${size + 1}`);
  return async (database) => ({ [field]: connection(await fetchRows(database), size, toNode) });
}

const firstAuthorsWithPosts = prepared(`
  SELECT p.*, a.id, a.name
  FROM (SELECT id, name FROM authors ORDER BY id LIMIT 20) a,
       LATERAL (SELECT ${POST_COLUMNS} FROM posts p WHERE p.author_id = a.id ${NEWEST_FIRST} LIMIT 6) p
  ORDER BY a.id, p.created_at DESC, p.id DESC`);

async function authorsWithPosts(database) {
  const nodes = [];
  for (const [databaseId, rows] of Map.groupBy(await firstAuthorsWithPosts(database), (row) => row[5])) {
    nodes.push({ id: encode(`Author:${databaseId}`), databaseId, name: rows[0][6], posts: connection(rows, 5, post) });
  }
  return { authors: { nodes } };
}

const newestPosts = page("posts", 20, `SELECT ${POST_COLUMNS} FROM posts p ${NEWEST_FIRST}`);
const postCount = prepared("SELECT count(*)::integer FROM posts");

export const operations = {
  Page20: newestPosts,
  Page100: page("posts", 100, `SELECT ${POST_COLUMNS} FROM posts p ${NEWEST_FIRST}`),
  ToOne: page(
    "posts",
    20,
    `SELECT ${POST_COLUMNS}, a.id, a.name FROM posts p JOIN authors a ON a.id = p.author_id ${NEWEST_FIRST}`,
    (row) => Object.assign(post(row), { author: { id: encode(`Author:${row[5]}`), name: row[6] } }),
  ),
  Nested: authorsWithPosts,
  Filtered: page("posts", 20, `SELECT ${POST_COLUMNS} FROM posts p WHERE p.status = 'published' ${NEWEST_FIRST}`),
  TotalCount: async (database) => {
    const [{ posts }, [[totalCount]]] = await Promise.all([newestPosts(database), postCount(database)]);
    return { posts: { ...posts, totalCount } };
  },
  RowSecurity: page(
    "messages",
    20,
    "SELECT id, subject, created_at FROM messages ORDER BY created_at DESC, id DESC",
    ([databaseId, subject, createdAt]) => ({ id: encode(`Message:${databaseId}`), databaseId, subject, createdAt }),
  ),
  NoIndex: page("posts", 20, `SELECT ${POST_COLUMNS} FROM posts p ORDER BY p.title, p.id`),
};
