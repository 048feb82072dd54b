// The heaviest requests that we know of within the default limits. A system test checks how each one ends, and the
// benchmark's `heavy` suite measures how long each one holds the process.

const many = (count: number, item: (index: number) => string, separator = " ") =>
  Array.from({ length: count }, (_, index) => item(index)).join(separator);
const aliases = (count: number, field: string) => many(count, (index) => `a${index}: ${field}`);
const page = (table: string, size: number, fields: string) => `${table}(first: ${size}) { nodes { ${fields} } }`;

const COLUMNS = many(40, (index) => `c${index}`);

/** The large value is made and compressed once, and then only copied. */
const copies = (table: string, rows: number, value: string) => `
  CREATE TABLE ${table} AS SELECT 1 AS id, ${value} AS body;
  INSERT INTO ${table} SELECT n, body FROM ${table}, generate_series(2, ${rows}) n;
  ALTER TABLE ${table} ADD PRIMARY KEY (id)`;

const wide = (table: string, value: string) => `
  CREATE TABLE ${table} AS SELECT n AS id, ${many(40, (index) => `${value} AS c${index}`, ", ")} FROM generate_series(1, 1000) n;
  ALTER TABLE ${table} ADD PRIMARY KEY (id)`;

export const HEAVY_TABLES = [
  copies("texts", 1000, "repeat('x', 1000000)"),
  copies("escapes", 30, "repeat(chr(1), 1000000)"),
  copies("documents", 30, "('[' || repeat('{},', 333000) || '{}]')::json"),
  copies("lists", 30, "array_fill(1, ARRAY[500000])"),
  copies("reports", 1, "('[' || repeat('{},', 450000) || '{}]')::json"),
  copies("samples", 1, "array_fill(1, ARRAY[1900000])"),
  copies("giants", 1, "repeat(repeat('x', 1000000), 300)"),
  wide("sheets", "n % 10"),
  // GraphQL has no NaN, so each of these values is an error.
  wide("faults", "'NaN'::float8"),
  `CREATE TABLE folders (id integer PRIMARY KEY, text_id integer REFERENCES texts);
   CREATE TABLE files (id integer PRIMARY KEY, folder_id integer REFERENCES folders, body text);
   CREATE TABLE links (id integer PRIMARY KEY, folder_id integer REFERENCES folders);
   INSERT INTO folders VALUES (1, 1);
   INSERT INTO files SELECT 1, 1, body FROM texts WHERE id = 1;
   INSERT INTO links SELECT n, 1 FROM generate_series(1, 1000) n`,
];

export const HEAP_FLAG = "--max-old-space-size=512";
export const MOST_MEGABYTES = 500;

export interface HeavyRequest {
  name: string;
  query: string;
  /** What a client may rely on. Without it, the request may be answered or refused. */
  outcome?: "answered" | "LIMIT_EXCEEDED" | "GRAPHQL_VALIDATION_FAILED";
}

export const HEAVY_REQUESTS: HeavyRequest[] = [
  { name: "30 values of 1 MB", query: page("texts", 30, "body"), outcome: "answered" },
  { name: "1,000 values of 1 MB", query: page("texts", 1000, "body"), outcome: "LIMIT_EXCEEDED" },
  { name: "one value of 300 MB", query: page("giants", 1, "body"), outcome: "LIMIT_EXCEEDED" },
  { name: "30 MB that JSON must escape", query: page("escapes", 30, "body") },
  { name: "30 MB of JSON in tiny objects", query: page("documents", 30, "body") },
  { name: "30 MB of arrays", query: page("lists", 30, "body") },
  { name: "100 pages of 1,000 rows by 40 columns", query: aliases(100, page("sheets", 1000, COLUMNS)) },
  {
    name: "100 pages of 1,000 ids and cursors",
    query: aliases(100, "sheets(first: 1000) { edges { cursor node { id } } }"),
    outcome: "answered",
  },
  {
    name: "100 aliases of a 1 MB column, in 20 rows",
    query: page("texts", 20, aliases(100, "body")),
    outcome: "LIMIT_EXCEEDED",
  },
  { name: "3,900 aliases of a small column, in 1,000 rows", query: page("sheets", 1000, aliases(3900, "c0")) },
  {
    name: "20 pages of 1,000 rows by 40 long aliases",
    query: aliases(
      20,
      page(
        "sheets",
        1000,
        many(40, (index) => `${"a".repeat(250)}${index}: c0`),
      ),
    ),
    outcome: "LIMIT_EXCEEDED",
  },
  {
    name: "one 1 MB to-one under 1,000 rows",
    query: page("links", 1000, "folder { text { body } }"),
    outcome: "LIMIT_EXCEEDED",
  },
  {
    name: "one 1 MB nested page under 1,000 rows",
    query: page("links", 1000, `folder { ${page("files", 1, "body")} }`),
    outcome: "LIMIT_EXCEEDED",
  },
  // These stay just within the limits, which is where a request costs the most.
  { name: "30 pages of 1,000 rows by 40 columns", query: aliases(30, page("sheets", 1000, COLUMNS)) },
  { name: "one JSON value of 450,000 objects", query: page("reports", 1, "body") },
  { name: "one array of 1,900,000 numbers", query: page("samples", 1, "body") },
  { name: "60 aliases of 1 MB that JSON must escape", query: page("escapes", 1, aliases(60, "body")) },
  { name: "40,000 values that are errors", query: page("faults", 1000, COLUMNS) },
  { name: "4,000,000 values that are errors", query: aliases(100, page("faults", 1000, COLUMNS)) },
  {
    name: "one field 3,000 times",
    query: page(
      "sheets",
      1,
      many(3000, () => "c0"),
    ),
  },
  {
    name: "3,000 unknown fields",
    query: page("sheets", 1, aliases(3000, "c0x")),
    outcome: "GRAPHQL_VALIDATION_FAILED",
  },
  {
    name: "200 aliases of the schema",
    query: aliases(
      200,
      "__schema { types { fields { name description args { name type { name } } } inputFields { name description } } }",
    ),
  },
].map((request) => ({ ...request, query: `{ ${request.query} }` })) as HeavyRequest[];

/** "answered" if there is data, perhaps with errors for single values. Else the first error's code. */
export function outcomeOf({ data, errors }: { data?: object; errors?: { extensions?: { code?: string } }[] }) {
  const code = errors?.[0]?.extensions?.code;
  return code !== "LIMIT_EXCEEDED" && Object.values(data ?? {}).some(Boolean) ? "answered" : code;
}
