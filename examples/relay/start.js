// Starts edgewise on the demo data, then Vite in front of it.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { createServer } from "vite";
import relay from "vite-plugin-relay";

const cli = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const edgewise = spawn(process.execPath, [cli, "serve", "--demo", "--port", "0"], {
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

// Through the proxy, the page and the API share an origin, so edgewise needs no `cors`.
const vite = await createServer({ plugins: [relay], server: { proxy: { "/graphql": api.origin } } });
await vite.listen();
const [app] = vite.resolvedUrls.local;
console.log(`The Relay app is at ${app} and GraphiQL at ${app}graphql`);
