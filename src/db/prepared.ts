import { randomBytes } from "node:crypto";
import { LRUCache } from "lru-cache";
import { remember } from "../values.js";

const MAX_STATEMENTS = 200;
/** A plan takes far more of PostgreSQL's memory than its text does, so the text is bounded too. */
const MAX_TEXT = 20_000;
const MAX_TOTAL_TEXT = 300_000;

/** No name is used twice, by this process or by another behind the same pooler. */
const prefix = `edgewise_${randomBytes(4).toString("hex")}_`;
let issued = 0;

/** The statements that are prepared on one connection. The least recently used make room for new ones. */
class PreparedStatements {
  #discarded: string[] = [];
  readonly #names = new LRUCache<string, string>({
    max: MAX_STATEMENTS,
    maxSize: MAX_TOTAL_TEXT,
    sizeCalculation: (_name, text) => text.length + 1,
    dispose: (name) => this.#discarded.push(name),
  });

  /** `fresh` means that the caller has to prepare it. Undefined for a statement too large to keep. */
  nameFor(text: string): { name: string; fresh: boolean } | undefined {
    if (text.length > MAX_TEXT) return undefined;
    const known = this.#names.get(text);
    if (known) return { name: known, fresh: false };
    const name = prefix + ++issued;
    this.#names.set(text, name);
    return { name, fresh: true };
  }

  discard(text: string): void {
    this.#names.delete(text);
  }

  /** The names that the caller has to close. */
  takeDiscarded(): string[] {
    return this.#discarded.length === 0 ? this.#discarded : this.#discarded.splice(0);
  }
}

const byConnection = new WeakMap<object, PreparedStatements>();

export const preparedOn = (connection: object): PreparedStatements =>
  remember(byConnection, connection, () => new PreparedStatements());
