import { createRequire } from "node:module";
import { destination, type Logger, pino } from "pino";
import type { LogLevel } from "./config/types.js";

export type { Logger };

const STDERR = 2;
/** Lines are dropped beyond this backlog, so that a stalled reader cannot fill the memory. */
const MAX_BACKLOG_BYTES = 16_000_000;

let output: Parameters<typeof pino>[1];

/** JSON lines on stderr, or readable ones if that is a terminal. */
export function createLogger(level: LogLevel): Logger {
  output ??= process.stderr.isTTY
    ? createRequire(import.meta.url)("pino-pretty")({
        destination: STDERR,
        sync: true,
        singleLine: true,
        ignore: "pid,hostname",
      })
    : destination({ dest: STDERR, sync: false, maxLength: MAX_BACKLOG_BYTES });
  return pino({ level }, output);
}
