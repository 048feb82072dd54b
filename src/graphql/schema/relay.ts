import {
  GraphQLBoolean,
  type GraphQLFieldConfigArgumentMap,
  GraphQLID,
  GraphQLInt,
  GraphQLInterfaceType,
  GraphQLObjectType,
  GraphQLString,
} from "graphql";
import { required } from "./registry.js";

export const GLOBAL_ID = { type: required(GraphQLID), description: "The global id, which `node` takes." };

export const NODE: GraphQLInterfaceType = new GraphQLInterfaceType({
  name: "Node",
  description: "An object with a global id.",
  fields: { id: GLOBAL_ID },
  resolveType: (row) => row.__typename,
});

export const PAGE_INFO: GraphQLObjectType = new GraphQLObjectType({
  name: "PageInfo",
  description: "Where a page stands in its list.",
  fields: {
    hasNextPage: { type: required(GraphQLBoolean), description: "Whether rows follow this page." },
    hasPreviousPage: { type: required(GraphQLBoolean), description: "Whether rows come before this page." },
    startCursor: { type: GraphQLString, description: "The first row's cursor. Pass it as `before` to page back." },
    endCursor: { type: GraphQLString, description: "The last row's cursor. Pass it as `after` to page on." },
  },
});

export const WINDOW_ARGUMENTS: GraphQLFieldConfigArgumentMap = {
  first: { type: GraphQLInt, description: "Takes this many rows from the start." },
  after: { type: GraphQLString, description: "Starts after the row with this cursor." },
  last: { type: GraphQLInt, description: "Takes this many rows from the end." },
  before: { type: GraphQLString, description: "Ends before the row with this cursor." },
};
