import { createRequire } from "node:module";
import { type DestinationStream, destination, type Logger, pino } from "pino";
import type { LogLevel } from "./config/types.js";

export type { Logger };

const STDERR = 2;
/** Lines are dropped beyond this backlog, so that a stalled reader cannot fill the memory. */
const MAX_BACKLOG_BYTES = 16_000_000;
const GATHER = { bytes: 8192, ms: 50 };

/** A process has one stderr, so all of its instances share the stream, and their lines stay whole. */
let output: DestinationStream | undefined;

/** Logs JSON lines on stderr, or readable ones if that is a terminal. */
export function createLogger(level: LogLevel): Logger {
  output ??= process.stderr.isTTY ? readableLines() : jsonLines();
  return pino({ level }, output);
}

function readableLines(): DestinationStream {
  const pretty = createRequire(import.meta.url)("pino-pretty");
  return pretty({ destination: STDERR, sync: true, singleLine: true, ignore: "pid,hostname" });
}

/** A write for each line would wake a thread for each request, so lines are gathered. pino writes the rest at exit. */
function jsonLines(): DestinationStream {
  const stream = destination({ dest: STDERR, sync: false, minLength: GATHER.bytes, maxLength: MAX_BACKLOG_BYTES });
  let isDue = false;
  let isUnwritten = false;
  function flushSoon(): void {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      stream.flush();
    }, GATHER.ms).unref();
  }
  // A flush does nothing while a write is under way, so what came in meanwhile needs one of its own.
  stream.on("drain", () => {
    if (isUnwritten) flushSoon();
    isUnwritten = false;
  });
  return {
    write(line) {
      stream.write(line);
      isUnwritten = true;
      flushSoon();
    },
  };
}
