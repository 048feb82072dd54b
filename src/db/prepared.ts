import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { Statement } from "./statement.js";

const MAX_STATEMENTS = 200;
/** A plan takes far more of PostgreSQL's memory than its text does, so the text is bounded too. */
const MAX_TEXT = 20_000;
const MAX_TOTAL_TEXT = 300_000;

/**
 * PostgreSQL plans the first five runs of a prepared statement for their values, and may then settle on one plan for
 * all. A statement whose best plan depends on its values is therefore prepared anew after five runs. Setting
 * `plan_cache_mode` instead would also have every statement in a trigger or a policy's function planned at each call.
 */
const RUNS_PLANNED_FOR_VALUES = 5;

export interface Prepared {
  name: string;
  role: string | null;
  text: string;
  types: string | undefined;
  /** This counts the run that is about to be sent, so at 1 the statement has yet to be prepared. */
  runs: number;
}

/**
 * The statements that are prepared on one connection. The least recently used make room for new ones. Each role has
 * its own, because PostgreSQL checks some privileges only while it prepares a statement.
 */
export class PreparedStatements {
  /** It is random, so that names cannot clash where a pooler puts several clients on one server connection. */
  readonly #prefix = `edgewise_${randomBytes(4).toString("hex")}_`;
  #issued = 0;
  readonly #discarded: string[] = [];
  readonly #byRole = new Map<string | null, Map<string, Prepared>>();
  readonly #recent = new LRUCache<Prepared, Prepared>({
    max: MAX_STATEMENTS,
    maxSize: MAX_TOTAL_TEXT,
    sizeCalculation: ({ text }) => text.length + 1,
    dispose: ({ name, role, text }) => {
      this.#byRole.get(role)?.delete(text);
      this.#discarded.push(name);
    },
  });

  /** Counts a run of the statement. It gives undefined for one that is not to be kept. */
  use({ text, values, types, once, anyValues }: Statement, role: string | null): Prepared | undefined {
    if (once || text.length > MAX_TEXT) return undefined;
    // Without parameters it would be planned only once, though a policy makes its best plan depend on the user.
    if (!anyValues && values.length === 0) return undefined;
    const known = this.#byRole.get(role)?.get(text);
    const typeList = types?.join();
    if (known) {
      const spent = !anyValues && known.runs >= RUNS_PLANNED_FOR_VALUES;
      if (!spent && known.types === typeList) {
        this.#recent.get(known);
        known.runs++;
        return known;
      }
      this.discard(known);
    }
    const fresh = { name: this.#prefix + ++this.#issued, role, text, types: typeList, runs: 1 };
    this.#recent.set(fresh, fresh);
    this.#byRole.set(role, (this.#byRole.get(role) ?? new Map()).set(text, fresh));
    return fresh;
  }

  discard(prepared: Prepared): void {
    this.#recent.delete(prepared);
  }

  /** The name of a discarded statement, which the caller has to close. */
  nextToClose(): string | undefined {
    return this.#discarded.pop();
  }
}
