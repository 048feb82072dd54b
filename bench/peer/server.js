import { createSecretKey } from "node:crypto";
import { createServer } from "node:http";
import jwt from "jsonwebtoken";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";

const { databaseUrl: connectionString, port, secret, updates } = JSON.parse(process.argv[2]);

// PostGraphile recommends verifying tokens in the context function, over its lazy-jwt preset.
// A verified token is remembered until it expires, as edgewise remembers it.
function authenticate(key) {
  const verified = new Map();
  return ({ node }) => {
    const { authorization } = node.req.headers;
    let user = verified.get(authorization);
    if (!user || user.until <= Date.now()) {
      const claims = jwt.verify(authorization.slice("Bearer ".length), key, { algorithms: ["HS256"] });
      user = {
        until: claims.exp * 1000,
        settings: { role: claims.role, "request.jwt.claims": JSON.stringify(claims) },
      };
      verified.set(authorization, user);
    }
    return { pgSettings: user.settings };
  };
}

// Prepared statements and the operation plan cache are on by default.
const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  // Allows an order with no index.
  disablePlugins: ["PgIndexBehaviorsPlugin"],
  // It builds no more mutations than edgewise does.
  schema: { defaultBehavior: updates ? "-insert -delete" : "-insert -update -delete" },
  pgServices: [makePgService({ connectionString, schemas: ["public"], poolConfig: { max: 10 }, pubsub: false })],
  grafserv: { graphiql: false, websockets: false },
  grafast: secret ? { context: authenticate(createSecretKey(Buffer.from(secret))) } : {},
});

await instance.getSchema();
const graphqlServer = instance.createServ(grafserv);
await graphqlServer.ready();
const handle = graphqlServer.createHandler();

createServer((request, response) => (request.url === "/readyz" ? response.end() : handle(request, response))).listen(
  port,
  "127.0.0.1",
);
