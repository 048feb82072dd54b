import pg from "pg";

const RETRY_MS = 1000;
/** How often a standby, which cannot LISTEN, is asked whether it has been promoted. */
const STANDBY_RETRY_MS = 30_000;

/**
 * Calls `onReload` for each NOTIFY edgewise, 'reload', on a connection of its own. It also calls it when listening
 * resumes, since a notification may have been missed. After the first attempt it resolves to the function that stops it.
 */
export async function listenForReload(
  pool: pg.Pool,
  onReload: (notified: boolean) => void,
  warn?: (message: string) => void,
): Promise<() => Promise<void>> {
  let client: pg.Client | undefined;
  let retry: NodeJS.Timeout | undefined;
  let stopped = false;
  let wasStandby = false;

  async function connect(again: boolean): Promise<void> {
    // The pool's password is not enumerable, so the spread leaves it out.
    const current = new pg.Client({ ...pool.options, password: pool.options.password, pipeline: false });
    client = current;
    const reconnect = (afterMs = RETRY_MS): void => {
      if (stopped || client !== current) return;
      client = undefined;
      void current.end().catch(() => {});
      retry = setTimeout(() => void connect(true), afterMs).unref();
    };
    current.on("error", () => reconnect()).on("end", () => reconnect());
    current.on("notification", ({ payload }) => payload === "reload" && onReload(true));
    try {
      await current.connect();
      const isStandby = (await current.query("SELECT WHERE pg_is_in_recovery()")).rowCount === 1;
      if (isStandby && !wasStandby) {
        warn?.("The database is a standby, which NOTIFY does not reach. Reload with SIGHUP or --watch.");
      }
      wasStandby = isStandby;
      if (isStandby) return reconnect(STANDBY_RETRY_MS);
      await current.query("LISTEN edgewise");
      if (again) onReload(false);
    } catch {
      reconnect();
    }
  }

  await connect(false);
  return async () => {
    stopped = true;
    clearTimeout(retry);
    await client?.end().catch(() => {});
  };
}
