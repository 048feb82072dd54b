import { setFlagsFromString } from "node:v8";
import type { Instance } from "../app/instance.js";
import { listenForReload } from "../db/listen.js";
import { messageOf } from "../errors.js";
import { serveHttp } from "../server/listen.js";
import { printNotices } from "./notices.js";
import { open, type SourceFlags } from "./open.js";
import { counted } from "./words.js";

const WATCH_INTERVAL_MS = 1000;
/** A large catalog is checked less often, so that watching takes at most this share of one connection's time. */
const WATCH_SHARE = 0.1;

export async function serve(flags: SourceFlags & { watch?: boolean }): Promise<void> {
  // Under load, V8 sees rows outlive a quick garbage collection, and from then on puts all rows where only a full one
  // frees them. That can make a page cost a third more. The library leaves this to the application, whose process it is.
  setFlagsFromString("--no-allocation-site-pretenuring");
  const { instance, close } = await open(flags);
  const { config, database, log } = instance.runtime;
  const reload = reloader(instance);
  const server = await serveHttp(instance.endpoint).catch(async (error) => {
    await close();
    throw error;
  });

  let stopping = false;
  let stopListening: (() => Promise<void>) | undefined;
  async function stop(signal: string): Promise<void> {
    if (stopping) return;
    stopping = true;
    log.info({ signal }, "Finishing the requests in flight.");
    await server.close();
    // A database that has gone silent must not hold up the exit.
    setTimeout(() => process.exit(0), 2000).unref();
    await Promise.all([stopListening?.(), close()]);
    process.exit(0);
  }
  process
    .on("SIGTERM", stop)
    .on("SIGINT", stop)
    .on("SIGHUP", () => void reload(false));
  // Listening would take the demo database's only connection, and nobody migrates that database.
  if (!flags.demo) {
    stopListening = await listenForReload(
      database.primary,
      (notified) => void reload(!notified),
      (message) => log.warn(message),
    );
  }

  async function watch(): Promise<void> {
    const start = performance.now();
    if (!stopping) await reload(true);
    setTimeout(watch, Math.max(WATCH_INTERVAL_MS, (performance.now() - start) / WATCH_SHARE)).unref();
  }
  if (flags.watch) setTimeout(watch, WATCH_INTERVAL_MS).unref();

  printNotices(instance.served.model.noticeLog, "few");
  console.log(`edgewise serves ${tableCount(instance)} at ${server.url}`);
  if (config.graphiql) console.log("Open that address in a browser for GraphiQL.");
}

const tableCount = ({ served }: Instance): string => counted(served.model.tables.length, "table");

function reloader(instance: Instance): (onlyIfChanged: boolean) => Promise<void> {
  const { log } = instance.runtime;
  let lastProblem: string | undefined;
  return async (onlyIfChanged) => {
    const known = new Set(instance.served.model.notices);
    try {
      const reloaded = await instance.reload({ onlyIfChanged });
      lastProblem = undefined;
      if (!reloaded) return;
      for (const notice of instance.served.model.notices) if (!known.has(notice)) log.warn(notice);
      log.info(`Reloaded the schema: ${tableCount(instance)}.`);
    } catch (error) {
      const problem = messageOf(error);
      if (!onlyIfChanged || problem !== lastProblem)
        log.error({ problem }, "The reload failed, so the old schema stays.");
      lastProblem = problem;
    }
  };
}
