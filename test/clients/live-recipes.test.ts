import { spawn } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";
import { ApolloClient, gql, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { relayStylePagination } from "@apollo/client/utilities";
import { createClient } from "graphql-ws";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { follow } from "../live/support.js";
import { type SocketServer, serveWithSockets } from "../server/support.js";
import { folderWith } from "../support/cli.js";
import { createDatabase, demoSql, type TestDatabase } from "../support/database.js";
import { docFile } from "../support/doc-files.js";
import { codeBlocks } from "../support/docs.js";
import { eventually } from "../support/wait.js";

let database: TestDatabase;
let demo: SocketServer;
beforeAll(async () => {
  database = await createDatabase(demoSql);
  demo = await serveWithSockets(database, { live: { intervalMs: 10 } });
});

const socketUrl = () => demo.url.replace("http", "ws");
const topTitles = async (count: number) =>
  (await database.query(`SELECT title FROM posts ORDER BY score DESC, id DESC LIMIT ${count}`)).map(
    ({ title }) => title,
  );
const postAt = (place: number) => `(SELECT id FROM posts ORDER BY score DESC, id DESC OFFSET ${place} LIMIT 1)`;

/** Saves a file of the docs where its imports resolve. */
function saved(page: string, name: string): string {
  const code = docFile(page, name)
    .replace("edgewise/client", fileURLToPath(new URL("../../src/client.ts", import.meta.url)))
    .replace("ws://127.0.0.1:4000/graphql", socketUrl());
  const folder = folderWith({ [name]: code });
  symlinkSync(fileURLToPath(new URL("../../node_modules", import.meta.url)), join(folder, "node_modules"));
  return join(folder, name);
}

test("the subscriptions in the docs run", async () => {
  const blocks = codeBlocks("docs/live.md").filter(({ info }) => info === "graphql subscription");
  expect(blocks).toHaveLength(2);
  for (const { code } of blocks) expect((await follow(demo.api, code)).results).toEqual([{ data: expect.any(Object) }]);
});

test("the script prints the list, and again when it changes", async () => {
  const file = saved("docs/live.md", "live.mjs");
  const script = `globalThis.WebSocket ??= (await import("ws")).WebSocket; await import("${pathToFileURL(file)}")`;
  const child = spawn(process.execPath, ["--import", "tsx", "--input-type=module", "--eval", script]);
  onTestFinished(() => void child.kill());
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  expect(JSON.parse((await lines.next()).value)).toEqual(await topTitles(3));
  await database.query(`UPDATE posts SET score = 99999 WHERE id = ${postAt(7)}`);
  expect(JSON.parse((await lines.next()).value)).toEqual(await topTitles(3));
});

test("Apollo's cached pages stay live, and paging on loses and repeats nothing", async () => {
  const { keepLive } = await import(saved("docs/clients.md", "live-posts.mjs"));
  const socket = createClient({ url: socketUrl(), webSocketImpl: WebSocket });
  const client = new ApolloClient({
    link: new GraphQLWsLink(socket),
    cache: new InMemoryCache({
      typePolicies: { Query: { fields: { posts: relayStylePagination(["where", "orderBy"]) } } },
    }),
  });
  const query = gql`
    query Posts($after: String) {
      posts(first: 20, after: $after, orderBy: [{ score: DESC }]) {
        edges { ... on PostEdge { cursor node { id title } } }
        pageInfo { hasNextPage endCursor }
      }
    }
  `;
  const watched = client.watchQuery({ query });
  const watching = watched.subscribe(() => {});
  onTestFinished(async () => {
    watching.unsubscribe();
    await socket.dispose();
  });
  const posts = () => watched.getCurrentResult().data.posts;
  const expectTop = (count: number) =>
    eventually(async () => expect(posts().edges.map(({ node }) => node.title)).toEqual(await topTitles(count)));
  let stop = () => {};
  async function loadMore(count: number) {
    await watched.fetchMore({ variables: { after: posts().pageInfo.endCursor } });
    await expectTop(count);
    stop();
    stop = keepLive(watched.subscribeToMore, posts().pageInfo);
  }

  await expectTop(20);
  await loadMore(40);
  await database.query(`UPDATE posts SET score = 88888, title = 'Risen' WHERE id = ${postAt(45)}`);
  await expectTop(41);
  await database.query(`DELETE FROM posts WHERE id IN (${postAt(3)}, ${postAt(40)})`);
  await expectTop(39);
  await loadMore(59);
  await database.query(`UPDATE posts SET score = 77777 WHERE id = ${postAt(50)}`);
  await expectTop(59);
  stop();
});
