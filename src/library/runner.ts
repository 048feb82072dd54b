import type { RequestState } from "../engine/request-state.js";
import type { Runtime } from "../engine/runtime.js";
import type { User } from "../engine/user.js";
import { withConstraintFields } from "../engine/violations.js";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Model, Table } from "../model/types.js";

type Run = <T>(work: (request: RequestState) => Promise<T>) => Promise<T>;

/** Says in which request a library call runs: one of its own, or one that is under way. */
export interface Runner {
  runtime: Runtime;
  model(): Model;
  read: Run;
  /** In a transaction that fails if the work does. */
  write: Run;
  /** For SQL that may or may not write. */
  raw: Run;
  /** Follows the changes of a list. Only an instance that is live has it. */
  watch?(table: () => Table, args: unknown, options: unknown): AsyncIterableIterator<unknown>;
}

/** Each call is a request of its own. */
export function standalone(runtime: Runtime, model: () => Model, user: () => User): Runner {
  const write: Run = async (work) => {
    const request = runtime.transaction(user(), true);
    try {
      const result = await work(request);
      await request.commit();
      return result;
    } catch (error) {
      await request.transaction?.rollback();
      throw withConstraintFields(error, model());
    }
  };
  return { runtime, model, read: async (work) => work(runtime.read(user())), write, raw: write };
}

/** All calls are part of one GraphQL request, or of one transaction. */
export function within(model: Model, request: RequestState): Runner {
  const { runtime, transaction } = request;
  const read: Run = async (work) => work(request);
  const write: Run = async (work) => {
    if (!transaction) throw new EdgewiseError("FORBIDDEN", "A query may not write. Use a mutation.");
    transaction.unfinishedWrites++;
    try {
      return await work(request);
    } catch (thrown) {
      const error = withConstraintFields(thrown, model) as Error;
      // Some checks come after the write, so catching the error must not let that write stand.
      if (!hasCode(error, "NOT_FOUND") && !hasCode(error, "CONFLICT")) transaction.doom(error);
      throw error;
    } finally {
      transaction.unfinishedWrites--;
    }
  };
  return { runtime, model: () => model, read, write, raw: read };
}
