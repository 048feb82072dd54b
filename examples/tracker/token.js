// Prints a token for one of the people in data.sql. In production, your identity provider issues these.
import { SignJWT } from "jose";

const PEOPLE = {
  ada: { sub: "1", org: 1, kind: "admin" },
  ben: { sub: "2", org: 1, kind: "member" },
  cy: { sub: "3", org: 1, kind: "guest" },
  dev: { sub: "4", org: 2, kind: "admin" },
  eve: { sub: "5", org: 2, kind: "member" },
};

const claims = PEOPLE[process.argv[2]];
if (!claims || !process.env.TRACKER_SECRET) {
  console.error(`Set TRACKER_SECRET, and name one of: ${Object.keys(PEOPLE).join(", ")}.`);
  process.exit(1);
}
const token = new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setExpirationTime("1d");
console.log(await token.sign(Buffer.from(process.env.TRACKER_SECRET)));
