import { Transaction } from "../db/transaction.js";
import { asError, didYouMean, invalidArgument, show } from "../errors.js";
import type { Model, Table } from "../model/types.js";
import { Sql } from "../sql/tag.js";
import { remember } from "../values.js";
import { ConnectionQuery } from "./connection-query.js";
import { queryAsTable, runQuery } from "./raw-sql.js";
import { type Runner, within } from "./runner.js";
import { tableReads } from "./table-reads.js";
import { tableWrites } from "./table-writes.js";
import type { Client } from "./types.js";

export function createClient(runner: Runner): Client {
  function table(source: unknown, options?: unknown): unknown {
    if (source instanceof Sql) return tableReads(runner, queryAsTable(runner, source, options));
    // Looked up again with each call, so that a client that is kept follows a reload.
    const current = (): Table => tableNamed(runner.model(), source);
    current();
    return {
      ...tableReads(runner, current),
      ...tableWrites(runner, current),
      connection: (args: unknown, own: unknown) => new ConnectionQuery(current(), args, own),
    };
  }

  return {
    table: table as Client["table"],
    query: (query) => runQuery(runner, query) as Promise<never[]>,
    transaction: (work) =>
      runner.write(async (access) => {
        try {
          return await work(createClient(within(runner.model(), access)));
        } catch (error) {
          // Inside another transaction, the writes so far cannot be taken back alone.
          if (access.session instanceof Transaction) access.session.doom(asError(error));
          throw error;
        }
      }),
  };
}

const directories = new WeakMap<Model, Map<unknown, Table>>();

function tableNamed(model: Model, name: unknown): Table {
  const byName = remember(
    directories,
    model,
    () =>
      new Map([
        ...model.tables.map((each) => [`${each.schema}.${each.name}`, each] as const),
        ...model.tables.map((each) => [each.entry, each] as const),
      ]),
  );
  const table = byName.get(name);
  if (table) return table;
  const known = model.tables.map((each) => each.entry);
  throw invalidArgument("table", `is ${show(name)}, which is not served.${didYouMean(String(name), known)}`);
}
