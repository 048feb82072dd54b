import { webcrypto } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { base64url, createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from "jose";
import { LRUCache } from "lru-cache";
import type { AuthConfig } from "../config/types.js";
import { parseClaims } from "../engine/claims.js";
import { type User, userOf } from "../engine/user.js";
import { EdgewiseError } from "../errors.js";
import { remember } from "../values.js";
import type { BrowserGuard } from "./browsers.js";

// The kind of key decides the algorithms. If the token did, it could have a public key used as a shared secret.
const SECRET_ALGORITHMS = ["HS256", "HS384", "HS512"];
const PUBLIC_KEY_ALGORITHMS = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "EdDSA",
  "Ed25519",
];

/** A key can leave a JWKS, so a token that was verified with one is verified again after this time. */
const TRUST_MS = 60_000;

const refuse = (problem: string): EdgewiseError => new EdgewiseError("UNAUTHENTICATED", problem);

/** Works out who sends a request. A token is verified once, and its user is then kept for a while. */
export class Authenticator {
  readonly #key: JWTVerifyGetKey | undefined;
  readonly #verified = new LRUCache<string, { user: User; until: number }>({
    max: 10_000,
    maxSize: 5_000_000,
    sizeCalculation: (_, header) => header.length + 1,
  });
  #anonymous: User | undefined;

  constructor(
    private readonly auth: AuthConfig | undefined,
    private readonly guard: BrowserGuard,
  ) {
    if (auth?.secret) this.#key = secretKeys(auth.secret);
    else if (auth?.jwksUrl) this.#key = createRemoteJWKSet(new URL(auth.jwksUrl));
  }

  /** The request's token as an Authorization header. An empty header is none, since logged-out clients send that. */
  authorizationOf(request: IncomingMessage): string | undefined {
    const { auth } = this;
    if (!auth) return undefined;
    const { authorization, cookie } = request.headers;
    if (authorization) return authorization;
    // A browser also sends the cookie along with what another site's page asks for, so there it counts for nothing.
    const token = auth.cookie && cookie && this.guard.isFromOwnPage(request) && cookieValue(cookie, auth.cookie);
    return token ? `Bearer ${token}` : undefined;
  }

  /** It throws if the token is bad, or if the API lets no such user in. */
  userOf(authorization: string | undefined): User | Promise<User> {
    if (authorization === undefined || !this.auth) {
      this.#anonymous ??= userOf(undefined, this.auth);
      return this.#anonymous;
    }
    const known = this.#verified.get(authorization);
    return known && known.until > Date.now() ? known.user : this.#verify(authorization, this.auth);
  }

  /** The time from which this user's token is refused, in milliseconds. */
  expiryOf({ claims }: User): number {
    return (Number(claims?.exp ?? Infinity) + (this.auth?.clockToleranceSec ?? 0)) * 1000;
  }

  async #verify(authorization: string, auth: AuthConfig): Promise<User> {
    const token = /^Bearer +(\S+) *$/i.exec(authorization)?.[1];
    if (!token) throw refuse("The Authorization header must read: Bearer <token>.");
    if (!this.#key) throw refuse("This server cannot verify tokens: its config has no auth.secret or auth.jwksUrl.");
    const { secret, issuer, audience, clockToleranceSec: clockTolerance } = auth;
    try {
      const algorithms = secret ? SECRET_ALGORITHMS : PUBLIC_KEY_ALGORITHMS;
      await jwtVerify(token, this.#key, { algorithms, issuer, audience, clockTolerance });
    } catch (error) {
      throw refusalOf(error, secret !== undefined);
    }
    // jose has rounded the large numbers in its copy of the claims, so they are read from the token again.
    const payload = new TextDecoder().decode(base64url.decode(token.split(".")[1] as string));
    const user = userOf(parseClaims(payload), auth);
    const trustedUntil = secret ? Infinity : Date.now() + TRUST_MS;
    this.#verified.set(authorization, { user, until: Math.min(trustedUntil, this.expiryOf(user)) });
    return user;
  }
}

/** Given the secret's bytes, jose would import them as a key for every token. */
function secretKeys(secret: string): JWTVerifyGetKey {
  const keys = new Map<string, Promise<webcrypto.CryptoKey>>();
  return ({ alg }) =>
    remember(keys, alg, () => {
      const algorithm = { name: "HMAC", hash: `SHA-${alg.slice(2)}` };
      return webcrypto.subtle.importKey("raw", Buffer.from(secret), algorithm, false, ["verify"]);
    });
}

function cookieValue(header: string, name: string): string | undefined {
  const pair = header.split(/; */).find((each) => each.startsWith(`${name}=`));
  return pair?.slice(name.length + 1).replace(/^"(.*)"$/, "$1");
}

function refusalOf(cause: unknown, hasSecret: boolean): EdgewiseError {
  if (cause instanceof errors.JWTExpired) return refuse("The token has expired. Get a new one.");
  if (cause instanceof errors.JWTClaimValidationFailed)
    return refuse(`The token's "${cause.claim}" claim is missing or not accepted.`);
  const aboutToken =
    cause instanceof errors.JOSEError &&
    !(cause instanceof errors.JWKSTimeout || cause instanceof errors.JWKSInvalid || cause.code === "ERR_JOSE_GENERIC");
  if (aboutToken || hasSecret) return refuse("The token is malformed, or its signature is not valid.");
  return new EdgewiseError("UNAVAILABLE", "The keys that verify tokens cannot be fetched. Try again shortly.", {
    cause,
  });
}
