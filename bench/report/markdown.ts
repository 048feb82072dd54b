import { median } from "./statistics.js";

/** The report goes to standard output and all else to standard error, so that it can be redirected to a file. */
export function print(block: string): void {
  console.log(`${block}\n`);
}

export function progress(message: string): void {
  console.error(message);
}

export function printSection(title: string, method: string): void {
  print(`## ${title}\n\n${method}`);
}

export function printTable(header: string[], rows: string[][]): void {
  if (rows.length === 0) return;
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)));
  const line = (cells: string[]) =>
    `| ${widths.map((width, column) => (cells[column] ?? "").padEnd(width)).join(" | ")} |`;
  print([header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n"));
}

/** Three significant digits, but never fewer than the whole part has. */
export function figure(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", digits);
}

export const milliseconds = (value: number) => `${figure(value)} ms`;
export const megabytes = (value: number) => `${Math.round(value)} MB`;
export const times = (value: number) => `${value < 0.1 || value >= 10 ? figure(value) : value.toFixed(2)}×`;
export const verdict = (isMet: boolean) => (isMet ? "met" : "**missed**");

/** "median (lowest–highest)" */
export function withSpread(values: number[], format = figure): string {
  return `${format(median(values))} (${format(Math.min(...values))}–${format(Math.max(...values))})`;
}
