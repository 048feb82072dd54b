import { randomUUID } from "node:crypto";
import type { ExecutionResult } from "graphql";
import type { Trace } from "../engine/request-state.js";
import { EdgewiseError } from "../errors.js";
import type { Logger } from "../log.js";
import type { Metrics } from "./metrics.js";

export type Transport = "http" | "websocket";

/** The status that is logged for a request whose client did not wait for the answer, as nginx has it. */
export const CLIENT_LEFT = 499;

/** Every property is there from the start, so that all traces have one layout in memory. */
export const newTrace = (id: string = randomUUID()): Trace => ({
  id,
  operation: undefined,
  operationType: undefined,
  statements: 0,
  errors: undefined,
  resultSize: undefined,
  observe: undefined,
  cancel: undefined,
});

/** Stops the reads of a request whose client has left, also those that have yet to start. A mutation runs on. */
export function abandon(trace: Trace): void {
  const reason = new EdgewiseError("UNAVAILABLE", "The client has left.");
  trace.cancel?.(reason);
  trace.observe = () => {
    if (trace.operationType === "query") throw reason;
  };
}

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
