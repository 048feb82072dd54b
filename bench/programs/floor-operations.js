// The floor's answer to each throughput workload: hand-written SQL, shaped as the GraphQL response is.
const POST_COLUMNS = "p.id, p.title, p.status, p.score, p.created_at";
const NEWEST_FIRST = "ORDER BY p.created_at DESC, p.id DESC";
const AFTER = "(p.created_at, p.id) < ($1, $2)";

const encode = (text) => Buffer.from(text).toString("base64url");
const decode = (text) => Buffer.from(text, "base64url").toString().split(",");
const position = (cursor) => (cursor ? decode(cursor) : ["infinity", 0]);

let statementCount = 0;
function prepared(text) {
  const name = `floor_${statementCount++}`;
  return async (database, values) => (await database.query({ name, text, values, rowMode: "array" })).rows;
}

function post([databaseId, title, status, score, createdAt]) {
  return { id: encode(`Post,${databaseId}`), databaseId, title, status, score, createdAt };
}

function message([databaseId, subject, createdAt]) {
  return { id: encode(`Message,${databaseId}`), databaseId, subject, createdAt };
}

function connection(rows, size, toNode) {
  const edges = rows.slice(0, size).map((row) => {
    const node = toNode(row);
    return { cursor: encode(`${node.createdAt},${node.databaseId}`), node };
  });
  return { edges, pageInfo: { hasNextPage: rows.length > size, endCursor: edges.at(-1)?.cursor } };
}

function page({ field = "posts", size = 20, select, values = () => [], toNode = post }) {
  const fetchRows = prepared(`${select} LIMIT ${size + 1}`);
  return async (database, variables, claims) => ({
    [field]: connection(await fetchRows(database, values(variables, claims)), size, toNode),
  });
}

const posts = (condition) => `SELECT ${POST_COLUMNS} FROM posts p WHERE ${condition} ${NEWEST_FIRST}`;
const afterCursor = ({ after }) => position(after);

const authorsWithPosts = prepared(`
  SELECT p.*, a.id, a.name
  FROM (SELECT id, name FROM authors WHERE id > $1 ORDER BY id LIMIT 20) a, LATERAL (${posts("p.author_id = a.id")} LIMIT 6) p
  ORDER BY a.id, p.created_at DESC, p.id DESC`);

async function nested(database, { after }) {
  const nodes = [];
  const found = await authorsWithPosts(database, after ? decode(after) : [0]);
  for (const [databaseId, rows] of Map.groupBy(found, (row) => row[5])) {
    nodes.push({ id: encode(`Author,${databaseId}`), databaseId, name: rows[0][6], posts: connection(rows, 5, post) });
  }
  return { authors: { nodes, pageInfo: { endCursor: encode(String(nodes.at(-1).databaseId)) } } };
}

const authorWithCount = prepared(
  "SELECT name, (SELECT count(*)::integer FROM posts WHERE author_id = $1) FROM authors WHERE id = $1",
);
const postsOfAuthor = (size) => page({ size, select: posts("p.author_id = $1"), values: ({ author }) => [author] });
const tenOfAuthor = postsOfAuthor(10);

async function lookUp(database, variables) {
  const [[[name, totalCount]], { posts }] = await Promise.all([
    authorWithCount(database, [variables.author]),
    tenOfAuthor(database, variables),
  ]);
  return { author: { id: encode(`Author,${variables.author}`), name, posts: { totalCount, ...posts } } };
}

const messages = (condition, values) =>
  page({
    field: "messages",
    select: `SELECT id, subject, created_at FROM messages p WHERE ${condition} ${NEWEST_FIRST}`,
    values,
    toNode: message,
  });
const visibleMessages = messages("true");
// These last beyond the statement, which is safe only since every request on this connection sets them anew.
const becomeUser = prepared("SELECT set_config('role', $1, false), set_config('request.jwt.claims', $2, false)");

async function rowSecurity(database, _, claims) {
  const user = [claims.role, JSON.stringify(claims)];
  return (await Promise.all([becomeUser(database, user), visibleMessages(database)]))[1];
}

const draftIds = prepared("SELECT id FROM drafts ORDER BY id");
const renameDraft = prepared("UPDATE drafts SET title = $2 WHERE id = $1 RETURNING title");
const newestPosts = page({ select: posts("true") });
const postCount = prepared("SELECT count(*)::integer FROM posts");

export const operations = {
  NextPage: page({ select: posts(AFTER), values: afterCursor }),
  Page100: page({ size: 100, select: posts(AFTER), values: afterCursor }),
  ToOne: page({
    select: `SELECT ${POST_COLUMNS}, a.id, a.name FROM posts p JOIN authors a ON a.id = p.author_id
      WHERE ${AFTER} ${NEWEST_FIRST}`,
    values: afterCursor,
    toNode: (row) => Object.assign(post(row), { author: { id: encode(`Author,${row[5]}`), name: row[6] } }),
  }),
  Nested: nested,
  Filtered: postsOfAuthor(20),
  LookUp: lookUp,
  RowSecurity: rowSecurity,
  Scope: messages("recipient = $1", (_, claims) => [claims.sub]),
  Drafts: async (database) => ({
    drafts: { nodes: (await draftIds(database)).map(([id]) => ({ id: encode(`Draft,${id}`) })) },
  }),
  async Update(database, { id, title }) {
    const [[stored]] = await renameDraft(database, [decode(id)[1], title]);
    return { updateDraft: { draft: { id, title: stored } } };
  },
  async TotalCount(database) {
    const [{ posts }, [[totalCount]]] = await Promise.all([newestPosts(database), postCount(database)]);
    return { posts: { ...posts, totalCount } };
  },
  NoIndex: page({ select: `SELECT ${POST_COLUMNS} FROM posts p ORDER BY p.title, p.id` }),
};

/** These would hold up the others in a shared round trip. */
export const slowOperations = new Set(["TotalCount", "NoIndex"]);
