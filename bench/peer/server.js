// Usage: server.js DATABASE_URL PORT [JWT_SECRET]
import { createSecretKey } from "node:crypto";
import { createServer } from "node:http";
import jwt from "jsonwebtoken";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";

const [connectionString, port, secret] = process.argv.slice(2);

// PostGraphile recommends verifying tokens in the context function, over its lazy-jwt preset.
function authenticate(key) {
  return ({ node }) => {
    const claims = jwt.verify(node.req.headers.authorization.slice("Bearer ".length), key, { algorithms: ["HS256"] });
    return { pgSettings: { role: claims.role, "request.jwt.claims": JSON.stringify(claims) } };
  };
}

// Prepared statements and the operation plan cache are on by default.
const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  // Allows an order with no index.
  disablePlugins: ["PgIndexBehaviorsPlugin"],
  // Read-only like edgewise, so that start-up does not pay for mutations.
  schema: { defaultBehavior: "-insert -update -delete" },
  pgServices: [makePgService({ connectionString, schemas: ["public"], poolConfig: { max: 10 }, pubsub: false })],
  grafserv: { graphiql: false, websockets: false },
  grafast: secret ? { context: authenticate(createSecretKey(Buffer.from(secret))) } : {},
});

await instance.getSchema();
const graphqlServer = instance.createServ(grafserv);
await graphqlServer.ready();
const handle = graphqlServer.createHandler();

createServer((request, response) => (request.url === "/readyz" ? response.end() : handle(request, response))).listen(
  Number(port),
  "127.0.0.1",
);
