import { expect, test } from "vitest";
import type { TestServer } from "../support/api.js";
import { fieldTypes, serveInTurn } from "../support/schema.js";

const relations = (server: TestServer, type: string) =>
  Object.fromEntries(Object.entries(fieldTypes(server, type)).filter(([, of]) => !/^(ID|Int|String)!?$/.test(of)));

const USERS = "CREATE TABLE users (id int PRIMARY KEY);";

test("a to-one takes its column's name without _id, else its target's", async () => {
  const server = await serveInTurn(`${USERS}
    CREATE TABLE posts (id int PRIMARY KEY, author_id int NOT NULL REFERENCES users, "ParentID" int REFERENCES posts);
    CREATE TABLE notes (id int PRIMARY KEY, written_by int REFERENCES users)`);
  expect(relations(server, "Post")).toEqual({ author: "User", parent: "Post", posts: "PostConnection" });
  expect(relations(server, "Note")).toEqual({ user: "User" });
  expect(relations(server, "User")).toEqual({ notes: "NoteConnection", posts: "PostConnection" });
  expect(server.api.notices).toEqual([]);
});

test("several keys to one table are told apart by their columns", async () => {
  const server = await serveInTurn(`${USERS}
    CREATE TABLE transfers (id int PRIMARY KEY, from_id int REFERENCES users, to_id int REFERENCES users,
                            created_by int REFERENCES users, updated_by int REFERENCES users)`);
  expect(Object.keys(relations(server, "Transfer")).sort()).toEqual([
    "from",
    "to",
    "userByCreatedBy",
    "userByUpdatedBy",
  ]);
  expect(Object.keys(relations(server, "User")).sort()).toEqual([
    "transfersByCreatedBy",
    "transfersByFrom",
    "transfersByTo",
    "transfersByUpdatedBy",
  ]);
  expect(server.api.notices).toEqual([]);
});

test("user_id keeps the name user beside another key to users", async () => {
  const server = await serveInTurn(`${USERS}
    CREATE TABLE orders (id int PRIMARY KEY, created_by int REFERENCES users, user_id int REFERENCES users);
    INSERT INTO users VALUES (1), (2); INSERT INTO orders VALUES (1, 1, 2)`);
  expect(await server.data("{ order(databaseId: 1) { user { databaseId } userByCreatedBy { databaseId } } }")).toEqual({
    order: { user: { databaseId: 2 }, userByCreatedBy: { databaseId: 1 } },
  });
  expect(server.api.notices).toEqual([]);
});

test("a unique key makes both ends singular", async () => {
  const server = await serveInTurn(`${USERS} CREATE TABLE profiles (id int PRIMARY KEY REFERENCES users)`);
  expect([relations(server, "User"), relations(server, "Profile")]).toEqual([{ profile: "Profile" }, { user: "User" }]);
});

test("a composite key takes its target's name, and a repeated key counts once", async () => {
  const server = await serveInTurn(`
    CREATE TABLE seats (hall int, aisle int, PRIMARY KEY (hall, aisle));
    CREATE TABLE tickets (id int PRIMARY KEY, hall_id int, aisle_id int,
      FOREIGN KEY (hall_id, aisle_id) REFERENCES seats, FOREIGN KEY (hall_id, aisle_id) REFERENCES seats)`);
  expect([relations(server, "Ticket"), relations(server, "Seat")]).toEqual([
    { seat: "Seat" },
    { tickets: "TicketConnection" },
  ]);
});

test("a column wins its name over a relation", async () => {
  const server = await serveInTurn(`
    CREATE TABLE users (id int PRIMARY KEY, posts int);
    CREATE TABLE posts (id int PRIMARY KEY, author text, author_id int REFERENCES users)`);
  expect([relations(server, "Post"), relations(server, "User")]).toEqual([
    { userByAuthorId: "User" },
    { postsByAuthor: "PostConnection" },
  ]);
  expect(server.api.notices).toEqual([
    'The relation from "posts" to "users" is served as userByAuthorId, since author is taken.',
    'The relation from "users" to "posts" is served as postsByAuthor, since posts is taken.',
  ]);
});

test("a many-to-many takes the far table's plural, or names its junction where that is taken", async () => {
  const server = await serveInTurn(`${USERS}
    CREATE TABLE posts (id int PRIMARY KEY, author_id int REFERENCES users);
    CREATE TABLE likes (id int PRIMARY KEY, user_id int REFERENCES users, post_id int REFERENCES posts,
                        UNIQUE (user_id, post_id))`);
  expect(Object.keys(relations(server, "Post"))).toEqual(["author", "likes", "users"]);
  expect(Object.keys(relations(server, "User"))).toEqual(["likes", "posts", "postsViaLikes"]);
});

test("a junction from a table to itself gives a relation each way", async () => {
  const { data } = await serveInTurn(`${USERS}
    CREATE TABLE follows (follower_id int REFERENCES users, followed_id int REFERENCES users,
                          PRIMARY KEY (follower_id, followed_id));
    INSERT INTO users VALUES (1), (2); INSERT INTO follows VALUES (1, 2)`);
  const query = `{ user(databaseId: 1) {
    usersViaFollowsByFollower { nodes { databaseId } } usersViaFollowsByFollowed { nodes { databaseId } } } }`;
  expect((await data(query)).user).toEqual({
    usersViaFollowsByFollower: { nodes: [{ databaseId: 2 }] },
    usersViaFollowsByFollowed: { nodes: [] },
  });
});

test("two keys that are not unique together make no junction", async () => {
  const server = await serveInTurn(`${USERS} CREATE TABLE posts (id int PRIMARY KEY);
    CREATE TABLE comments (id int PRIMARY KEY, user_id int REFERENCES users, post_id int REFERENCES posts)`);
  expect(relations(server, "User")).toEqual({ comments: "CommentConnection" });
});

test("relations follow a table's configured name", async () => {
  const server = await serveInTurn(`${USERS} CREATE TABLE posts (id int PRIMARY KEY, owner int REFERENCES users)`, {
    tables: { users: { name: "Person" }, posts: { name: "Story" } },
  });
  expect([relations(server, "Person"), relations(server, "Story")]).toEqual([
    { stories: "StoryConnection" },
    { person: "Person" },
  ]);
});
