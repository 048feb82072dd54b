import type { AuthConfig, Claims } from "../config/types.js";
import { configError } from "../config/validate.js";
import { EdgewiseError, SetupError, show } from "../errors.js";
import { isPlainObject } from "../values.js";
import { printJson } from "./claims.js";

type Settings = NonNullable<AuthConfig["settings"]>;

/** PostgreSQL's own settings, such as `role`, have no dot in their names. */
const CUSTOM_NAME = /^[a-z_][\w$]*(\.[a-z_][\w$]*)+$/i;

/** The values of `auth.settings` for one user, as text. */
export function settingsOf(claims: Claims, settings: Settings): Record<string, string> {
  let given: unknown;
  try {
    given = settings({ claims });
  } catch (cause) {
    throw new EdgewiseError("FORBIDDEN", "auth.settings cannot be applied with these claims.", { cause });
  }
  if (!isPlainObject(given)) {
    // A promise that rejects with nobody listening would end the process.
    if (given instanceof Promise) given.catch(() => {});
    throw configError(
      "auth.settings",
      'expected it to return an object at once, such as { "app.user_id": claims.sub }',
    );
  }
  return Object.fromEntries(Object.entries(given).map(([name, value]) => [checkName(name), textOf(value, name)]));
}

function checkName(name: string): string {
  if (CUSTOM_NAME.test(name) && name.toLowerCase() !== "request.jwt.claims") return name;
  const problem = `${show(name)} is not a setting of your own. Use a name with a prefix, such as "app.user_id"`;
  throw configError("auth.settings", problem);
}

/** A missing value is set as the empty text, which is also what PostgreSQL shows once a setting has been reset. */
function textOf(value: unknown, name: string): string {
  const plain = value instanceof Date ? value.toJSON() : (value ?? "");
  const text = typeof plain === "object" ? (printJson(plain) ?? "") : String(plain);
  if (!/[\0\p{Surrogate}]/u.test(text)) return text;
  throw new EdgewiseError(
    "FORBIDDEN",
    `The claims give the setting "${name}" a character that PostgreSQL cannot hold.`,
  );
}

/** Finds a wrong name at start-up, provided that the function can do without claims. */
export function checkSettings(settings: Settings): void {
  try {
    settingsOf({}, settings);
  } catch (error) {
    if (error instanceof SetupError) throw error;
  }
}
