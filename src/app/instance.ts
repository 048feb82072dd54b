import type { ExecutionArgs, ExecutionResult } from "graphql";
import type pg from "pg";
import type { Config } from "../config/types.js";
import { connectionProblem } from "../db/connect-errors.js";
import { Database } from "../db/database.js";
import { loggableBriefly } from "../db/errors.js";
import { reflect } from "../engine/load-model.js";
import { Runtime, type Trace } from "../engine/runtime.js";
import { checkSettings } from "../engine/user-settings.js";
import { hasCode } from "../errors.js";
import { executeRequest } from "../graphql/execute.js";
import { buildSchema } from "../graphql/schema/build.js";
import { createLogger } from "../log.js";
import { Endpoint } from "../server/endpoint.js";
import type { Handler } from "../server/frameworks.js";
import { PersistedQueries } from "../server/persisted.js";
import type { Served } from "../server/yoga.js";

/** A database, and the schema that is served for it now. The command line and the library both stand on it. */
export class Instance {
  readonly endpoint: Endpoint;
  readonly handler: Handler;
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
    this.endpoint = new Endpoint(this);
    this.handler = this.endpoint.handler;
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
    return true;
  }

  subscribe(args: ExecutionArgs, trace: Trace): Promise<AsyncIterableIterator<ExecutionResult> | ExecutionResult> {
    return executeRequest(this.runtime, args, trace);
  }

  get subscriptionCount(): number {
    return 0;
  }

  async close(): Promise<void> {
    this.endpoint.close();
    await this.runtime.database.close();
  }
}

async function serve(model: Served["model"], { extend, persistedQueries }: Config): Promise<Served> {
  const schema = await buildSchema(model, extend);
  const persisted = persistedQueries && new PersistedQueries(persistedQueries);
  for (const text of (await persisted?.notices(schema)) ?? []) model.noticeLog.push({ kind: "left-out", text });
  return { model, schema, persisted };
}
