import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** Resident memory in MB. Only Linux keeps the peak; elsewhere it is the present figure. */
export interface Memory {
  rss: number;
  peak: number;
}

export function memoryOf(pid: number): Memory {
  if (process.platform !== "linux") {
    const rss = Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)], { encoding: "utf8" })) / 1024;
    return { rss, peak: rss };
  }
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const megabytes = (field: string) => Number(status.match(new RegExp(`${field}:\\s+(\\d+)`))?.[1]) / 1024;
  return { rss: megabytes("VmRSS"), peak: megabytes("VmHWM") };
}
