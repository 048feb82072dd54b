import { Transaction } from "../db/transaction.js";
import type { Access, User } from "../engine/access.js";
import type { Runtime } from "../engine/runtime.js";
import { withConstraintFields } from "../engine/violations.js";
import { EdgewiseError, hasCode } from "../errors.js";
import type { Model } from "../model/types.js";

type Run = <T>(work: (access: Access) => Promise<T>) => Promise<T>;

/** Gives a library call its session. */
export interface Runner {
  model(): Model;
  read: Run;
  /** In a transaction that fails if the work does. */
  write: Run;
  /** For SQL that may or may not write. */
  raw: Run;
}

/** Each call has a session of its own. */
export function standalone(runtime: Runtime, model: () => Model, user: () => User): Runner {
  const write: Run = async (work) => {
    const access = runtime.transaction(user(), true);
    try {
      const result = await work(access);
      await access.session.commit();
      return result;
    } catch (error) {
      await access.session.rollback();
      throw withConstraintFields(error, model());
    }
  };
  return { model, read: async (work) => work(runtime.read(user())), write, raw: write };
}

/** All calls share the session of a request or a transaction. */
export function within(model: Model, access: Access): Runner {
  const { session } = access;
  const read: Run = async (work) => work(access);
  const write: Run = async (work) => {
    if (!(session instanceof Transaction))
      throw new EdgewiseError("FORBIDDEN", "A query may not write. Use a mutation.");
    session.unfinishedWrites++;
    try {
      return await work(access);
    } catch (thrown) {
      const error = withConstraintFields(thrown, model) as Error;
      // Some checks come after the write, so catching the error must not let that write stand.
      if (!hasCode(error, "NOT_FOUND")) session.doom(error);
      throw error;
    } finally {
      session.unfinishedWrites--;
    }
  };
  return { model: () => model, read, write, raw: read };
}
