import { blog, POSTS } from "../data/datasets.js";
import { selected } from "../options.js";
import { startServer } from "../servers/server.js";
import { soakWithCrashes } from "./soak-crashes.js";
import { soakWithDistinctQueries } from "./soak-distinct-queries.js";
import { graphqlServers, type Suite } from "./suite.js";

/** One process goes through both parts, so that whatever the crashes leak shows in the memory afterwards. */
export const soak: Suite = async (cluster, options) => {
  const isSelected = (name: string) => selected([{ name }], options).length > 0;
  const databaseUrl = await cluster.open(blog(POSTS));
  const server = await startServer(graphqlServers(options)[0] ?? "edgewise", databaseUrl);
  if (isSelected("crashes")) await soakWithCrashes(server, cluster, options.seconds);
  if (isSelected("distinct queries")) await soakWithDistinctQueries(server, options.distinctQueries);
};
