-- A forum as Rails leaves it: few foreign keys, nullable columns, a polymorphic pair and a join table without an id.
CREATE TABLE schema_migrations (version varchar PRIMARY KEY);
CREATE TABLE ar_internal_metadata (key varchar PRIMARY KEY, value varchar);
CREATE TABLE active_storage_blobs (id bigserial PRIMARY KEY, filename varchar);
CREATE TABLE teams (id bigserial PRIMARY KEY, name varchar);
CREATE TABLE users (
  id bigserial PRIMARY KEY, email varchar UNIQUE, encrypted_password varchar, reset_password_token varchar UNIQUE,
  default_team_id int, stripe_customer_id bigint);
CREATE TABLE customers (id bigserial PRIMARY KEY);
CREATE TABLE memberships (id bigserial PRIMARY KEY, team_id bigint, user_id bigint, role varchar, UNIQUE (team_id, user_id));
CREATE TABLE topics (
  id bigserial PRIMARY KEY, title varchar, user_id int, last_post_id int, deleted_by_id int, team_id uuid);
CREATE TABLE posts (id bigserial PRIMARY KEY, topic_id int, author_id int, parent_id int, body text);
CREATE TABLE tags (id bigserial PRIMARY KEY, name varchar);
CREATE TABLE tags_topics (tag_id bigint, topic_id bigint);
CREATE UNIQUE INDEX ON tags_topics (tag_id, topic_id);
CREATE TABLE post_likes (
  id bigserial PRIMARY KEY, post_id bigint, user_id bigint, created_at timestamp, updated_at timestamp,
  UNIQUE (post_id, user_id));
CREATE TABLE flags (id bigserial PRIMARY KEY, post_id bigint, post_type varchar);
CREATE TABLE search_logs (term varchar, user_id bigint);
CREATE TABLE logins (token varchar PRIMARY KEY, user_id bigint);
CREATE MATERIALIZED VIEW topic_stats AS SELECT topic_id, count(*) AS post_count FROM posts GROUP BY 1;
CREATE UNIQUE INDEX ON topic_stats (topic_id);
CREATE VIEW recent_topics AS SELECT id, title FROM topics;

INSERT INTO users (email, encrypted_password) VALUES ('ann@example.com', 'not for clients');
INSERT INTO topics (title, user_id) VALUES ('Hello', 1);
INSERT INTO tags (name) VALUES ('news');
INSERT INTO tags_topics VALUES (1, 1);
