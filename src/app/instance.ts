import type pg from "pg";
import type { Config } from "../config/types.js";
import { connectionProblem } from "../db/connect-errors.js";
import { Database } from "../db/database.js";
import { loggableBriefly } from "../db/errors.js";
import { reflect } from "../engine/load-model.js";
import { Runtime } from "../engine/runtime.js";
import { checkSettings } from "../engine/user-settings.js";
import { hasCode } from "../errors.js";
import { buildSchema } from "../graphql/schema/build.js";
import { Live } from "../live/live.js";
import { createLogger } from "../log.js";
import { Endpoint } from "../server/endpoint.js";
import { PersistedQueries } from "../server/persisted.js";
import type { Served } from "../server/yoga.js";

/** A database, and the schema that is served for it now. The command line and the library both stand on it. */
export class Instance {
  readonly endpoint: Endpoint;
  readonly live: Live;
  #served: Served;
  #digest: string;
  #reloading: Promise<unknown> = Promise.resolve();
  #waiting: Promise<boolean> | undefined;
  #forced = false;

  private constructor(
    readonly runtime: Runtime,
    served: Served,
    digest: string,
  ) {
    this.#served = served;
    this.#digest = digest;
    this.live = new Live(runtime, () => this.#served);
    this.endpoint = new Endpoint(this);
  }

  static async open(config: Config, pool?: pg.Pool): Promise<Instance> {
    if (config.auth?.settings) checkSettings(config.auth.settings);
    const log = createLogger(config.logLevel);
    const database = new Database(pool ?? config.database, config, (message, error) =>
      log.warn({ error: loggableBriefly(error) }, message),
    );
    try {
      const { digest, build } = await reflect(database, config);
      return new Instance(new Runtime(config, database, log), await serve(await build(), config), digest);
    } catch (error) {
      await database.close();
      throw hasCode(error, "UNAVAILABLE") ? connectionProblem(error.cause, database.primary) : error;
    }
  }

  get served(): Served {
    return this.#served;
  }

  /**
   * Reads the database's structure again, and resolves to whether the schema was replaced. If it rejects, the old one
   * stays. Calls that come during a reload share the one after it.
   */
  reload({ onlyIfChanged = false } = {}): Promise<boolean> {
    this.#forced ||= !onlyIfChanged;
    if (!this.#waiting) {
      this.#waiting = this.#reloading.then(() => this.#reloadNow());
      this.#reloading = this.#waiting.catch(() => {});
    }
    return this.#waiting;
  }

  async #reloadNow(): Promise<boolean> {
    const forced = this.#forced;
    this.#forced = false;
    this.#waiting = undefined;
    const { database, config } = this.runtime;
    const { digest, build } = await reflect(database, config);
    if (!forced && digest === this.#digest) return false;
    this.#served = await serve(await build(), config);
    this.#digest = digest;
    this.runtime.forgetModel();
    this.live.reloaded();
    return true;
  }

  async close(): Promise<void> {
    // Clients must be cut off first. Were they told that their subscriptions are complete, they would not come back.
    this.endpoint.close();
    this.live.close();
    await this.runtime.database.close();
  }
}

async function serve(model: Served["model"], config: Config): Promise<Served> {
  const { persistedQueries } = config;
  const schema = await buildSchema(model, config);
  const persisted = persistedQueries && new PersistedQueries(persistedQueries);
  for (const text of (await persisted?.notices(schema)) ?? []) model.noticeLog.push({ kind: "left-out", text });
  return { model, schema, persisted };
}
