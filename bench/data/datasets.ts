/** A database that the benchmark generates. The same statements always give the same rows. */
export interface Dataset {
  name: string;
  statements: string[];
}

export const POSTS = 1_000_000;
export const POSTS_AT_SCALE = 10_000_000;
export const MEMBER_ROLE = "member";
export const MEMBERS = 500;
export const DRAFTS = 500;

const POSTS_PER_AUTHOR = 100;

/** A repeatable stand-in for random(): a number from 0 up to, but not including, `range`. */
const scatter = (seed: number, range: number) => `((hashint4extended(n, ${seed}) & 2147483647) % ${range})::int`;

/** Posts with long runs of ties, microsecond timestamps and a column that is 30% NULL. */
export function blog(postCount: number): Dataset {
  const authorCount = postCount / POSTS_PER_AUTHOR;
  return {
    name: `blog_${postCount}`,
    statements: [
      `CREATE TABLE authors (id integer NOT NULL, name text NOT NULL, country text NOT NULL)`,
      `INSERT INTO authors
       SELECT n, 'Writer ' || md5('author' || n), ('{CA,FR,KE,KR,MX}'::text[])[${scatter(1, 5)} + 1]
       FROM generate_series(1, ${authorCount}) AS n`,
      `CREATE TABLE posts (
         id integer NOT NULL, author_id integer NOT NULL, title text NOT NULL, status text NOT NULL,
         score integer NOT NULL, created_at timestamptz NOT NULL, published_at timestamptz)`,
      // A prime stride gives every author equally many posts, spread over the whole table.
      `INSERT INTO posts
       SELECT n, (n * 104729::bigint) % ${authorCount} + 1, 'Note ' || md5('post' || n),
              ('{archived,draft,pending,published}'::text[])[${scatter(2, 4)} + 1], ${scatter(3, 1000)},
              to_timestamp(1600000000) + n * interval '5000317 microseconds',
              CASE WHEN ${scatter(4, 10)} < 7 THEN to_timestamp(1600100000 + n / 4 * 20) END
       FROM generate_series(1, ${postCount}) AS n`,
      `ALTER TABLE authors ADD PRIMARY KEY (id)`,
      `ALTER TABLE posts ADD PRIMARY KEY (id), ADD FOREIGN KEY (author_id) REFERENCES authors (id)`,
      `CREATE INDEX posts_by_creation ON posts (created_at, id)`,
      `CREATE INDEX posts_by_publication ON posts (published_at, id)`,
      `CREATE INDEX posts_by_status_and_score ON posts (status, score DESC, id DESC)`,
      `CREATE INDEX posts_by_author ON posts (author_id, created_at, id)`,
      ...privateMessages,
      ...drafts,
    ],
  };
}

/** Row security has a table of its own, so that it cannot change how `posts` is served. */
const privateMessages = [
  `CREATE TABLE messages (
     id integer PRIMARY KEY, recipient integer NOT NULL, subject text NOT NULL,
     created_at timestamptz NOT NULL)`,
  `INSERT INTO messages
   SELECT n, ${scatter(5, MEMBERS)} + 1, 'About ' || md5('message' || n),
          to_timestamp(1600000000) + n * interval '5000317 microseconds'
   FROM generate_series(1, 100000) AS n`,
  `CREATE INDEX messages_by_recipient ON messages (recipient, created_at, id)`,
  `DO $$ BEGIN CREATE ROLE ${MEMBER_ROLE}; EXCEPTION WHEN duplicate_object THEN NULL; END $$`,
  `GRANT SELECT ON authors, posts, messages TO ${MEMBER_ROLE}`,
  `ALTER TABLE messages ENABLE ROW LEVEL SECURITY`,
  `CREATE POLICY own_messages ON messages TO ${MEMBER_ROLE}
   USING (recipient = (SELECT (current_setting('request.jwt.claims')::jsonb ->> 'sub')::integer))`,
];

/** The only table that is written. Its pages have room to spare, so that updates stay in place without a vacuum. */
const drafts = [
  `CREATE TABLE drafts (id integer PRIMARY KEY, title text NOT NULL) WITH (fillfactor = 20)`,
  `INSERT INTO drafts SELECT n, 'Untitled' FROM generate_series(1, ${DRAFTS}) AS n`,
];

/** "aaa", "aab", …: every server turns letters into the same GraphQL name, unlike digits. */
export function tablePrefix(index: number): string {
  const letter = (place: number) => String.fromCharCode(97 + (Math.floor(index / place) % 26));
  return letter(26 * 26) + letter(26) + letter(1);
}

/** Tables of ten columns and one row, each pointing at its predecessor and at an earlier hub. */
export function relatedTables(tableCount: number): Dataset {
  const table = (index: number) => `${tablePrefix(index)}_items`;
  const define = (index: number) => `
    CREATE TABLE ${table(index)} (
      id integer PRIMARY KEY,
      previous_id integer REFERENCES ${table(Math.max(index - 1, 0))},
      hub_id integer REFERENCES ${table(Math.floor(index / 4))},
      code text NOT NULL UNIQUE, label text, quantity integer, price numeric, active boolean,
      details jsonb, created_at timestamptz);
    CREATE INDEX ON ${table(index)} (previous_id);
    CREATE INDEX ON ${table(index)} (hub_id);
    INSERT INTO ${table(index)} (id, code) VALUES (1, 'first')`;
  return {
    name: `tables_${tableCount}`,
    statements: Array.from({ length: tableCount }, (_, index) => define(index)),
  };
}
