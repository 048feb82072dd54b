-- A chat as Supabase leaves it: users in a schema of their own, row security, views and functions.
CREATE SCHEMA auth;
CREATE TABLE auth.users (id uuid PRIMARY KEY, encrypted_password text);
CREATE TABLE profiles (id uuid PRIMARY KEY REFERENCES auth.users, username text UNIQUE, api_key text);
CREATE TABLE channels (id bigint PRIMARY KEY, slug text NOT NULL UNIQUE, created_by uuid NOT NULL REFERENCES profiles);
CREATE TABLE channel_members (
  channel_id bigint REFERENCES channels, profile_id uuid REFERENCES profiles, inserted_at timestamptz,
  PRIMARY KEY (channel_id, profile_id));
CREATE TABLE messages (
  id bigint PRIMARY KEY, channel bigint NOT NULL REFERENCES channels, user_id uuid REFERENCES auth.users, body text);
CREATE TABLE follows (
  follower_id uuid REFERENCES profiles, following_id uuid REFERENCES profiles, PRIMARY KEY (follower_id, following_id));
ALTER TABLE messages ENABLE ROW LEVEL SECURITY;
CREATE VIEW channel_activity AS SELECT channel AS channel_id, count(*) FROM messages GROUP BY 1;
CREATE FUNCTION search_messages(query text) RETURNS SETOF messages LANGUAGE sql STABLE
  AS $$ SELECT * FROM messages WHERE body ILIKE query $$;
CREATE FUNCTION unread(channel bigint) RETURNS int LANGUAGE sql STABLE AS $$ SELECT 1 $$;
CREATE FUNCTION unread(slug text) RETURNS int LANGUAGE sql STABLE AS $$ SELECT 2 $$;
CREATE FUNCTION handle_new_user() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN RETURN new; END $$;
