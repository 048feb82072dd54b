import type { ExecutionResult } from "graphql";
import type { Trace } from "../engine/runtime.js";
import type { Logger } from "../log.js";
import type { Metrics } from "./metrics.js";

export type Transport = "http" | "websocket";

export function noteErrors({ errors }: ExecutionResult, trace: Trace): void {
  if (errors) trace.errors = [...new Set(errors.map(({ extensions }) => String(extensions?.code ?? "ERROR")))];
}

/** Tells the log and the metrics of each request that has been answered. */
export class Reporter {
  metrics: Metrics | undefined;

  constructor(private readonly log: Logger) {}

  /** `start` is from `performance.now()`. An operation on a WebSocket has no status. */
  report(trace: Trace, start: number, transport: Transport, status?: number): void {
    const elapsed = performance.now() - start;
    const { id: requestId, statements, errors } = trace;
    this.metrics?.count(transport, status, elapsed / 1000, errors);
    const operation = trace.operation?.slice(0, 200);
    const ms = Math.round(elapsed * 10) / 10;
    const shown = transport === "http" ? undefined : transport;
    this.log.info({ requestId, operation, transport: shown, status, ms, statements, errors }, "request");
  }
}
