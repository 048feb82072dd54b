import { wordsOf } from "./names/words.js";

// These match a name's words joined by spaces, so that snake_case and camelCase are alike.
const SECRET = `[a-z]*pass ?(?:word|wd|phrase|code)s?|pwd?|psk|secrets?|tokens?|salt|credentials?|jwt|t?otp|cvv|ssn
|(?:api|access|secret|private|signing|encryption|auth|session|license|stream|master|otp) ?keys?
|(?:recovery|backup|reset|verification|confirmation|auth|otp) codes?|session data`.replaceAll("\n", "");
const FORM = "hash|hashed|digest|salt|encrypted|enc|ciphertext|crypt|value|new|current";
const LOOKS_SECRET = new RegExp(
  `(?:^| )(?:${SECRET})(?: (?:${FORM}))*$|^(?:encrypted|hashed|crypted) |(?:^| )(?:key|code|pin|pass) (?:hash|digest)$`,
);

/** The types that hold a fact about a secret, such as `has_password` or `max_tokens`, and not the secret. */
const PLAIN_TYPES = /^(?:bool|int[248]|numeric|float[48]|date|timestamp(?:tz)?|interval)$/;

/** Whoever knows the id of a login session can take it over. */
const SESSION_TABLE = /^(?:(?:user|login|auth|web) )?sessions?$/;
const SESSION_ID = /^(?:s|sess ?|session ?)?id$/;

/** Guesses whether a column holds a password, a token or a key. `typeName` is the type's name in pg_type. */
export function looksSecret(columnName: string, typeName = "text", tableName = ""): boolean {
  if (PLAIN_TYPES.test(typeName)) return false;
  const words = wordsOf(columnName).join(" ");
  const isSessionId = typeName !== "uuid" && SESSION_ID.test(words) && SESSION_TABLE.test(wordsOf(tableName).join(" "));
  return isSessionId || LOOKS_SECRET.test(words);
}
