CREATE TABLE organisations (id serial PRIMARY KEY, name text NOT NULL);
CREATE TABLE members (id serial PRIMARY KEY, org_id int NOT NULL REFERENCES organisations, name text, hourly_rate numeric);
CREATE TABLE labels (
  id serial PRIMARY KEY, org_id int NOT NULL REFERENCES organisations, name text NOT NULL,
  colour text NOT NULL DEFAULT 'grey', UNIQUE (org_id, name));
CREATE TABLE issues (
  id serial PRIMARY KEY, org_id int NOT NULL REFERENCES organisations, title text NOT NULL CHECK (title <> ''),
  author_id int NOT NULL REFERENCES members, assignee_id int REFERENCES members,
  closed boolean NOT NULL DEFAULT false, version int NOT NULL DEFAULT 1, deleted_at timestamptz);
CREATE TABLE issue_labels (issue_id int REFERENCES issues, label_id int REFERENCES labels, PRIMARY KEY (issue_id, label_id));
CREATE TABLE comments (
  id serial PRIMARY KEY, issue_id int NOT NULL REFERENCES issues, author_id int NOT NULL REFERENCES members,
  body text NOT NULL CHECK (body <> ''), deleted_at timestamptz);
CREATE TABLE reactions (
  comment_id int REFERENCES comments, member_id int REFERENCES members, emoji text,
  PRIMARY KEY (comment_id, member_id, emoji));
CREATE TABLE read_marks (
  member_id int REFERENCES members, issue_id int REFERENCES issues, read_at timestamptz NOT NULL,
  PRIMARY KEY (member_id, issue_id));
