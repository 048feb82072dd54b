import type { Cluster } from "../data/cluster.js";
import type { Options } from "../options.js";
import type { ServerName } from "../servers/server.js";

/** Measures one thing and prints its section of the report. The servers that it leaves running are stopped for it. */
export type Suite = (cluster: Cluster, options: Options) => Promise<void>;

/** The floor knows only the throughput workloads, so it sits out wherever other queries are asked. */
export const graphqlServers = (options: Options): ServerName[] => options.servers.filter((name) => name !== "floor");
