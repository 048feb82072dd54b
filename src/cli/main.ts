#!/usr/bin/env node
import { createRequire } from "node:module";
import { inspect } from "node:util";
import { Command } from "commander";
import { EdgewiseError, SetupError } from "../errors.js";

const { version, description } = createRequire(import.meta.url)("../../package.json");

/** Messages quote arguments, and an argument may be a database URL that was typed in the wrong place. */
const withoutPasswords = (text: string): string =>
  text.replace(/(:\/\/[^\s:/]*:)(?!password@host)\S*@/g, "$1***@").replace(/(password=)[^\s&']+/gi, "$1***");

const program = new Command("edgewise")
  .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) })
  .description(description)
  .version(version)
  .showHelpAfterError("Run it with --help to see the options.")
  .addHelpText("after", "\nExample:\n  edgewise serve --demo");

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function command(name: string, summary: string, example: string): Command {
  return program
    .command(name)
    .description(summary)
    .option("--database <url>", "the PostgreSQL URL (default: DATABASE_URL, or the PG* variables)")
    .option("--demo", "use the demo data, on an embedded database")
    .option("--config <file>", "the config file (default: edgewise.config.{ts,mjs,js,json})")
    .option("--schema <name>", "a PostgreSQL schema to serve; may be repeated (default: public)", collect)
    .addHelpText("after", `\nExample:\n  edgewise ${name} ${example}`);
}

// Each command is loaded when it runs, so that --help is quick.
command("init", "write a commented config for the database", "--database postgres://me@localhost/shop").action(
  async (flags) => (await import("./init.js")).init(flags),
);

command("serve", "serve the database as GraphQL, with GraphiQL", "--database postgres://me@localhost/shop --port 4000")
  .option("--host <address>", "the address to listen on (default: EDGEWISE_HOST, or 127.0.0.1)")
  .option("--port <number>", "the port to listen on (default: PORT, or 4000)")
  .option("--watch", "reload the schema when the database's structure changes")
  .action(async (flags) => (await import("./serve.js")).serve(flags));

command("schema", "print the GraphQL schema, for relay-compiler and code generators", "--out schema.graphql")
  .option("--out <file>", "write the schema to this file")
  .option("--types <file>", "write TypeScript types for the library to this file")
  .option("--check", "write nothing, and fail if those files are out of date")
  .action(async (flags) => (await import("./schema.js")).schema(flags));

command(
  "explain",
  "show a query's statements, their plans and the indexes they lack",
  `feed.graphql --variables '{"first":20}'`,
)
  .argument("<query-file>", "a file with one GraphQL query")
  .option("--variables <json>", "the query's variables")
  .option("--operation <name>", "the query to explain, if the file has several")
  .option("--claims <json>", "run as the user with these claims")
  .option("--analyze", "show the real rows, times and buffers in each plan")
  .action(async (file, flags) => (await import("./explain.js")).explain(file, flags));

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  const expected = error instanceof SetupError || error instanceof EdgewiseError;
  console.error(withoutPasswords(expected ? error.message : inspect(error)));
  // A login that failed half way leaves its socket open, which would keep the process alive.
  process.stdout.write("", () => process.stderr.write("", () => process.exit(1)));
}
