import { readdirSync, readFileSync } from "node:fs";

const MS_PER_TICK = 10;

/** The CPU time so far of a process and its children, ended or not. Only Linux tells it; elsewhere it is NaN. */
export function cpuMsOf(pid: number): number {
  if (process.platform !== "linux") return Number.NaN;
  let ticks = 0;
  for (const entry of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
    const fields = statFields(entry);
    if (Number(entry) !== pid && Number(fields[1]) !== pid) continue;
    // User and system time, of the process itself and then of its children that have ended.
    for (const field of fields.slice(11, 15)) ticks += Number(field);
  }
  return ticks * MS_PER_TICK;
}

/** The fields after the command's name, which may itself hold spaces. None if the process has just ended. */
function statFields(pid: string): string[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    return stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  } catch {
    return [];
  }
}
