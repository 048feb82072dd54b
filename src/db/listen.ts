import pg from "pg";
import { LISTEN } from "../sql/session.js";

const RETRY_MS = 1000;

/**
 * Calls `onReload` for each NOTIFY edgewise, 'reload', on a connection of its own. It also does after the connection
 * comes back, since one may have been missed. It resolves, after the first attempt, to the function that stops it.
 */
export async function listenForReload(
  pool: pg.Pool,
  onReload: (notified: boolean) => void,
): Promise<() => Promise<void>> {
  let client: pg.Client | undefined;
  let retry: NodeJS.Timeout | undefined;
  let stopped = false;

  async function connect(again: boolean): Promise<void> {
    // The pool keeps the password out of its options' own enumerable properties.
    const current = new pg.Client({ ...pool.options, password: pool.options.password });
    client = current;
    const reconnect = (): void => {
      if (stopped || client !== current) return;
      client = undefined;
      void current.end().catch(() => {});
      retry = setTimeout(() => void connect(true), RETRY_MS).unref();
    };
    current.on("error", reconnect).on("end", reconnect);
    current.on("notification", ({ payload }) => payload === "reload" && onReload(true));
    try {
      await current.connect();
      await current.query(LISTEN);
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
