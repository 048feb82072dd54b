// Reads every post in chunks, and prints one line of JSON: what it saw, how long it took and its peak memory.
// Usage: read-all-posts.js edgewise|floor DATABASE_URL
import { readFileSync } from "node:fs";

const SIZE = 1000;

// Each reader imports only what it needs, since the process's memory is part of the result.
const readers = {
  async edgewise(database) {
    const { createEdgewise } = await import("../../dist/index.js");
    const api = await createEdgewise({ database });
    return { chunks: api.table("posts").chunks({ size: SIZE }), key: "databaseId", close: () => api.close() };
  },
  async floor(database) {
    const { default: pg } = await import("pg");
    const client = new pg.Client(database);
    await client.connect();
    return { chunks: keysetLoop(client), key: "id", close: () => client.end() };
  },
};

async function* keysetLoop(client) {
  const text = `SELECT * FROM posts WHERE id > $1 ORDER BY id LIMIT ${SIZE}`;
  for (let lastId = 0; ; ) {
    const { rows } = await client.query({ name: "next_chunk", text, values: [lastId] });
    yield rows;
    if (rows.length < SIZE) return;
    lastId = rows.at(-1).id;
  }
}

// On Linux maxRSS starts from the parent's peak, so it could report the benchmark's memory instead of ours.
function peakKilobytes() {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS;
  return Number(readFileSync("/proc/self/status", "utf8").match(/VmHWM:\s+(\d+)/)[1]);
}

const [readerName, databaseUrl] = process.argv.slice(2);
const { chunks, key, close } = await readers[readerName](databaseUrl);

let rowCount = 0;
let idSum = 0;
const startedAt = performance.now();
for await (const rows of chunks) {
  rowCount += rows.length;
  for (const row of rows) idSum += row[key];
}
const seconds = (performance.now() - startedAt) / 1000;
await close();

console.log(JSON.stringify({ rowCount, idSum, seconds, peak: peakKilobytes() / 1024 }));
