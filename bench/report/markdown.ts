import { readFileSync, writeFileSync } from "node:fs";
import { fromRoot } from "../paths.js";
import { median } from "./statistics.js";

const PAGE = "docs/performance.md";
const printed: string[] = [];

/** The report goes to standard output and all else to standard error, so that it can be redirected to a file. */
export function print(block: string): void {
  printed.push(block);
  console.log(`${block}\n`);
}

/** What has been printed since the last call. */
export const takePrinted = (): string => printed.splice(0).join("\n\n");

/** Replaces what stands between `<!-- name -->` and `<!-- /name -->` in the page of figures. */
export function publish(name: string, report: string): void {
  const page = readFileSync(fromRoot(PAGE), "utf8");
  const part = new RegExp(`(?<=<!-- ${name} -->\n).*(?=<!-- /${name} -->)`, "s");
  if (!part.test(page)) throw new Error(`${PAGE} has no place for "${name}".`);
  writeFileSync(
    fromRoot(PAGE),
    page.replace(part, () => `${report}\n`),
  );
}

export function progress(message: string): void {
  console.error(message);
}

/** Targets are for those who work on edgewise, so they are not part of the report. */
export function printTarget(target: string, measured: string, isMet: boolean): void {
  progress(`Target ${isMet ? "met" : "MISSED"}: ${target} (${measured})`);
}

export function printSection(title: string, method: string): void {
  print(`## ${title}\n\n${method}`);
}

export function printTable(header: string[], rows: string[][]): void {
  if (rows.length === 0) return;
  const line = (cells: string[]) => `| ${header.map((_, column) => cells[column] ?? "").join(" | ")} |`;
  print([line(header), `|${"---|".repeat(header.length)}`, ...rows.map(line)].join("\n"));
}

/** Three significant digits, but never fewer than the whole part has. */
export function figure(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

export const milliseconds = (value: number) => `${figure(value)} ms`;
export const megabytes = (value: number) => `${Math.round(value)} MB`;
export const times = (value: number) => `${value < 0.1 || value >= 10 ? figure(value) : value.toFixed(2)}×`;

/** "median (lowest–highest)" */
export function withSpread(values: number[], format = figure): string {
  return `${format(median(values))} (${format(Math.min(...values))}–${format(Math.max(...values))})`;
}
