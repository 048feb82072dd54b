import { GraphQLObjectType, type GraphQLSchema } from "graphql";
import type { Config } from "../../config/types.js";
import type { Model } from "../../model/types.js";
import { Pacer } from "../../pacer.js";
import { withMeaning } from "../meanings.js";
import { Operations } from "../operation/prepare.js";
import { assembleSchema } from "./assemble.js";
import { extend } from "./extend.js";
import { mutationFields } from "./mutations.js";
import { SpareNames } from "./names.js";
import { functionMutations, queryFields } from "./queries.js";
import { Registry } from "./registry.js";
import { subscriptionType } from "./subscriptions.js";
import type { FieldConfigs } from "./tables.js";

export async function buildSchema(
  model: Model,
  { extend: extension, live }: Pick<Config, "extend" | "live">,
): Promise<GraphQLSchema> {
  const types = new Registry(model, new SpareNames(model, extension));
  const queries = queryFields(types, model);
  const mutations: FieldConfigs = {};
  const pacer = new Pacer();
  for (const table of model.tables) {
    Object.assign(mutations, mutationFields(types, table));
    if (pacer.isDue()) await pacer.pause();
  }
  Object.assign(mutations, functionMutations(types, mutations));
  const schema = await assembleSchema({
    query: new GraphQLObjectType({
      name: "Query",
      description: "Connections and look-ups.",
      fields: queries,
      extensions: withMeaning({ kind: "query", model, operations: new Operations() }),
    }),
    mutation:
      Object.keys(mutations).length === 0
        ? undefined
        : new GraphQLObjectType({
            name: "Mutation",
            description: "Writes. All those of one request are one transaction.",
            fields: mutations,
          }),
    subscription: live ? subscriptionType(types, queries) : undefined,
    // The names are valid by construction, and checking hundreds of tables would double the start-up.
    assumeValid: true,
  });
  return extension ? extend(schema, extension) : schema;
}
