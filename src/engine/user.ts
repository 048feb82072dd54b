import type { AuthConfig, Claims } from "../config/types.js";
import { EdgewiseError, show } from "../errors.js";
import type { Identity } from "../sql/session.js";
import { notesOn, printClaims } from "./claims.js";
import { settingsOf } from "./user-settings.js";

/** On whose behalf a call runs. Without claims it is the application itself, which no scope lets in. */
export interface User {
  claims: Claims | undefined;
  identity: Identity;
}

export const APPLICATION: User = { claims: undefined, identity: { role: null, claims: null } };

/** The user of every request to an API that has no `auth`. */
const NOBODY: User = { claims: {}, identity: APPLICATION.identity };

export const servingRoles = (auth: AuthConfig | undefined): string[] => [
  ...new Set([...(auth?.roles ?? []), auth?.anonymousRole].filter((role) => role !== undefined)),
];

/** The user that verified claims stand for, or the anonymous one. It throws if the API lets no such user in. */
export function userOf(claims: Claims | null | undefined, auth: AuthConfig | undefined): User {
  if (claims) {
    // The same token comes with many requests, so its user is worked out only once.
    const notes = notesOn(claims);
    if (notes?.resolved && notes.resolved.auth === auth) return notes.resolved.user;
    const user = userWith(claims, auth ? roleOf(claims, auth) : null, auth);
    if (notes) notes.resolved = { auth, user };
    return user;
  }
  if (!auth) return NOBODY;
  const role = auth.anonymousRole;
  if (role === undefined) {
    throw new EdgewiseError("UNAUTHENTICATED", "This API needs a token. Send it as: Authorization: Bearer <token>.");
  }
  return userWith({}, role, auth);
}

const userWith = (claims: Claims, role: string | null, auth: AuthConfig | undefined): User => ({
  claims,
  identity: { role, claims: printClaims(claims, role), settings: auth?.settings && settingsOf(claims, auth.settings) },
});

function roleOf(claims: Claims, auth: AuthConfig): string | null {
  const allowed = servingRoles(auth);
  if (allowed.length === 0) return null;
  const roleClaim: string | string[] = auth.roleClaim ?? "role";
  const claimed = claimAt(claims, roleClaim);
  const named = Array.isArray(claimed) ? auth.roles?.find((role) => claimed.includes(role)) : claimed;
  const role = named ?? auth.defaultRole ?? auth.anonymousRole;
  if (typeof role === "string" && allowed.includes(role)) return role;
  const name = [roleClaim].flat().join(".");
  if (role !== undefined) throw forbidden(`names the role ${show(role)}, which is not in auth.roles`);
  throw forbidden(Array.isArray(claimed) ? `lists none of auth.roles in "${name}"` : `has no "${name}" claim`);
}

const forbidden = (problem: string): EdgewiseError => new EdgewiseError("FORBIDDEN", `The token ${problem}.`);

/** A claim's own name may have dots, as a URL does. Only if there is no such claim do the dots lead into nested ones. */
function claimAt(claims: Claims, name: string | string[]): unknown {
  const path = typeof name !== "string" ? name : Object.hasOwn(claims, name) ? [name] : name.split(".");
  return path.reduce<Claims | undefined>((within, key) => within?.[key], claims);
}
