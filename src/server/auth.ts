import { createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from "jose";
import { LRUCache } from "lru-cache";
import type { AuthConfig, Claims } from "../config/types.js";
import { EdgewiseError } from "../errors.js";

// Fixed by the kind of key, so that a token cannot choose to have a public key used as a secret.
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

/** How long a verified token is taken on trust, and so how long one outlives its key's removal from the JWKS. */
const TRUST_MS = 60_000;

const refuse = (problem: string): EdgewiseError => new EdgewiseError("UNAUTHENTICATED", problem);

/** Turns an Authorization header into verified claims. */
export class TokenVerifier {
  readonly #key: JWTVerifyGetKey | undefined;
  readonly #verified = new LRUCache<string, { claims: Claims; until: number }>({
    max: 5000,
    maxSize: 5_000_000,
    sizeCalculation: (_, header) => header.length + 1,
  });

  constructor(private readonly auth: AuthConfig) {
    const secret = auth.secret && new TextEncoder().encode(auth.secret);
    this.#key = secret ? () => secret : auth.jwksUrl ? createRemoteJWKSet(new URL(auth.jwksUrl)) : undefined;
  }

  claimsOf(header: string): Claims | Promise<Claims> {
    const known = this.#verified.get(header);
    return known && known.until > Date.now() ? known.claims : this.#verify(header);
  }

  async #verify(header: string): Promise<Claims> {
    const token = /^Bearer +(\S+) *$/i.exec(header)?.[1];
    if (!token) throw refuse("The Authorization header must read: Bearer <token>.");
    if (!this.#key) throw refuse("This server cannot verify tokens: its config has no auth.secret or auth.jwksUrl.");
    const { secret, issuer, audience } = this.auth;
    try {
      const algorithms = secret ? SECRET_ALGORITHMS : PUBLIC_KEY_ALGORITHMS;
      const { payload } = await jwtVerify(token, this.#key, { algorithms, issuer, audience });
      // Requests share the object, so none may change it.
      const claims = deepFreeze(payload);
      this.#verified.set(header, { claims, until: Math.min(Date.now() + TRUST_MS, (payload.exp ?? Infinity) * 1000) });
      return claims;
    } catch (error) {
      throw refusalOf(error, secret !== undefined);
    }
  }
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

function deepFreeze<T>(value: T): T {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}
