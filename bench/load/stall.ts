import { setTimeout as sleep } from "node:timers/promises";
import type { Server } from "../servers/server.js";
import { encodeGet, HttpConnection } from "./http-connection.js";

const PAUSE_MS = 5;
const GIVE_UP_MS = 15_000;

/** The longest that `/healthz` took to answer while `work` ran. The work must keep this process free to listen. */
export async function longestStall<T>(server: Server, work: () => Promise<T>): Promise<{ stallMs: number; result: T }> {
  const connection = new HttpConnection(server.port, GIVE_UP_MS);
  const request = encodeGet(server.port, "/healthz");
  let isWorking = true;
  let stallMs = 0;

  async function watch(): Promise<void> {
    while (isWorking) {
      const sentAt = performance.now();
      await connection.send(request);
      stallMs = Math.max(stallMs, performance.now() - sentAt);
      await sleep(PAUSE_MS);
    }
  }

  try {
    const working = work().finally(() => {
      isWorking = false;
    });
    const [result] = await Promise.all([working, watch()]);
    return { stallMs, result };
  } finally {
    connection.close();
  }
}

/** Posts a query as a browser would, and keeps the answer's pieces apart: joining megabytes would itself stall. */
export async function download(server: Server, query: string): Promise<Uint8Array[]> {
  const { body } = await fetch(`http://127.0.0.1:${server.port}/graphql`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query }),
  });
  const pieces: Uint8Array[] = [];
  for await (const piece of body ?? []) pieces.push(piece);
  return pieces;
}
