import { startCluster } from "./data/cluster.js";
import { parseOptions } from "./options.js";
import { describeEnvironment } from "./report/environment.js";
import { print, progress, publish, takePrinted } from "./report/markdown.js";
import { installPeer } from "./servers/install-peer.js";
import { stopAllServers } from "./servers/server.js";
import { chunks } from "./suites/chunks.js";
import { counts } from "./suites/counts.js";
import { depth } from "./suites/depth.js";
import { functions } from "./suites/functions.js";
import { heavy } from "./suites/heavy.js";
import { live } from "./suites/live.js";
import { neighbours } from "./suites/neighbours.js";
import { reload } from "./suites/reload.js";
import { scale } from "./suites/scale.js";
import { soak } from "./suites/soak.js";
import { startup } from "./suites/startup.js";
import type { Suite } from "./suites/suite.js";
import { others, throughput } from "./suites/throughput.js";

const suites: Record<string, Suite> = {
  throughput,
  others,
  neighbours,
  depth,
  functions,
  live,
  scale,
  counts,
  startup,
  reload,
  heavy,
  chunks,
  soak,
};
const options = parseOptions(Object.keys(suites));

installPeer();
const cluster = await startCluster();

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, async () => {
    await stopAllServers();
    await cluster.postgres.stop();
    process.exit(1);
  });
}

async function report(name: string, measure: () => Promise<void>): Promise<void> {
  const startedAt = performance.now();
  takePrinted();
  await measure();
  if (options.write) publish(name, takePrinted());
  progress(`${name} took ${Math.round((performance.now() - startedAt) / 1000)} s`);
}

try {
  await report("machine", async () => print(await describeEnvironment(cluster)));
  for (const name of options.suites) {
    try {
      await report(name, async () => suites[name]?.(cluster, options));
    } catch (error) {
      // A missed target is a result; a wrong answer or a crash is a failure. Neither costs the other suites.
      progress(`The ${name} suite failed: ${error instanceof Error ? error.message : error}`);
      process.exitCode = 1;
    } finally {
      await stopAllServers();
    }
  }
} finally {
  await cluster.postgres.stop();
}
