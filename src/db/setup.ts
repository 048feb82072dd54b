import type { Identity } from "../sql/session.js";
import type { Origin, Statement } from "./statement.js";

const CLAIMS = "request.jwt.claims";

/** The origin of a value that the setup statement takes from the user. */
export const FROM_TOKEN: Origin = { code: "FORBIDDEN", path: "claims" };

const set = (name: string, value: string): string => `set_config('${name}', ${value}, true)`;

// The first four fix how values are printed. TimeZone is left alone, because policies and computed columns may depend
// on it. JIT is off because compiling a statement often takes longer than running it.
const FIXED = Object.entries({
  DateStyle: "ISO",
  IntervalStyle: "iso_8601",
  extra_float_digits: "3",
  bytea_output: "hex",
  jit: "off",
}).map(([name, value]) => set(name, `'${value}'`));

function print(readOnly: boolean, hasClaims: boolean, hasRole: boolean, settings: number): string {
  let count = 0;
  const parameter = (): string => `$${++count}`;
  const calls = [...FIXED, set("statement_timeout", parameter())];
  if (readOnly) calls.push(set("transaction_read_only", "'on'"));
  for (let made = 0; made < settings; made++) calls.push(`set_config(${parameter()}, ${parameter()}, true)`);
  if (hasClaims) calls.push(set(CLAIMS, parameter()));
  if (hasRole) calls.push(set("role", parameter()));
  // The calls stand in a WHERE clause that is never true, so that they run but no row has to be sent back.
  return `SELECT WHERE num_nulls(${calls.join(", ")}) > 0`;
}

/**
 * Makes the statement that opens every transaction. What it sets ends with the transaction, so nothing stays on a
 * pooled connection. It is a statement of its own, because a role or a timeout does not apply to the one that sets it.
 */
export class Setup {
  /** The database's encoding, once it is known. */
  encoding: string | undefined;
  readonly #forms = new Map<number, Pick<Statement, "text" | "origins">>();

  statement({ role, claims, settings }: Identity, readOnly: boolean, timeoutMs: number): Statement {
    const values = [String(timeoutMs)];
    for (const name in settings) {
      // None of PostgreSQL's own settings has a dot in its name, so this keeps the role and the timeout out of reach.
      if (name.includes(".") && name.toLowerCase() !== CLAIMS) values.push(name, settings[name] as string);
    }
    const count = (values.length - 1) / 2;
    if (claims !== null) values.push(this.encoding === "SQL_ASCII" ? withoutEscapes(claims) : claims);
    if (role !== null) values.push(role);

    const key = count * 8 + (readOnly ? 4 : 0) + (claims === null ? 0 : 2) + (role === null ? 0 : 1);
    let form = this.#forms.get(key);
    if (!form) {
      form = { text: print(readOnly, claims !== null, role !== null, count), origins: values.map(() => FROM_TOKEN) };
      this.#forms.set(key, form);
    }
    return { text: form.text, values, origins: form.origins, anyValues: true };
  }
}

/** In a SQL_ASCII database, PostgreSQL's JSON functions refuse an escape beyond ASCII, but take the character itself. */
const withoutEscapes = (json: string): string =>
  json.replace(/\\\\|\\ud[89ab]..\\ud[c-f]..|\\u(?!00[0-7]|d[89a-f])..../gi, (found) =>
    found === "\\\\" ? found : JSON.parse(`"${found}"`),
  );
