// Starts edgewise, then Vite in front of it. The demo's data is in memory, unless DEMO_DATABASE_URL names a PostgreSQL
// database into which schema/demo.sql has been loaded.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { createServer } from "vite";
import relay from "vite-plugin-relay";

const built = (file) => fileURLToPath(new URL(`../../dist/${file}`, import.meta.url));
const database = process.env.DEMO_DATABASE_URL;
const source = database ? ["--database", database, "--config", "demo.config.js"] : ["--demo"];
const edgewise = spawn(process.execPath, [built("cli/main.js"), "serve", ...source, "--port", "0"], {
  env: { EDGEWISE_LOG_LEVEL: "warn", ...process.env },
  stdio: ["ignore", "pipe", "inherit"],
});
edgewise.on("exit", (code) => process.exit(code ?? 1));
process.on("exit", () => edgewise.kill());

const api = await new Promise((resolve) => {
  createInterface(edgewise.stdout).on("line", (line) => {
    const url = /http:\S+/.exec(line);
    if (url) resolve(new URL(url[0]));
  });
});

const vite = await createServer({
  plugins: [relay],
  // Through the proxy, the page and the API share an origin, so edgewise needs no `cors`.
  server: { proxy: { "/graphql": { target: api.origin, ws: true } } },
  // An app that has installed edgewise needs no alias. This one uses the build in this repository.
  resolve: { alias: { "edgewise/client": built("client.js") } },
});
await vite.listen();
const [app] = vite.resolvedUrls.local;
console.log(`The Relay app is at ${app} and GraphiQL at ${app}graphql`);
