import { randomBytes } from "node:crypto";
import { SignJWT } from "jose";
import { MEMBER_ROLE } from "../data/datasets.js";

export const jwtSecret = randomBytes(32).toString("hex");

export const memberToken = await new SignJWT({ role: MEMBER_ROLE })
  .setProtectedHeader({ alg: "HS256" })
  .setSubject("7")
  .setExpirationTime("1 day")
  .sign(Buffer.from(jwtSecret));
