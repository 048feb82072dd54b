import { createServer } from "node:http";
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { openPort } from "./listen.js";
import type { Transport } from "./reporter.js";
import { Refusal, sendRefusal } from "./respond.js";
import type { Source } from "./yoga.js";

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** An application's resolver may build an error's code from a client's input, so the number of codes is capped. */
const MAX_CODES = 50;

/** Prometheus metrics. No label holds anything that a client chooses, such as the name of an operation. */
export class Metrics {
  /** prom-client's global registry is left to the application. */
  readonly #registry = new Registry();
  readonly #codes = new Set<string>();
  readonly #requests: Counter;
  readonly #errors: Counter;
  readonly #durations: Histogram;

  readonly #server = createServer(async (request, response) => {
    if (!/^\/metrics(\?|$)/.test(request.url ?? ""))
      return sendRefusal(response, new Refusal(404, "NOT_FOUND", "There is nothing here but /metrics."));
    const text = await this.#registry.metrics().catch(() => undefined);
    response.writeHead(text ? 200 : 500, { "content-type": this.#registry.contentType }).end(text);
  });

  constructor(source: Source, sockets: { size: number }) {
    const { runtime } = source;
    const metric = (name: string, help: string, labelNames: string[] = []) => ({
      name: `edgewise_${name}`,
      help,
      labelNames,
      registers: [this.#registry],
    });
    this.#requests = new Counter(metric("requests_total", "Requests answered.", ["transport", "status"]));
    this.#errors = new Counter(metric("errors_total", "Requests that had an error of this code.", ["code"]));
    this.#durations = new Histogram({
      ...metric("request_duration_seconds", "The time to answer a request.", ["transport"]),
      buckets: SECONDS,
    });
    new Counter({
      ...metric("statements_total", "SQL statements run for requests, subscriptions and library calls."),
      collect() {
        this.reset();
        this.inc(runtime.statements);
      },
    });
    const connections: Gauge = new Gauge({
      ...metric("pool_connections", "Open database connections.", ["pool", "state"]),
      collect() {
        for (const { name: pool, total, idle } of runtime.database.pools()) {
          connections.set({ pool, state: "busy" }, total - idle);
          connections.set({ pool, state: "idle" }, idle);
        }
      },
    });
    const waiting: Gauge = new Gauge({
      ...metric("pool_waiting", "Calls that wait for a database connection.", ["pool"]),
      collect() {
        for (const pool of runtime.database.pools()) waiting.set({ pool: pool.name }, pool.waiting);
      },
    });
    const gauge = (name: string, help: string, read: () => number): Gauge =>
      new Gauge({
        ...metric(name, help),
        collect() {
          this.set(read());
        },
      });
    gauge("subscriptions", "Open subscriptions.", () => source.live.size);
    gauge("websockets", "Open WebSockets.", () => sockets.size);
    collectDefaultMetrics({ register: this.#registry });
  }

  count(transport: Transport, status: number | undefined, seconds: number, codes: string[] = []): void {
    this.#requests.inc(status === undefined ? { transport } : { transport, status });
    this.#durations.observe({ transport }, seconds);
    for (const code of codes) {
      if (this.#codes.size < MAX_CODES && /^\w{1,64}$/.test(code)) this.#codes.add(code);
      this.#errors.inc({ code: this.#codes.has(code) ? code : "OTHER" });
    }
  }

  async listen(port: number, host: string): Promise<this> {
    await openPort(this.#server, { port, host }, { port: "metrics.port", host: "metrics.host" });
    // Metrics alone are no reason for a process to stay alive.
    this.#server.unref();
    return this;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }
}
