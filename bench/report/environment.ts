import { readFileSync } from "node:fs";
import { arch, availableParallelism, cpus, totalmem, type } from "node:os";
import { type Cluster, SHARED_BUFFERS } from "../data/cluster.js";
import { queryColumn } from "../data/query.js";
import { fromRoot } from "../paths.js";
import { peerDirectory } from "../servers/install-peer.js";

export async function describeEnvironment(cluster: Cluster): Promise<string> {
  const [postgresVersion] = await queryColumn<string>(cluster.postgres.url, "SHOW server_version");
  return [
    `${availableParallelism()} cores (${cpus()[0]?.model.trim()}) and ${Math.round(totalmem() / 2 ** 30)} GB,`,
    `${type()} ${arch()}, shared by the load, the server and PostgreSQL ${postgresVersion}`,
    `(\`shared_buffers\` ${SHARED_BUFFERS}, \`fsync\` off) over loopback.`,
    `edgewise ${versionIn(fromRoot("."))} and PostGraphile ${versionIn(`${peerDirectory}/node_modules/postgraphile`)}`,
    `on Node ${process.versions.node}, one process and a pool of 10 each.`,
  ].join(" ");
}

function versionIn(directory: string): string {
  return JSON.parse(readFileSync(`${directory}/package.json`, "utf8")).version;
}
