// The floor: node:http and pg with no GraphQL at all. It picks hand-written SQL by the operation's name.
// The programs in this folder are plain JavaScript, so that no TypeScript loader counts toward their memory.
import { createHmac, timingSafeEqual } from "node:crypto";
import { createServer } from "node:http";
import { setFlagsFromString } from "node:v8";
import pg from "pg";
import { operations, slowOperations } from "./floor-operations.js";

// As `edgewise serve` does.
setFlagsFromString("--no-allocation-site-pretenuring");

const { databaseUrl, port, secret } = JSON.parse(process.argv[2]);

// A JavaScript Date would lose the microseconds.
pg.types.setTypeParser(pg.types.builtins.TIMESTAMPTZ, (text) => `${text.slice(0, 10)}T${text.slice(11, -3)}Z`);
const settings = { connectionString: databaseUrl, options: "-c TimeZone=UTC" };
const pool = new pg.Pool({ ...settings, max: 8 });
const pipelines = [1, 2].map(() => new pg.Client({ ...settings, pipeline: true }));
await Promise.all(pipelines.map((client) => client.connect()));

let turns = 0;
let filling;

/** All statements of one turn of the event loop leave in one write, and the turns alternate between two connections. */
function sharedClient() {
  if (filling) return filling;
  filling = pipelines[turns++ % pipelines.length];
  const socket = filling.connection.stream;
  socket.cork();
  setImmediate(() => {
    filling = undefined;
    socket.uncork();
  });
  return filling;
}

const verified = new Map();

function claimsOf(authorization) {
  if (!verified.has(authorization)) {
    const [header, payload, signature] = authorization.slice("Bearer ".length).split(".");
    const expected = createHmac("sha256", secret).update(`${header}.${payload}`).digest();
    if (!timingSafeEqual(expected, Buffer.from(signature, "base64url"))) throw new Error("Bad signature");
    verified.set(authorization, JSON.parse(Buffer.from(payload, "base64url")));
  }
  return verified.get(authorization);
}

async function answer(body, authorization) {
  try {
    const { operationName, variables = {} } = JSON.parse(body);
    const database = slowOperations.has(operationName) ? pool : sharedClient();
    return { data: await operations[operationName](database, variables, secret && claimsOf(authorization)) };
  } catch (error) {
    return { errors: [{ message: error.message }] };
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
}).listen(port, "127.0.0.1");
