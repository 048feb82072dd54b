import type { Cli } from "./cli.js";

/** The JSON lines that a server has logged in full so far. */
export const logOf = ({ output }: Cli): Record<string, unknown>[] =>
  output.stderr
    .split("\n")
    .slice(0, -1)
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line));
