import type { Profiler } from "node:inspector";
import { sum } from "./statistics.js";

const TOP_FUNCTIONS = 25;
const TOP_PLACES = 14;

/** Where a profile's time went, as shares of the time that the process was not idle. */
export function summarizeProfile({ nodes }: Profiler.Profile): string {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const [own, withCallees, places] = [new Tally(), new Tally(), new Tally()];

  function visit({ callFrame, hitCount = 0, children = [] }: Profiler.ProfileNode, callers: string[]): number {
    const { functionName, url, lineNumber } = callFrame;
    if (functionName === "(idle)") return 0;
    const file = url.replace(/^.*\/node_modules\/|^.*\/(?=dist\/|bench\/)/, "");
    const name = `${functionName || "(anonymous)"} ${file && `${file}:${lineNumber + 1}`}`;
    const path = [...callers, name];
    const hits = hitCount + sum(children.map((id) => visit(byId.get(id) as Profiler.ProfileNode, path)));
    own.add(name, hitCount);
    places.add(/^(node:|(dist|@[^/]+)\/[^/]+|[^/]+)/.exec(file)?.[0] ?? (functionName || "(generated)"), hitCount);
    // A recursive function counts once.
    if (file.startsWith("dist/") && !callers.includes(name)) withCallees.add(name, hits);
    return hits;
  }

  const total = visit(nodes[0] as Profiler.ProfileNode, []);
  return [
    `By package:\n${places.top(TOP_PLACES, total)}`,
    `By a function's own time:\n${own.top(TOP_FUNCTIONS, total)}`,
    `edgewise's functions, with what they call:\n${withCallees.top(TOP_FUNCTIONS, total)}`,
  ].join("\n");
}

class Tally {
  readonly #hits = new Map<string, number>();

  add(name: string, hits: number): void {
    this.#hits.set(name, (this.#hits.get(name) ?? 0) + hits);
  }

  top(count: number, total: number): string {
    const largest = [...this.#hits].sort(([, a], [, b]) => b - a).slice(0, count);
    return largest.map(([name, hits]) => `${((100 * hits) / total).toFixed(1).padStart(6)}%  ${name}`).join("\n");
  }
}
