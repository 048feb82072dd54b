import { startCluster } from "./data/cluster.js";
import { parseOptions } from "./options.js";
import { describeEnvironment } from "./report/environment.js";
import { print, progress } from "./report/markdown.js";
import { installPeer } from "./servers/install-peer.js";
import { stopAllServers } from "./servers/server.js";
import { chunks } from "./suites/chunks.js";
import { counts } from "./suites/counts.js";
import { depth } from "./suites/depth.js";
import { scale } from "./suites/scale.js";
import { soak } from "./suites/soak.js";
import { startup } from "./suites/startup.js";
import type { Suite } from "./suites/suite.js";
import { throughput } from "./suites/throughput.js";

const suites: Record<string, Suite> = { throughput, depth, scale, startup, counts, chunks, soak };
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

try {
  print(await describeEnvironment(cluster));
  for (const name of options.suites) {
    try {
      await suites[name]?.(cluster, options);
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
