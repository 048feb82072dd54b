import { Argument, Command, InvalidArgumentError } from "commander";
import { SERVER_NAMES, type ServerName } from "./servers/server.js";

export interface Options {
  suites: string[];
  /** The first is held to the targets, and compared with the second. */
  servers: [ServerName, ...ServerName[]];
  rounds: number;
  seconds: number;
  connections: number;
  warmUp: number;
  distinctQueries: number;
  profile?: boolean;
  write?: boolean;
  only?: RegExp;
}

export function parseOptions(suiteNames: string[]): Options {
  const command = new Command("npm run bench --")
    .addArgument(new Argument("[suites...]", "what to run (default: all)").choices(suiteNames))
    .option("--servers <names>", `some of ${SERVER_NAMES}; the first is compared with the second`, serverList, [
      "edgewise",
      "postgraphile",
      "floor",
    ])
    .option("--only <pattern>", "only the workloads whose name matches this regular expression", pattern)
    .option("--rounds <count>", "measured rounds, after one warm-up", count, 5)
    .option("--seconds <time>", "length of a throughput round; other suites scale with it", duration, 2)
    .option("--warm-up <count>", "requests that a new process answers before it is measured", count, 6000)
    .option("--connections <count>", "concurrent connections for throughput", count, 16)
    .option("--distinct-queries <count>", "query texts that the soak sends", count, 50_000)
    .option("--profile", "profiles the first server on each throughput workload, and prints its top functions")
    .option("--write", "puts the figures into docs/performance.md, and draws docs/depth.svg")
    .addHelpText("after", "\nThe baseline is the edgewise that is built in the folder EDGEWISE_BENCH_BASELINE.")
    .parse();
  const { write, only } = command.opts();
  if (write && (only || command.getOptionValueSource("servers") === "cli")) {
    command.error("--write takes whole suites, so it cannot go with --only or --servers.");
  }
  return { ...command.opts<Omit<Options, "suites">>(), suites: command.args.length > 0 ? command.args : suiteNames };
}

export function selected<T extends { name: string }>(items: T[], options: Options): T[] {
  return items.filter((item) => options.only?.test(item.name) ?? true);
}

function serverList(text: string): string[] {
  const names = [...new Set(text.split(","))];
  if (names.every((name) => SERVER_NAMES.some((known) => known === name))) return names;
  throw new InvalidArgumentError(`Expected some of ${SERVER_NAMES.join(",")}.`);
}

function pattern(text: string): RegExp {
  return new RegExp(text, "i");
}

function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number above 0.");
}

function duration(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Expected seconds above 0.");
}
