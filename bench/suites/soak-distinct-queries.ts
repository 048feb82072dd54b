import { assertSucceeded, encodeOperation, type Operation } from "../load/graphql-request.js";
import { HttpConnection } from "../load/http-connection.js";
import { figure, megabytes, printSection, printTarget, progress, times } from "../report/markdown.js";
import { median } from "../report/statistics.js";
import type { Server } from "../servers/server.js";
import { type Dialect, dialectOf, type Order } from "../workloads/dialects.js";

const CONNECTIONS = 8;
const SAMPLES = 10;
const TARGET = { peakMegabytes: 400, lateGrowth: 1.15 };

const COLUMNS = ["title", "status", "score", "createdAt", "publishedAt", "authorId"];
const ORDERS = ["createdAt", "publishedAt"].flatMap((field): Order[] => [[[field, "ASC"]], [[field, "DESC"]]]);

export async function soakWithDistinctQueries(server: Server, queryCount: number): Promise<void> {
  progress("soak: distinct queries");
  const sizes = [server.memory().rss];
  let sent = 0;

  async function sendUntil(limit: number): Promise<void> {
    const connection = new HttpConnection(server.port);
    try {
      while (sent < limit) {
        const request = encodeOperation(server, distinctQuery(dialectOf(server.name), sent++));
        assertSucceeded(server, await connection.send(request));
      }
    } finally {
      connection.close();
    }
  }

  for (let sample = 1; sample <= SAMPLES; sample++) {
    await Promise.all(Array.from({ length: CONNECTIONS }, () => sendUntil((queryCount * sample) / SAMPLES)));
    sizes.push(server.memory().rss);
  }

  // Caches fill at first, so flatness is judged from the middle on, and by medians to see past the collector's sawtooth.
  const growth = median(sizes.slice(-3)) / median(sizes.slice(SAMPLES / 2 - 1, SAMPLES / 2 + 2));
  const { peak } = server.memory();
  const after = (sample: number) => `${megabytes(sizes[sample] ?? 0)} after ${figure((queryCount * sample) / SAMPLES)}`;
  printSection(
    "Distinct queries",
    `${server.name} answers ${figure(queryCount)} different query texts. ` +
      `Its memory is ${after(1)}, ${after(SAMPLES / 2)} and ${after(SAMPLES)}, with a peak of ${megabytes(peak)}.`,
  );
  printTarget(`a peak under ${TARGET.peakMegabytes} MB`, megabytes(peak), peak < TARGET.peakMegabytes);
  printTarget(`the end at most ${TARGET.lateGrowth}× the middle`, times(growth), growth <= TARGET.lateGrowth);
}

/** The alias makes every text new. Columns and order vary too, so that the SQL fills the statement caches as well. */
function distinctQuery(dialect: Dialect, index: number): Operation {
  const columns = COLUMNS.filter((_, bit) => (index >> bit) & 1);
  const variant = index >> COLUMNS.length;
  const order = ORDERS[variant % ORDERS.length] ?? [];
  const end = Math.floor(variant / ORDERS.length) % 2 === 0 ? "first" : "last";
  const query = `{ ${dialect.connection("posts")}(${end}: ${1 + (index % 19)}, ${dialect.orderBy(order)}) {
    edges { cursor node { id${index}: id ${columns.join(" ")} } } } }`;
  return { query };
}
