import type { AuthConfig, Claims } from "../config/types.js";
import type { Session } from "../db/session.js";
import { EdgewiseError, show } from "../errors.js";
import type { Scopes } from "../paging/scope.js";
import type { Identity } from "../sql/session.js";

/** What one request reaches the database with. */
export interface Access {
  session: Pick<Session, "run">;
  scopes: Scopes;
}

/** On whose behalf a call runs. Without claims it is the application itself, which no scope lets in. */
export interface User {
  claims: Claims | undefined;
  identity: Identity;
}

export const APPLICATION: User = { claims: undefined, identity: { role: null, claims: null } };

const NOBODY: User = { claims: {}, identity: APPLICATION.identity };

export const servingRoles = (auth: AuthConfig | undefined): string[] => [
  ...new Set([...(auth?.roles ?? []), ...(auth?.anonymousRole ? [auth.anonymousRole] : [])]),
];

/** The user that verified claims stand for, or that a request without any does. It throws if there is none. */
export function userOf(claims: Claims | null | undefined, auth: AuthConfig | undefined): User {
  if (claims) return { claims, identity: { role: roleOf(claims, auth), claims: JSON.stringify(claims) } };
  if (!auth) return NOBODY;
  const role = auth.anonymousRole;
  if (role === undefined) {
    throw new EdgewiseError("UNAUTHENTICATED", "This API needs a token. Send it as: Authorization: Bearer <token>.");
  }
  // Policies cast the setting to json, which an empty one would fail.
  return { claims: {}, identity: { role, claims: JSON.stringify({ role }) } };
}

function roleOf(claims: Claims, auth: AuthConfig | undefined): string | null {
  const allowed = servingRoles(auth);
  if (allowed.length === 0) return null;
  const name = auth?.roleClaim ?? "role";
  // A claim's own name may have dots, as a URL does; else they lead into nested claims.
  const claimed = Object.hasOwn(claims, name)
    ? claims[name]
    : name.split(".").reduce<Claims | undefined>((within, step) => within?.[step], claims);
  const role: unknown = claimed ?? auth?.anonymousRole;
  if (typeof role === "string" && allowed.includes(role)) return role;
  const problem =
    role === undefined ? `has no "${name}" claim` : `names the role ${show(role)}, which is not in auth.roles`;
  throw new EdgewiseError("FORBIDDEN", `The token ${problem}.`);
}
