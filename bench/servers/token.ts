import { randomBytes } from "node:crypto";
import { SignJWT } from "jose";
import { MEMBER_ROLE, MEMBERS } from "../data/datasets.js";

export const jwtSecret = randomBytes(32).toString("hex");

/** One for each recipient of messages. The first has the subject "1". */
export const memberTokens = await Promise.all(
  Array.from({ length: MEMBERS }, (_, index) =>
    new SignJWT({ role: MEMBER_ROLE })
      .setProtectedHeader({ alg: "HS256" })
      .setSubject(String(index + 1))
      .setExpirationTime("1 day")
      .sign(Buffer.from(jwtSecret)),
  ),
);
