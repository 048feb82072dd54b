import type { RequestState } from "../engine/request-state.js";
import { asError, didYouMean, EdgewiseError, invalidArgument, show } from "../errors.js";
import type { Model, Table } from "../model/types.js";
import { Sql } from "../sql/tag.js";
import { ConnectionQuery } from "./connection-query.js";
import { functionCalls } from "./functions.js";
import { queryAsTable, runQuery } from "./raw-sql.js";
import { type Runner, within } from "./runner.js";
import { tableReads } from "./table-reads.js";
import { tableWrites } from "./table-writes.js";
import type { Client } from "./types.js";

type Work<T> = (client: Client) => T | Promise<T>;

export function createClient(runner: Runner): Client {
  function table(source: unknown, options?: unknown): unknown {
    if (source instanceof Sql) return tableReads(runner, queryAsTable(runner, source, options));
    // The table is looked up again after a reload, so that a client which is kept follows it.
    let model = runner.model();
    let found = tableNamed(model, source);
    function current(): Table {
      if (model !== runner.model()) [found, model] = [tableNamed(runner.model(), source), runner.model()];
      return found;
    }
    return {
      ...tableReads(runner, () => ({ table: current() })),
      ...tableWrites(runner, current),
      connection: (args: unknown, own: unknown) => new ConnectionQuery(current(), args, own),
      watch(args: unknown, own: unknown) {
        if (runner.watch) return runner.watch(current, args, own);
        throw new EdgewiseError(
          "FORBIDDEN",
          "watch cannot be part of a request or a transaction. Call it on the api, or on api.as(user).",
        );
      },
    };
  }

  const clientIn = (request: RequestState): Client => createClient(within(runner.model(), request));

  const transaction = <T>(work: Work<T>): Promise<T> =>
    runner.write(async (request) => {
      try {
        return await work(clientIn(request));
      } catch (error) {
        // Inside another transaction, the writes so far cannot be taken back alone.
        request.transaction?.doom(asError(error));
        throw error;
      }
    });

  const savepoint = <T>(work: Work<T>): Promise<T> =>
    runner.raw(async (request) => {
      const run = async (): Promise<T> => work(clientIn(request));
      return request.transaction ? request.transaction.savepoint(run) : run();
    });

  const client = {
    table: table as Client["table"],
    query: (query: unknown) => runQuery(runner, query) as Promise<never[]>,
    transaction,
    savepoint,
    ...functionCalls(runner),
  };
  return client;
}

function tableNamed({ tables }: Model, name: unknown): Table {
  const table =
    tables.find(({ entry }) => entry === name) ?? tables.find((each) => `${each.schema}.${each.name}` === name);
  if (table) return table;
  const known = tables.map((each) => each.entry);
  throw invalidArgument("table", `is ${show(name)}, which is not served.${didYouMean(String(name), known)}`);
}
