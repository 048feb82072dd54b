import { GraphQLObjectType, GraphQLSchema } from "graphql";
import type { Extension } from "../../config/types.js";
import type { Model } from "../../model/types.js";
import { withMeaning } from "../meanings.js";
import { Operations } from "../operation/prepare.js";
import { extend } from "./extend.js";
import { mutationFields } from "./mutations.js";
import { SpareNames } from "./names.js";
import { queryFields } from "./queries.js";
import { Registry } from "./registry.js";
import type { FieldConfigs } from "./tables.js";

export function buildSchema(model: Model, extension: Extension | undefined): GraphQLSchema {
  const types = new Registry(model, new SpareNames(model, extension));
  const queries = queryFields(types, model);
  const mutations: FieldConfigs = {};
  for (const table of model.tables) Object.assign(mutations, mutationFields(types, table));
  const schema = new GraphQLSchema({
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
    // The names are valid by construction, and checking hundreds of tables would double the start-up.
    assumeValid: true,
  });
  return extension ? extend(schema, extension) : schema;
}
