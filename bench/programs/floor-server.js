// The floor: node:http and pg with no GraphQL at all. It picks hand-written SQL by the operation's name.
// Usage: floor-server.js DATABASE_URL PORT [JWT_SECRET]
// The programs in this folder are plain JavaScript, so that no TypeScript loader counts toward their memory.
import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";
import pg from "pg";
import { operations } from "./floor-operations.js";

const [connectionString, port, secret] = process.argv.slice(2);

// A JavaScript Date would lose the microseconds.
pg.types.setTypeParser(pg.types.builtins.TIMESTAMPTZ, (text) => `${text.slice(0, 10)}T${text.slice(11, -3)}Z`);
const pool = new pg.Pool({ connectionString, max: 10, options: "-c TimeZone=UTC" });
// A lost connection fails its query; without listeners it would end the process too.
pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));

function verifiedClaims(authorization) {
  const [header, payload, signature] = authorization.slice("Bearer ".length).split(".");
  const expected = createHmac("sha256", secret).update(`${header}.${payload}`).digest();
  if (!timingSafeEqual(expected, Buffer.from(signature, "base64url"))) throw new Error("Bad signature");
  return Buffer.from(payload, "base64url").toString();
}

async function runAs(claims, operation) {
  const client = await pool.connect();
  try {
    await client.query(`BEGIN; SET LOCAL ROLE ${pg.escapeIdentifier(JSON.parse(claims).role)};
      SET LOCAL request.jwt.claims = ${pg.escapeLiteral(claims)}`);
    return await operation(client);
  } finally {
    await client.query("COMMIT").finally(() => client.release());
  }
}

async function answer(body, authorization) {
  try {
    const operation = operations[JSON.parse(body).operationName];
    return { data: await (secret ? runAs(verifiedClaims(authorization), operation) : operation(pool)) };
  } catch (error) {
    return { errors: [{ message: error.message, extensions: { code: "UNAVAILABLE" } }] };
  }
}

createServer((request, response) => {
  if (request.url === "/readyz") return response.end();
  let body = "";
  request.on("data", (chunk) => {
    body += chunk;
  });
  request.on("end", async () => {
    const result = await answer(body, request.headers.authorization);
    response.setHeader("content-type", "application/json").end(JSON.stringify(result));
  });
}).listen(Number(port), "127.0.0.1");
