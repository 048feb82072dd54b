import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { createDatabase } from "../support/database.js";
import { projectWith } from "../support/typescript.js";
import { ROWS, SCHEMA } from "./support.js";

const REFUSE_PGLITE = `
  export function resolve(specifier, context, next) {
    if (specifier.includes("pglite")) throw new Error("PGlite was asked for");
    return next(specifier, context);
  }`;

const SCRIPT = `
  import { createHook } from "node:async_hooks";
  import { register } from "node:module";
  register("./refuse-pglite.js", import.meta.url);

  const state = () => JSON.stringify([process.env, process.eventNames().map((name) => [name, process.listenerCount(name)])]);
  const before = state();
  const started = [];
  const hook = createHook({ init: (_, type) => /^(TCP|UDP|PIPESERVER|SIGNAL|Timeout|GETADDRINFO)/.test(type) && started.push(type) });
  hook.enable();
  const { createEdgewise } = await import("edgewise");
  hook.disable();
  const changed = state() !== before;

  const api = await createEdgewise({ database: process.argv[2] });
  const { title } = await api.table("posts").create({ title: "x" });
  const count = await api.table("posts").count();
  if (process.argv[3] === "close") await api.close();
  console.log(JSON.stringify({ started, changed, title, count }));`;

// Idle connections are kept for a minute, so a script that waited for them would run into this.
const TIMEOUT_MS = 50_000;

test.each(["close", "forget to close"])(
  "importing starts nothing and loads no PGlite, and a script exits by itself if you %s",
  async (ending) => {
    const { url } = await createDatabase(SCHEMA + ROWS);
    const cwd = projectWith({ "script.ts": SCRIPT, "refuse-pglite.js": REFUSE_PGLITE, ".env": "FROM_DOTENV=1" });
    const args = ["--import", "tsx", "script.ts", url, ending];
    const { stdout } = await promisify(execFile)(process.execPath, args, { cwd, timeout: TIMEOUT_MS });
    expect(JSON.parse(stdout)).toEqual({ started: [], changed: false, title: "x", count: 6 });
  },
  TIMEOUT_MS + 10_000,
);
