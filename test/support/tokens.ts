import { randomBytes } from "node:crypto";
import { type JWTPayload, SignJWT } from "jose";

export const SECRET = "a secret of more than thirty-two characters";

export const signToken = (claims: JWTPayload, secret = SECRET, alg = "HS256") =>
  new SignJWT(claims).setProtectedHeader({ alg }).sign(new TextEncoder().encode(secret));

export const withToken = (token: string) => ({ authorization: `Bearer ${token}` });

/** The headers of a request by the user with these claims. */
export const bearer = async (claims: JWTPayload) => withToken(await signToken(claims));

/** Roles belong to the whole server, which all test files share. */
export const roleName = (purpose: string) => `${purpose}_${randomBytes(6).toString("hex")}`;
